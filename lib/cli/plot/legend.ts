import { givesPairs, type JoinShape } from '../../../shared/joins/model.js';
import type { Fate, Panel } from './model.js';
import { CHAR_WIDTH, COLOURS, element, MARGIN, text } from './svg.js';
import { drawSymbol } from './symbols.js';

const FATE_NAMES: Readonly<Record<Fate, string>> = {
  matched: 'matched',
  unmatched: 'unmatched',
  late: 'late',
  version: 'version',
  delete: 'delete',
  undecided: 'too busy a key to tell',
};

/** Names only what is in the picture. */
export function drawLegend({ kind, type }: JoinShape, panels: readonly Panel[], y: number): string {
  const fates = new Set(panels.flatMap(({ marks }) => marks.map(({ fate }) => fate)));
  const entries: [name: string, draw: (x: number) => string][] = [];
  for (const [fate, name] of Object.entries(FATE_NAMES) as [Fate, string][]) {
    if (fates.has(fate)) entries.push([name, (x) => drawSymbol(fate, x, y - 4, COLOURS.note)]);
  }
  if (panels.some(({ pairs }) => pairs.length > 0)) {
    const line = (x: number) =>
      element('line', { x1: x - 5, y1: y - 10, x2: x + 5, y2: y + 2, stroke: COLOURS.pair });
    entries.push([givesPairs(type) ? 'pair' : 'match', line]);
  }
  const paint = { fill: COLOURS.window, 'fill-opacity': '0.15', stroke: COLOURS.window };
  if (kind.name === 'interval' && panels.length > 0) {
    entries.push([
      'where a partner can lie',
      (x) => element('path', { d: `M${x} ${y - 10}l7 11h-14z`, ...paint }),
    ]);
  } else if (panels.some(({ windows }) => windows.length > 0)) {
    const size =
      kind.name === 'sliding' ? { y: y - 6, height: 4, 'fill-opacity': '1' } : { y: y - 10, height: 12 };
    const box = (x: number) => element('rect', { x: x - 7, width: 14, rx: 2, ...paint, ...size });
    entries.push([kind.name === 'session' ? 'session' : 'window', box]);
  }

  let x = MARGIN + 7;
  const parts = entries.flatMap(([name, draw]) => {
    const entry = [draw(x), text(x + 12, y, name)];
    x += Math.round(36 + name.length * CHAR_WIDTH);
    return entry;
  });
  return parts.join('\n');
}

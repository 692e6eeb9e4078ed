import { readdirSync, readFileSync } from 'node:fs';
import { join as joinPath } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Harness } from '../support/harness.js';
import { definitionOf } from '../support/joins.js';
import { sortedText } from '../support/reference-join.js';
import { sharedPath } from '../support/shared-folder.js';

const folder = sharedPath('vectors');
const read = (name) => JSON.parse(readFileSync(joinPath(folder, name), 'utf8'));
const NEVER_LATE = { lateness: 0, outOfOrderness: 365 * 86_400_000 };

async function run(join, sides) {
  const harness = new Harness(definitionOf({ ...join, ...NEVER_LATE }));
  for (const [side, rows] of Object.entries(sides)) {
    for (const { key, ts, id, op } of rows)
      harness.send(side, { key, time: ts, name: id, deleted: op === 'delete' });
  }
  await harness.flush();
  return harness.results();
}

describe.skipIf(!folder)("the peers' test vectors", () => {
  test.each(folder ? readdirSync(folder).filter((name) => name.endsWith('.json')) : ['none'])(
    '%s',
    async (name) => {
      const { join, left, right, expected } = read(name);
      const results = await run(
        { ...join, kind: join.kind === 'temporal' ? 'asOf' : join.kind },
        { left, right },
      );
      const pairs = results.map(({ value }) => [value.left?.name ?? null, value.right?.name ?? null]);
      expect(sortedText(pairs)).toEqual(sortedText(expected));
    },
  );

  test('window assignments', async () => {
    const rows = read('assigners/window-assignment.json');
    expect(rows.length).toBeGreaterThan(0);
    for (const { ts, windows, ...join } of rows) {
      const results = await run({ ...join, type: 'left' }, { left: [{ key: 'a', ts, id: 'event' }] });
      const assigned = results.map(({ window }) => [window.start, window.end]);
      expect(sortedText(assigned), JSON.stringify({ ts, ...join })).toEqual(sortedText(windows));
    }
  });
});

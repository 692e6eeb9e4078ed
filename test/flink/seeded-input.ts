import type { Case, CaseEvent, CaseJoin } from './case.js';
import type { Dice } from './dice.js';
import { inStep, keepWhere } from './late-input.js';

type Input = Pick<Case, 'events' | 'outOfOrdernessMs' | 'shards'>;

const RECENT_MS = 1_700_000_000_000;

interface Layout {
  /** Times are multiples of this, as the join's lengths are, so ties and boundaries are common. */
  unitMs: number;
  jitterMs: number;
  disorderUnits: number;
}

function randomEvents(dice: Dice, join: CaseJoin, { unitMs, jitterMs, disorderUnits }: Layout): CaseEvent[] {
  // SQL's operators treat a watermark below zero as zero.
  const originsMs = join.api === 'sql' ? [100 * unitMs] : [0, -40 * unitMs, -RECENT_MS];
  let clockMs = dice.pick([...originsMs, RECENT_MS]);
  const keys = ['a', 'A', 'é b', '7'].slice(0, dice.between(1, 4));
  return Array.from({ length: dice.between(30, 90) }, (_, index) => {
    clockMs += unitMs * (dice.oneIn(15) ? dice.between(5, 25) : dice.between(0, 2));
    const side = dice.pick(['left', 'right'] as const);
    const isVersion = join.kind === 'asOf' && side === 'right';
    return {
      side,
      id: `${side[0]}${index}`,
      // DataStream throws on a null key.
      key: join.api === 'sql' && !isVersion && dice.oneIn(20) ? null : dice.pick(keys),
      time: clockMs - unitMs * dice.between(0, disorderUnits) + dice.between(-jitterMs, jitterMs),
      ...(join.kind === 'dynamicSession' && { gapMs: unitMs * dice.between(1, 8) }),
      ...(isVersion && { deleted: dice.oneIn(5) }),
    };
  });
}

/** Flink loses events when a new one's window is exactly that of a merged session; differences.suite.ts shows it. */
function withoutSessionTwins(events: CaseEvent[]): CaseEvent[] {
  const endOf = ({ time, gapMs }: CaseEvent) => time + Number(gapMs);
  return events.filter((event, index) => {
    const earlier = events.slice(0, index).filter(({ key }) => key === event.key);
    return !earlier.some(({ time }) => time === event.time) || !earlier.map(endOf).includes(endOf(event));
  });
}

/** Disorder up to the very limit of `outOfOrderness`, on several shards, at times with one side far ahead. */
export function onTimeInput(dice: Dice, join: CaseJoin, unitMs: number): Input {
  if (join.kind === 'unwindowed') return arrivals(dice, join, unitMs);
  const layout = { unitMs, jitterMs: unitMs > 1 ? 1 : 0, disorderUnits: dice.pick([0, 2, 6, 30]) };
  const events = randomEvents(dice, join, layout);
  const first = dice.pick(['left', 'right', null, null, null]);
  events.sort((a, b) => Number(b.side === first) - Number(a.side === first));
  // One more millisecond keeps clear of Flink's race at a session's end; differences.suite.ts shows it.
  const marginMs = join.kind === 'session' || join.kind === 'dynamicSession' ? 1 : 0;
  return {
    events: join.kind === 'dynamicSession' ? withoutSessionTwins(events) : events,
    outOfOrdernessMs: layout.disorderUnits * unitMs + 2 * layout.jitterMs + marginMs,
    shards: dice.between(1, 3),
  };
}

function arrivals(dice: Dice, join: CaseJoin, unitMs: number): Input {
  const events = randomEvents(dice, join, { unitMs, jitterMs: 0, disorderUnits: 0 });
  const shiftMs = RECENT_MS - (events[0]?.time ?? 0);
  return {
    events: events.map((event) => ({ ...event, time: event.time + shiftMs })),
    outOfOrdernessMs: null,
    shards: dice.between(1, 3),
  };
}

/** More disorder than `outOfOrderness` allows, less the inputs on which differences.suite.ts shows us to differ. */
export function lateInput(dice: Dice, join: CaseJoin, unitMs: number): Input {
  const all = randomEvents(dice, join, { unitMs, jitterMs: 0, disorderUnits: dice.between(8, 25) });
  const allowedMs = unitMs * dice.between(0, 4);
  if (join.kind === 'session') {
    // With even times and gaps, and so even watermarks, none falls on a session's last millisecond.
    if (unitMs % 2 !== 0) throw new Error('Late sessions need an even unit');
    return { events: inStep(all, allowedMs + 1, 2), outOfOrdernessMs: allowedMs + 1, shards: 1 };
  }
  // With a unit above 1, the watermark would otherwise never stop on an event's time or just after a window's end.
  const outOfOrdernessMs = allowedMs + dice.pick([0, 1, unitMs - 1]);
  const events = keepWhere(all, outOfOrdernessMs, (event, watermarkMs) => {
    if (join.kind === 'interval') return event.time !== watermarkMs;
    return join.kind !== 'asOf' || event.side === 'right' || event.time > watermarkMs;
  });
  return { events: inStep(events, outOfOrdernessMs), outOfOrdernessMs, shards: 1 };
}

import { deadlinesOf } from './deadlines.js';
import { distinctBy } from './duplicates.js';
import {
  type Conditions,
  type EventTiming,
  type JoinEvent,
  type JoinRules,
  type JoinShape,
  otherSide,
  pads,
  SIDES,
  type Side,
  type TimeRange,
  type Window,
} from './model.js';
import { firstIndexFrom, inTimeOrder } from './order.js';
import { type Pane, paneOutcomes } from './window-outcomes.js';

/** Windows of `sizeMs` that begin every `slideMs`. A tumbling window slides by its size. */
export interface Grid {
  readonly sizeMs: number;
  readonly slideMs: number;
  readonly offsetMs: number;
}

// A window is named here by its close: `end - 1`, the last time in it.

function lastCloseOf({ sizeMs, slideMs, offsetMs }: Grid, time: number): number {
  return Math.floor((time - offsetMs) / slideMs) * slideMs + offsetMs + sizeMs - 1;
}

export function closeFrom({ sizeMs, slideMs, offsetMs }: Grid, time: number): number {
  const phaseMs = offsetMs + sizeMs - 1;
  return Math.ceil((time - phaseMs) / slideMs) * slideMs + phaseMs;
}

function windowAt(grid: Grid, close: number): Window {
  return { start: close + 1 - grid.sizeMs, end: close + 1 };
}

/** The windows that hold `time`, oldest first. None if it lies in a hole between them. */
export function* windowsOf(grid: Grid, time: number): Generator<Window> {
  const lastClose = lastCloseOf(grid, time);
  for (let close = closeFrom(grid, time); close <= lastClose; close += grid.slideMs) {
    yield windowAt(grid, close);
  }
}

/** Most keys have one event a side, and a first `push` would make room for seventeen. */
function appended(events: JoinEvent[] | undefined, event: JoinEvent): JoinEvent[] {
  events?.push(event);
  return events ?? [event];
}

export function windowRules(shape: JoinShape, grid: Grid, conditions: Conditions): JoinRules {
  const { type, dedupeWithinMs } = shape;
  const deadlines = deadlinesOf(shape);
  const sealOf = (close: number) => Math.max(deadlines.of('left', close), deadlines.of('right', close));
  const neededUntil = ({ side, time }: EventTiming) =>
    Math.max(sealOf(lastCloseOf(grid, time)), dedupeWithinMs[side] ? time + dedupeWithinMs[side] : -Infinity);
  const inHole = (event: JoinEvent) => lastCloseOf(grid, event.time) < event.time;
  const firstUnsealed = (after: number) =>
    closeFrom(grid, Math.min(deadlines.firstOpen('left', after), deadlines.firstOpen('right', after)));
  /** The sides that must be complete before a window can say that an event of this side is unmatched. */
  const awaitedBy = (side: Side) => (type === 'coGroup' ? SIDES : pads(type, side) ? [otherSide(side)] : []);
  const awaited = { left: awaitedBy('left'), right: awaitedBy('right') };

  /** The first pane with events that closes at `fromClose` or later, and by the range's end. */
  function paneFrom(sorted: readonly JoinEvent[], fromClose: number, range: TimeRange): Pane | undefined {
    for (let close = fromClose; close <= range.through; ) {
      const first = firstIndexFrom(sorted, close + 1 - grid.sizeMs);
      const oldest = sorted[first];
      if (!oldest) return undefined;
      if (oldest.time <= close) return paneAt(sorted, first, close);
      // Jumping to the oldest event's windows skips the empty ones between sparse events.
      close = closeFrom(grid, oldest.time);
    }
    return undefined;
  }

  function paneAt(sorted: readonly JoinEvent[], first: number, close: number): Pane {
    const sealedAt = { left: deadlines.of('left', close), right: deadlines.of('right', close) };
    let left: JoinEvent[] | undefined;
    let right: JoinEvent[] | undefined;
    for (let index = first; index < sorted.length; index++) {
      const event = sorted[index] as JoinEvent;
      if (event.time > close) break;
      if (event.side === 'left' && event.at <= sealedAt.left) left = appended(left, event);
      else if (event.side === 'right' && event.at <= sealedAt.right) right = appended(right, event);
    }
    return { window: windowAt(grid, close), left: left ?? [], right: right ?? [], dueAt: close, sealedAt };
  }

  function* outcomesFrom(
    sorted: readonly JoinEvent[],
    [first, second]: readonly [Pane, Pane],
    range: TimeRange,
  ) {
    yield* paneOutcomes(first, type, conditions, range);
    for (let pane: Pane | undefined = second; pane; pane = paneFrom(sorted, pane.dueAt + grid.slideMs, range))
      yield* paneOutcomes(pane, type, conditions, range);
  }

  return {
    lookBackMs: Math.max(
      grid.sizeMs + deadlines.longestMs,
      dedupeWithinMs.left ?? 0,
      dedupeWithinMs.right ?? 0,
    ),
    lateByMs: (event) =>
      inHole(event) ? 0 : event.at - deadlines.of(event.side, lastCloseOf(grid, event.time)),
    neededUntil,
    firstDueAfter: (after) => Math.max(after + 1, firstUnsealed(after)),
    horizon: (after) => Math.min(after, firstUnsealed(after) - grid.sizeMs),
    distinct: distinctBy(shape),
    retain: (events, through) => events.filter((event) => neededUntil(event) > through),

    finalAt(event) {
      const lastClose = lastCloseOf(grid, event.time);
      if (lastClose < event.time) return lastClose;
      let finalAt = Math.max(event.at, lastClose);
      for (const side of awaited[event.side]) finalAt = Math.max(finalAt, deadlines.of(side, lastClose));
      return finalAt;
    },

    dueAfter({ side, time, at }, after) {
      const lastClose = lastCloseOf(grid, time);
      if (at > after && closeFrom(grid, time) <= Math.min(at, lastClose)) return at;
      const from = Math.max(after + 1, at);
      const close = closeFrom(grid, from);
      let dueAt = close <= lastClose ? close : Number.POSITIVE_INFINITY;
      if (deadlines.longestMs === 0) return dueAt;
      for (const other of awaited[side]) {
        const unsealed = closeFrom(grid, Math.max(deadlines.firstOpen(other, from - 1), time));
        if (unsealed <= lastClose) dueAt = Math.min(dueAt, deadlines.of(other, unsealed));
      }
      return dueAt;
    },

    outcomes(events, range) {
      const sorted = inTimeOrder(events);
      const pane = paneFrom(sorted, firstUnsealed(range.after), range);
      if (!pane) return [];
      const next = paneFrom(sorted, pane.dueAt + grid.slideMs, range);
      return next ? outcomesFrom(sorted, [pane, next], range) : paneOutcomes(pane, type, conditions, range);
    },
  };
}

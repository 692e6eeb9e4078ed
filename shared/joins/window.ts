import { distinctBy } from './duplicates.js';
import { type JoinEvent, type JoinRules, type JoinShape, pads, type Window } from './model.js';
import { inTimeOrder } from './order.js';
import { paneOutcomes } from './window-outcomes.js';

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

function closeFrom({ sizeMs, slideMs, offsetMs }: Grid, time: number): number {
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

export function windowRules(shape: JoinShape, grid: Grid): JoinRules {
  const { type, allowedLatenessMs: latenessMs } = shape;
  const neededUntil = (event: JoinEvent) => lastCloseOf(grid, event.time) + latenessMs;
  const inHole = (event: JoinEvent) => lastCloseOf(grid, event.time) < event.time;
  const firstUnsealed = (after: number) => closeFrom(grid, after + 1 - latenessMs);

  return {
    lookBackMs: grid.sizeMs + latenessMs,
    lateByMs: (event) => (inHole(event) ? 0 : event.at - neededUntil(event)),
    neededUntil,
    firstDueAfter: (after) => Math.max(after + 1, firstUnsealed(after)),
    horizon: (after) => Math.min(after, firstUnsealed(after) - grid.sizeMs),
    distinct: distinctBy(shape),
    retain: (events, through) => events.filter((event) => neededUntil(event) > through),

    finalAt(event) {
      const lastClose = lastCloseOf(grid, event.time);
      if (lastClose < event.time) return lastClose;
      return pads(type, event.side) ? lastClose + latenessMs : Math.max(event.at, lastClose);
    },

    dueAfter({ side, time, at }, after) {
      const lastClose = lastCloseOf(grid, time);
      if (at > after && closeFrom(grid, time) <= Math.min(at, lastClose)) return at;
      const from = Math.max(after + 1, at);
      const close = closeFrom(grid, from);
      const pairsDue = close <= lastClose ? close : Number.POSITIVE_INFINITY;
      if (latenessMs === 0 || !pads(type, side)) return pairsDue;
      const unsealed = closeFrom(grid, Math.max(from - latenessMs, time));
      return unsealed <= lastClose ? Math.min(pairsDue, unsealed + latenessMs) : pairsDue;
    },

    *outcomes(events, range) {
      const sorted = inTimeOrder(events);
      let close = firstUnsealed(range.after);
      for (let first = 0; first < sorted.length; ) {
        const oldestTime = (sorted[first] as JoinEvent).time;
        // Jumping to the oldest event's windows skips the empty ones between sparse events.
        close = Math.max(close, closeFrom(grid, oldestTime));
        if (close > range.through) return;
        const window = windowAt(grid, close);
        if (oldestTime < window.start) {
          first++;
          continue;
        }
        const sealedAt = close + latenessMs;
        const left: JoinEvent[] = [];
        const right: JoinEvent[] = [];
        for (let index = first; index < sorted.length; index++) {
          const event = sorted[index] as JoinEvent;
          if (event.time > close) break;
          if (event.at <= sealedAt) (event.side === 'left' ? left : right).push(event);
        }
        yield* paneOutcomes({ window, left, right, dueAt: close, sealedAt }, type, range);
        close += grid.slideMs;
      }
    },
  };
}

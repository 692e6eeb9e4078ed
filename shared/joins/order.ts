import type { JoinEvent } from './model.js';

export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

function compareAdmission(a: JoinEvent, b: JoinEvent): number {
  return a.at - b.at || compareText(a.side, b.side) || compareText(a.position, b.position);
}

const isOnTime = (event: JoinEvent) => event.at === event.time;

/** Sorts in place, and drops the copies that retried batches left behind. */
export function inAdmissionOrder(events: JoinEvent[]): readonly JoinEvent[] {
  const first = events[0];
  const second = events[1];
  // Most keys have one pair, and starting a sort costs more than all else here.
  if (first && second && compareAdmission(first, second) > 0) [events[0], events[1]] = [second, first];
  // Copies have one `at`, and so lie side by side, unless a redeploy between two attempts made one of them late.
  if ((isAscending(events) || isAscending(events.sort(compareAdmission))) && events.every(isOnTime))
    return events;
  const seen = { left: new Set<string>(), right: new Set<string>() };
  return events.filter(({ side, position }) => !seen[side].has(position) && seen[side].add(position));
}

function isAscending(events: readonly JoinEvent[]): boolean {
  let previous: JoinEvent | undefined;
  for (const event of events) {
    if (previous && compareAdmission(previous, event) >= 0) return false;
    previous = event;
  }
  return true;
}

/** Equal times keep their order. */
export function inTimeOrder(events: readonly JoinEvent[]): readonly JoinEvent[] {
  let previousTime = Number.NEGATIVE_INFINITY;
  for (const { time } of events) {
    if (time < previousTime) return events.toSorted((a, b) => a.time - b.time);
    previousTime = time;
  }
  return events;
}

/** The index of the first event at or after `time`, in events sorted by time. */
export function firstIndexFrom(events: readonly JoinEvent[], time: number): number {
  let low = 0;
  let high = events.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((events[middle] as JoinEvent).time < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

import type { JoinEvent, JoinShape } from './model.js';

/** Tells whether each event, given in order of admission, is the first copy of itself. */
export function firstCopyTest({ dedupeWithinMs }: JoinShape): (event: JoinEvent) => boolean {
  const keptTimes = new Map<string, number>();
  return (event) => {
    const withinMs = dedupeWithinMs[event.side];
    if (withinMs === null || event.id === '') return true;
    const identity = `${event.side} ${withinMs === 0 ? event.time : ''} ${event.id}`;
    const keptTime = keptTimes.get(identity);
    if (keptTime !== undefined && event.time - keptTime <= withinMs) return false;
    keptTimes.set(identity, event.time);
    return true;
  };
}

export function dedupes({ dedupeWithinMs }: JoinShape): boolean {
  return dedupeWithinMs.left !== null || dedupeWithinMs.right !== null;
}

export function distinctBy(shape: JoinShape): (events: readonly JoinEvent[]) => readonly JoinEvent[] {
  if (!dedupes(shape)) return (events) => events;
  return (events) => (events.length < 2 ? events : events.filter(firstCopyTest(shape)));
}

import { distinctBy } from './duplicates.js';
import {
  BEFORE_ALL,
  type EventTiming,
  type JoinEvent,
  type JoinRules,
  type JoinShape,
  pads,
  within,
} from './model.js';
import { compareText, firstIndexFrom } from './order.js';

/** The right side's events, oldest version first. */
export function versionsOf(events: readonly JoinEvent[]): JoinEvent[] {
  return events
    .filter((event) => event.side === 'right')
    .sort((a, b) => a.time - b.time || a.detailMs - b.detailMs || compareText(a.position, b.position));
}

/** The newest version up to `time` among those admitted by `at`, or -1. */
function indexAsOf(versions: readonly JoinEvent[], time: number, at: number): number {
  let index = firstIndexFrom(versions, time + 1) - 1;
  while (index >= 0 && (versions[index] as JoinEvent).at > at) index--;
  return index;
}

export interface Lookup {
  readonly version: JoinEvent | null;
  readonly dueAt: number;
}

export function lookUp(left: JoinEvent, versions: readonly JoinEvent[], waitMs: number): Lookup {
  const index = indexAsOf(versions, left.time, left.at);
  const current = versions[index];
  if (current && !current.deleted) return { version: current, dueAt: left.at };

  let first: Lookup = { version: null, dueAt: left.at + waitMs };
  for (let next = index + 1; ; next++) {
    const version = versions[next];
    if (!version || version.time > left.time + waitMs) return first;
    const dueAt = Math.max(left.at, version.at);
    const winsTie = dueAt === first.dueAt && (!first.version || first.version.time === version.time);
    if (!version.deleted && (dueAt < first.dueAt || winsTie)) first = { version, dueAt };
  }
}

/** asOf and latest: the right side is a table, and each left event looks up one version. */
export function tableRules(shape: JoinShape, waitMs: number): JoinRules {
  const { type, allowedLatenessMs: latenessMs, dedupeWithinMs } = shape;
  const leftCopyMs = dedupeWithinMs.left === null ? 0 : dedupeWithinMs.left + latenessMs;
  const rightCopyMs = dedupeWithinMs.right ?? 0;
  /** When no left event can need the versions before this one any more. */
  const supersedesAt = (version: EventTiming) =>
    Math.max(version.at, version.time + latenessMs + rightCopyMs) + waitMs;

  return {
    lookBackMs: Math.max(waitMs, leftCopyMs),
    lateByMs: (event) => (event.side === 'left' ? event.at - event.time - latenessMs : 0),
    finalAt: (event) => (event.side === 'left' ? event.at + waitMs : BEFORE_ALL),
    neededUntil: (event) =>
      event.side === 'left' ? Math.max(event.at + waitMs, event.time + leftCopyMs) : Number.POSITIVE_INFINITY,
    firstDueAfter: (after) => after + 1,
    horizon: () => Number.NEGATIVE_INFINITY,
    distinct: distinctBy(shape),

    dueAfter(event, after) {
      if (event.at > after) return event.at;
      const lastLook = event.side === 'left' ? event.at + waitMs : supersedesAt(event);
      return lastLook > after ? lastLook : Number.POSITIVE_INFINITY;
    },

    *outcomes(events, range) {
      const versions = versionsOf(events);
      for (const left of events) {
        if (left.side !== 'left') continue;
        const { version, dueAt } = lookUp(left, versions, waitMs);
        if (!within(range, dueAt) || !(version ? type !== 'anti' : pads(type, 'left'))) continue;
        yield {
          is: 'pair',
          time: left.time,
          window: undefined,
          left,
          right: type === 'semi' ? null : version,
        };
      }
    },

    retain(events, through) {
      const versions = versionsOf(events);
      const settled = through - waitMs;
      // A delete is kept like any version: an older one may still come, and must lose to it.
      const baseIndex = indexAsOf(versions, settled - latenessMs, settled);
      const baseTime = versions[baseIndex]?.time;
      const guardsAgainstCopy = ({ id, time }: JoinEvent) =>
        id !== '' && (time === baseTime || time + rightCopyMs > through);
      return [
        ...versions.filter((version, index) => index >= baseIndex || guardsAgainstCopy(version)),
        ...events.filter(
          (event) =>
            event.side === 'left' &&
            (event.time + leftCopyMs > through ||
              (event.at > settled && lookUp(event, versions, waitMs).dueAt > through)),
        ),
      ];
    },
  };
}

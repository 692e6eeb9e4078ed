import { distinctBy } from './duplicates.js';
import {
  type EventTiming,
  givesPairs,
  type JoinEvent,
  type JoinRules,
  type JoinShape,
  type Outcome,
  pads,
  type Side,
  within,
} from './model.js';
import { firstIndexFrom, inTimeOrder } from './order.js';

/** Events match when `left + lowerMs <= right <= left + upperMs`. Unwindowed joins have infinite bounds. */
export interface Bounds {
  readonly lowerMs: number;
  readonly upperMs: number;
}

const otherSide = (side: Side): Side => (side === 'left' ? 'right' : 'left');

/** How far after an event of this side its last partner can lie. */
function reachMs(bounds: Bounds, side: Side): number {
  return side === 'left' ? bounds.upperMs : -bounds.lowerMs;
}

/** The first and last time that a partner of the event can have. */
export function partnerTimes(bounds: Bounds, { side, time }: JoinEvent): { from: number; to: number } {
  return { from: time - reachMs(bounds, otherSide(side)), to: time + reachMs(bounds, side) };
}

export function intervalRules(shape: JoinShape, bounds: Bounds): JoinRules {
  const { type, allowedLatenessMs: latenessMs } = shape;
  const paddedAt = (event: EventTiming) =>
    Math.max(event.at, event.time + reachMs(bounds, event.side) + latenessMs);

  function keepMs(side: Side): number {
    const other = otherSide(side);
    // An event also stays as the proof that its partner is matched, until that partner's own time is up.
    const isProof = pads(type, other) || (type === 'semi' && other === 'left');
    const proofMs = isProof ? Math.max(0, reachMs(bounds, other)) : 0;
    return Math.max(reachMs(bounds, side) + proofMs, shape.dedupeWithinMs[side] ?? 0) + latenessMs;
  }
  const keptMs = { left: keepMs('left'), right: keepMs('right') };
  const longestMs = Math.max(keptMs.left, keptMs.right);
  const neededUntil = (event: JoinEvent) => event.time + keptMs[event.side];

  function hasPartner(event: JoinEvent, candidates: readonly JoinEvent[]): boolean {
    const { from, to } = partnerTimes(bounds, event);
    const first = candidates[firstIndexFrom(candidates, from)];
    return first !== undefined && first.time <= to;
  }

  function alone(event: JoinEvent): Outcome {
    const [left, right] = event.side === 'left' ? [event, null] : [null, event];
    return { is: 'pair', time: event.time, window: undefined, left, right };
  }

  return {
    lookBackMs: Number.isFinite(longestMs) ? longestMs : 0,
    lateByMs: (event) => event.at - event.time - latenessMs,
    finalAt: (event) => (pads(type, event.side) ? paddedAt(event) : event.at),
    neededUntil,
    firstDueAfter: (after) => after + 1,
    horizon: (after) => after - longestMs,
    distinct: distinctBy(shape),
    retain: (events, through) => events.filter((event) => neededUntil(event) > through),

    dueAfter(event, after) {
      if (event.at > after) return event.at;
      return pads(type, event.side) && paddedAt(event) > after ? paddedAt(event) : Number.POSITIVE_INFINITY;
    },

    *outcomes(events, range) {
      const isNew = (event: JoinEvent) => event.at > range.after;
      const lefts = inTimeOrder(events.filter((event) => event.side === 'left'));
      const rights = inTimeOrder(events.filter((event) => event.side === 'right'));

      if (givesPairs(type) && rights.length > 0) {
        const newRights = rights.filter(isNew);
        for (const left of lefts) {
          const candidates = isNew(left) ? rights : newRights;
          for (let index = firstIndexFrom(candidates, left.time + bounds.lowerMs); ; index++) {
            const right = candidates[index];
            if (!right || right.time > left.time + bounds.upperMs) break;
            yield { is: 'pair', time: Math.max(left.time, right.time), window: undefined, left, right };
          }
        }
      } else if (type === 'semi') {
        const oldRights = rights.filter((right) => !isNew(right));
        for (const left of lefts) {
          if (hasPartner(left, rights) && (isNew(left) || !hasPartner(left, oldRights))) yield alone(left);
        }
      }

      for (const event of events) {
        if (!pads(type, event.side) || !within(range, paddedAt(event))) continue;
        if (!hasPartner(event, event.side === 'left' ? rights : lefts)) yield alone(event);
      }
    },
  };
}

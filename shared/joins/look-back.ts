import { isOnArrival, isTable, type JoinShape, SIDES } from './model.js';
import { rulesOf } from './rules.js';

/** At 1,000 events a second, five minutes fit in memory, and a cold start reads them in a second or two. */
const SHORT_LOOK_BACK_MS = 5 * 60_000;

/** Whether an event can be a copy or not depending on events that are no longer needed themselves. */
export function dedupesInChains(shape: JoinShape): boolean {
  if (shape.kind.name === 'session') return false;
  // A table's own versions are all kept until they are judged.
  if (isTable(shape.kind)) return shape.dedupeWithinMs.left !== null;
  return SIDES.some((side) => isOnArrival(shape, side) && shape.dedupeWithinMs[side] !== null);
}

/** Whether a buffer by time can do with the segments of its look-back alone. */
export function looksBackShortly(shape: JoinShape): boolean {
  const rules = rulesOf(shape);
  return (
    Number.isFinite(rules.horizon(0)) && rules.lookBackMs <= SHORT_LOOK_BACK_MS && !dedupesInChains(shape)
  );
}

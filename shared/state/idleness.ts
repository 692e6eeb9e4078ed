import type { Timing } from '../definition/spec.js';
import { isTable, SIDES, type Side, usesArrivalTime } from '../joins/model.js';
import type { Control } from './control.js';
import type { Cursor } from './cursors.js';

export const FLOW_GAP_MS = 3000;
const STEADY_FLOW_MS = 30_000;

/** Whether records have been coming for so long, and so lately, that more can be expected at once. */
export function isFlowing({ facts: { lastArrivalMs, flowingSinceMs } }: Cursor, nowMs: number): boolean {
  if (lastArrivalMs === undefined || flowingSinceMs === undefined) return false;
  return nowMs - lastArrivalMs < FLOW_GAP_MS && lastArrivalMs - flowingSinceMs >= STEADY_FLOW_MS;
}

/** When the shard will have had no event for its idle timeout. */
export function timesOutAtMs({ facts }: Cursor, { idleTimeoutMs }: Timing): number {
  if (idleTimeoutMs === null) return Number.POSITIVE_INFINITY;
  return idleTimeoutMs === 0 ? 0 : (facts.quietSinceMs ?? facts.createdAtMs) + idleTimeoutMs;
}

/** Whether records have kept coming for the timeout, but all were filtered out or unreadable. */
export function hasOnlyNonEvents({ facts }: Cursor, { idleTimeoutMs }: Timing): boolean {
  if (idleTimeoutMs === null || facts.lastArrivalMs === undefined || facts.quietSinceMs === undefined)
    return false;
  return (
    facts.lastArrivalMs > facts.quietSinceMs && facts.lastArrivalMs - facts.quietSinceMs >= idleTimeoutMs
  );
}

/** How far a live join's idle shards trail the clock. */
export function liveLagMs({ idleTimeoutMs, outOfOrdernessMs }: Timing): number {
  return (idleTimeoutMs ?? Number.POSITIVE_INFINITY) + outOfOrdernessMs + 1;
}

function freshnessOf({ cursors }: Control, side: Side): { first: boolean; newest: boolean } | undefined {
  const facts = cursors.flatMap((cursor) => (cursor.side === side ? cursor.facts : []));
  const [first] = facts.flatMap((each) => each.first ?? []).sort((a, b) => a.arrivalMs - b.arrivalMs);
  const [newest] = facts.flatMap((each) => each.newest ?? []).sort((a, b) => b.time - a.time);
  return first && newest && { first: first.fresh, newest: newest.fresh };
}

/** Whether the clock may close windows. If not, the join is a replay of history. */
export function isLive(control: Control): boolean {
  const { mode, shape } = control.settings;
  if (usesArrivalTime(shape.kind)) return true;
  if (mode) return mode === 'live';
  if (control.wasLive) return true;
  const [left, right] = SIDES.map((side) => freshnessOf(control, side));
  if (isTable(shape.kind)) return left?.newest === true;
  return left && right ? left.newest && right.newest : (left ?? right)?.first === true;
}

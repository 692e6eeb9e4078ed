import { BEFORE_ALL } from '../joins/model.js';

/**
 * "Items that TTL may take from `expiresAtS` on are needed until the frontier reaches `neededUntil`."
 * Writers record these beside their progress, so a reader can tell that data may be gone without finding a gap.
 */
export type Lifetime = readonly [expiresAtS: number, neededUntil: number];

export interface Expiry {
  /** What goes in a `Lifetime`. */
  readonly promisedS: number;
  /** The item's TTL attribute. */
  readonly ttlS: number;
}

/** Longer than any invocation: what a check found alive stays so, and a stale attempt is one step behind at most. */
const SLACK_S = 30 * 60;
const STEPS_PER_SPAN = 8;
const MAX_LIFETIMES = 12;

/** Expiries are rounded up to a few steps, which keeps the list of lifetimes short. */
export function expiryAfter(fromMs: number, spanMs: number): Expiry {
  const stepS = Math.max(SLACK_S, Math.ceil(spanMs / 1000 / STEPS_PER_SPAN));
  const promisedS = Math.ceil((fromMs + spanMs) / 1000 / stepS) * stepS;
  return { promisedS, ttlS: promisedS + stepS + SLACK_S };
}

/** Drops each lifetime that another implies: one that ends no later and is needed no shorter. */
export function mergeLifetimes(lifetimes: readonly Lifetime[], nowMs: number): Lifetime[] {
  const merged: Lifetime[] = [];
  for (const lifetime of lifetimes.toSorted((a, b) => a[0] - b[0] || b[1] - a[1])) {
    const last = merged.at(-1);
    if (last && last[1] >= lifetime[1]) continue;
    if (last && lifetime[0] * 1000 <= nowMs) merged[merged.length - 1] = lifetime;
    else if (last && merged.length === MAX_LIFETIMES) merged[merged.length - 1] = [last[0], lifetime[1]];
    else merged.push(lifetime);
  }
  return merged;
}

/** Results due up to the returned time may depend on items that expired after `sinceMs`. */
export function expiredThrough(lifetimes: readonly Lifetime[], sinceMs: number, nowMs: number): number {
  return lifetimes.reduce(
    (through, [expiresAtS, neededUntil]) =>
      expiresAtS * 1000 > sinceMs && expiresAtS * 1000 <= nowMs ? Math.max(through, neededUntil) : through,
    BEFORE_ALL,
  );
}

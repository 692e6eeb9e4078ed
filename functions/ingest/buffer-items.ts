import type { JoinEvent } from '../../shared/joins/model.js';
import type { ShardFacts } from '../../shared/state/cursors.js';
import { expiryAfter, type Lifetime, mergeLifetimes } from '../../shared/state/expiry.js';
import { groupOf } from '../../shared/state/keys.js';
import { lastAtOf, mergeReach, runsOf, segmentItems } from '../../shared/state/segments.js';
import type { Item } from '../../shared/state/table.js';
import type { DeployedJoin } from '../deployed-join.js';

/** The segments for a batch's events, and the cursor's facts with those segments in them. */
export function bufferItems(
  { spec, rules, deployment }: DeployedJoin,
  events: readonly JoinEvent[],
  facts: ShardFacts,
  nowMs: number,
): { items: Item[]; facts: ShardFacts } {
  const byKey = spec.shape.bufferBy === 'key';
  const groups = Array.from({ length: deployment.keyGroups }, (): JoinEvent[] => []);
  for (const event of events) groups[groupOf(event.key, deployment.keyGroups)]?.push(event);

  const items: Item[] = [];
  const reaches = [facts.reach];
  const lifetimes: Lifetime[] = [...facts.lifetimes];
  for (const [group, rows] of groups.entries()) {
    for (const run of runsOf(rows)) {
      const lastAt = lastAtOf(run);
      const neededUntil = run.reduce((until, event) => Math.max(until, rules.neededUntil(event)), -Infinity);
      // Where events are filed under their keys as the frontier passes them, a segment's work ends there.
      const spanMs = (byKey ? 0 : rules.lookBackMs) + deployment.ttlMarginMs;
      const expiry = neededUntil === Infinity ? undefined : expiryAfter(Math.max(nowMs, lastAt), spanMs);
      if (expiry) lifetimes.push([expiry.promisedS, byKey ? lastAt : neededUntil]);
      const segment = segmentItems(group, run, expiry?.ttlS);
      items.push(...segment.items);
      reaches.push(segment.reach);
    }
  }
  return {
    items,
    facts: { ...facts, reach: mergeReach(reaches), lifetimes: mergeLifetimes(lifetimes, nowMs) },
  };
}

import { latenessOf } from '../../shared/joins/deadlines.js';
import { dedupesInChains } from '../../shared/joins/look-back.js';
import type { JoinEvent } from '../../shared/joins/model.js';
import { BEFORE_ALL } from '../../shared/joins/model.js';
import { putSegments } from '../../shared/state/bodies.js';
import type { ShardFacts } from '../../shared/state/cursors.js';
import { blankFacts, type Tally } from '../../shared/state/cursors.js';
import { expiryAfter, mergeLifetimes } from '../../shared/state/expiry.js';
import { groupOf } from '../../shared/state/keys.js';
import { RUN_INTERVAL_MS, usesRuns } from '../../shared/state/runs/coverage.js';
import { cutIntoSegments, lastAtOf, mergeLevels, segmentItems } from '../../shared/state/segments.js';
import type { Item } from '../../shared/state/table.js';
import { restatedFacts } from '../../shared/state/timing-state.js';
import type { DeployedJoin } from '../deployed-join.js';

function byGroup(events: readonly JoinEvent[], keyGroups: number): (readonly JoinEvent[])[] {
  if (keyGroups === 1) return [events];
  const groups = Array.from({ length: keyGroups }, (): JoinEvent[] => []);
  for (const event of events) groups[groupOf(event.key, keyGroups)]?.push(event);
  return groups;
}

/** The segments for a batch's events, and the cursor's facts with those segments in them. */
export function bufferItems(
  { spec, rules, deployment, table }: DeployedJoin,
  events: readonly JoinEvent[],
  facts: ShardFacts,
  nowMs: number,
): { items: Item[]; facts: ShardFacts } {
  const inRuns = usesRuns(spec.shape);
  // Where events are copied to their keys or into runs, a segment's work ends there.
  const isCopied = inRuns || spec.shape.bufferBy === 'key';
  const spanMs = (isCopied ? 0 : rules.lookBackMs) + (spec.heldBackMs ?? 0) + deployment.ttlMarginMs;
  // Rows that are kept for good may come long before any partner. A session's wait no longer than its result does.
  const keepsOpenEnded = !inRuns || spec.shape.kind.name !== 'session';

  const items: Item[] = [];
  const reaches = [facts.reach];
  const lifetimes = [...facts.lifetimes];
  const untilRuns = [...(facts.lifetimesUntilRuns ?? [])];
  for (const [group, rows] of byGroup(events, deployment.keyGroups).entries()) {
    for (const run of cutIntoSegments(rows)) {
      const lastAt = lastAtOf(run);
      const neededUntil = run.reduce((until, event) => Math.max(until, rules.neededUntil(event)), -Infinity);
      const expiry =
        neededUntil === Infinity && keepsOpenEnded ? undefined : expiryAfter(Math.max(nowMs, lastAt), spanMs);
      // Events that are done with before the next run is written never wait for it.
      const isBrief = neededUntil - lastAt <= RUN_INTERVAL_MS && !dedupesInChains(spec.shape);
      if (expiry && inRuns && !isBrief) untilRuns.push([expiry.promisedS, lastAt]);
      else if (expiry)
        lifetimes.push([expiry.promisedS, spec.shape.bufferBy === 'key' ? lastAt : neededUntil]);
      const segment = segmentItems(table, group, run, expiry?.ttlS);
      items.push(...segment.items);
      reaches.push(segment.reach);
    }
  }
  return {
    items,
    facts: {
      ...facts,
      reach: mergeLevels(reaches),
      lifetimes: mergeLifetimes(lifetimes, nowMs),
      lifetimesUntilRuns: untilRuns.length > 0 ? mergeLifetimes(untilRuns, nowMs) : undefined,
    },
  };
}

/** Writes the segments of events that came from no shard, and returns the tally with those events in it. */
export async function putUnsharded(
  join: DeployedJoin,
  events: readonly JoinEvent[],
  before: Tally | undefined,
): Promise<Tally> {
  const {
    spec: { shape },
    rules,
    table,
  } = join;
  const nowMs = table.nowMs();
  const known = before ? restatedFacts(before.facts, shape, before.lateness) : blankFacts(nowMs);
  let { finalAt } = known;
  let newestTime = known.newest?.time ?? BEFORE_ALL;
  for (const event of events) {
    finalAt = Math.max(finalAt, rules.finalAt(event));
    newestTime = Math.max(newestTime, event.time);
  }
  const counted = {
    ...known,
    finalAt,
    newest: { time: newestTime, fresh: false },
    events: known.events + events.length,
  };
  const { items, facts } = bufferItems(join, events, counted, nowMs);
  await putSegments(table, items);
  return { facts, lateness: latenessOf(shape) };
}

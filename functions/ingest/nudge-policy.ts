import type { Side } from '../../shared/joins/model.js';
import type { Cursor } from '../../shared/state/cursors.js';
import { isFlowing } from '../../shared/state/idleness.js';
import { listShards } from '../../shared/streams/shards.js';
import type { DeployedJoin } from '../deployed-join.js';

/** Every nudge reads every cursor, so a nudge from every shard would cost the square of their number. */
const NUDGING_SHARDS_PER_SIDE = 3;
const SHARD_COUNT_LIFE_MS = 5 * 60_000;

/** Tells, from a shard's cursor before and after a batch, whether the watermark function should look now. */
export function nudgePolicy({ spec, rules, deployment, services }: DeployedJoin) {
  const { clock } = services;
  const shardCounts: Partial<Record<Side, { count: number; atMs: number }>> = {};

  async function openShardsOf(side: Side): Promise<number> {
    const known = shardCounts[side];
    if (known && clock.nowMs() - known.atMs < SHARD_COUNT_LIFE_MS) return known.count;
    const shards = await listShards(services, deployment.streams[side]);
    const count = [...shards.values()].filter((shard) => !shard.closed).length;
    shardCounts[side] = { count, atMs: clock.nowMs() };
    return count;
  }

  /** Whether the watermark function could raise this shard within one stay. */
  function isSoonIdle({ side, facts }: Cursor): boolean {
    const { idleTimeoutMs } = spec[side];
    const quietForMs = clock.nowMs() - (facts.quietSinceMs ?? facts.createdAtMs);
    return idleTimeoutMs !== null && quietForMs + deployment.maxStayMs >= idleTimeoutMs;
  }

  return async (before: Cursor, after: Cursor): Promise<boolean> => {
    const mayBeDue = rules.firstDueAfter(before.watermark) <= after.watermark;
    if (!mayBeDue && !isSoonIdle(after)) return false;
    // Any shard may be the last to pass a window's end, and no other nudge would follow.
    const closesWindow =
      mayBeDue && [before, after].some(({ watermark }) => rules.firstDueAfter(watermark) > watermark + 1);
    if (closesWindow || !isFlowing(after, clock.nowMs())) return true;
    return clock.random() * (await openShardsOf(after.side)) < NUDGING_SHARDS_PER_SIDE;
  };
}

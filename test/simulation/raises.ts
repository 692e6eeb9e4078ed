import { LOOK_AHEAD_UNITS } from './plan.js';

/** For this long after a probe found nothing unread, a shard may pass for idle in the choice of another's target. */
const PROBE_LIFE_MS = 11_000;

export function firstUnstored({ feed, storedCount, side }) {
  return feed.sent.slice(storedCount).find(({ lostTo }) => !lostTo?.includes(side));
}

const unreadSinceMs = (shard) => firstUnstored(shard)?.putAtMs ?? Number.POSITIVE_INFINITY;

function flushAllows({ ledger, plan }, shard, to, { request }) {
  if (request.action !== 'flush' || unreadSinceMs(shard) < request.sentBeforeMs) return false;
  const lastDue = Math.max(...ledger.admitted.map(({ at }) => at)) + LOOK_AHEAD_UNITS * plan.unitMs;
  return to <= lastDue;
}

/**
 * Says what speaks against a raise, or nothing if the rules for quiet shards or for a flush allow it.
 * The caller decided at some instant since it began, so the raise must have been right at one of those.
 */
export function whyNotRaise(world, shard, to, caller) {
  const { ledger, plan, scheduler, log } = world;
  const { idleTimeoutMs, outOfOrderness } = plan.join;
  const allowed = (path) => void log.count(path);
  if (flushAllows(world, shard, to, caller)) return allowed('raise by a flush');
  if (idleTimeoutMs === null) return 'it has no idle timeout';

  const ofStream = [...ledger.shards.values()].filter(({ side }) => side === shard.side);
  const busy = ofStream.find(
    (other) =>
      other !== shard &&
      !other.hasHadNoise &&
      Math.max(other.createdAtMs, unreadSinceMs(other) + PROBE_LIFE_MS) < caller.startedAtMs &&
      other.watermark < to,
  );
  if (busy) return `${busy.name} is busy, and only at ${busy.watermark}`;

  const hasOnlyNoise = shard.hasHadNoise && shard.lastArrivalMs - shard.quietSinceMs >= idleTimeoutMs;
  const highest = Math.max(...ofStream.map(({ watermark }) => watermark));
  const targetAt = (ms) => Math.max(highest, plan.isLive ? ms - idleTimeoutMs - outOfOrderness - 1 : highest);
  if (hasOnlyNoise && to <= Math.min(targetAt(shard.lastArrivalMs), shard.lastArrivalMs - outOfOrderness - 1))
    return allowed('raise of a shard without events');

  const readUntilMs = Math.min(scheduler.nowMs(), unreadSinceMs(shard));
  if (readUntilMs < caller.startedAtMs) return 'it has unread records';
  if (readUntilMs < shard.quietSinceMs + idleTimeoutMs) return 'it has not been quiet for its timeout';
  if (to > targetAt(readUntilMs)) return `its target is at most ${targetAt(readUntilMs)}`;
  return allowed(to > highest ? 'raise by the clock' : 'raise to a sibling');
}

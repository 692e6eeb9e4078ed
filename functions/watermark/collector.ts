import { collectBodies } from '../../shared/state/bodies.js';
import { passedSegmentsOf } from '../../shared/state/control.js';
import { expiryAfter } from '../../shared/state/expiry.js';
import { usesRuns } from '../../shared/state/runs/coverage.js';
import { RunFiles } from '../../shared/state/runs/run-files.js';
import { filesOf, moveRunHead, type RunHead, readRunList } from '../../shared/state/runs/run-head.js';
import { expireStragglers } from '../../shared/state/segments.js';
import type { DeployedJoin } from '../deployed-join.js';
import type { Deadline } from './deadline.js';
import { RETIRED_FILE_LIFE_MS } from './runs/run-keeper.js';
import type { Survey } from './survey.js';

/*
 * Objects and run files have no TTL, so the scheduled run lists and deletes them. One goes only when nothing names or
 * needs it, and when it is so old that no running invocation can still be about to read it or name it.
 */

/** No result needs what runs cover. But a replay passes a week in minutes, and `explain` still has questions about it. */
const COVERED_BODY_LIFE_MS = 86_400_000;

async function collectRunFiles(
  { table }: DeployedJoin,
  seen: RunHead,
  nowMs: number,
  deadline: Deadline,
): Promise<void> {
  const isRecent = (sinceMs: number) => nowMs - sinceMs < RETIRED_FILE_LIFE_MS;
  // In a quiet join nothing else would move the head past the files of a writer that died.
  const isAbandoned = seen.claimedUntilMs !== undefined && !isRecent(seen.claimedUntilMs);
  const head = (isAbandoned && (await moveRunHead(table, seen, { claimedUntilMs: undefined }))) || seen;
  const files = new RunFiles(table, head.group);
  const list = await readRunList(files, head);
  const retired = list.retired.flatMap(([name, sinceMs]) => (isRecent(sinceMs) ? name : []));
  const kept = new Set([head.list, ...filesOf(list), ...retired]);
  for await (const file of files.all()) {
    if (deadline.isNear()) return;
    // A file of the head's own version, or of a later one, may be about to become live.
    if (file.version < head.version && !kept.has(file.name) && !isRecent(file.writtenAtMs))
      await files.delete(file);
  }
}

/** Deletes what TTL cannot: the bucket's objects, the files of runs, and segments that have missed getting one. */
export async function collectGarbage(
  join: DeployedJoin,
  { control, atMs }: Survey,
  deadline: Deadline,
): Promise<void> {
  const { table, rules, deployment, spec } = join;
  for (const head of control.runHeads)
    if (head.version > 0) await collectRunFiles(join, head, atMs, deadline);
  const { ttlS } = expiryAfter(atMs, deployment.ttlMarginMs);
  const hasLateTtls = spec.shape.bufferBy === 'key' || rules.horizon(0) === -Infinity;
  for (const frontier of hasLateTtls ? control.frontiers : []) {
    const done = { group: frontier.group, through: passedSegmentsOf(control, frontier) };
    await expireStragglers(table, done, ttlS, () => deadline.isNear());
  }
  if (!table.bucket) return;
  const passed = Math.min(...control.frontiers.map((frontier) => passedSegmentsOf(control, frontier)));
  const isCopied = spec.shape.bufferBy === 'key' || usesRuns(spec.shape);
  // Other bodies last as long as their items: a redeploy can lengthen the look-back again.
  const spanMs = (isCopied ? 0 : rules.lookBackMs) + deployment.ttlMarginMs;
  const covered = Math.min(...control.runHeads.map(({ through }) => through));
  const isGarbage = (lastAt: number, writtenAtMs: number) => {
    const sinceMs = Math.max(lastAt, writtenAtMs);
    if (lastAt <= covered && atMs - sinceMs >= COVERED_BODY_LIFE_MS) return true;
    return lastAt <= passed && expiryAfter(sinceMs, spanMs).ttlS * 1000 <= atMs;
  };
  await collectBodies(table, isGarbage, () => deadline.isNear());
}

import { mapSettled } from '../../shared/runtime/concurrency.js';
import { finalAt } from '../../shared/state/control.js';
import { type Cursor, raise } from '../../shared/state/cursors.js';
import type { DeployedJoin } from '../deployed-join.js';
import { CONCURRENT_PROBES, Prober } from './prober.js';
import type { FlushReport, FlushRequest } from './request.js';
import { survey } from './survey.js';

/** Raises every shard just far enough to make all pending results final, once all that was sent is stored. */
export async function flush(
  join: DeployedJoin,
  { sentBeforeMs, atMost }: FlushRequest,
): Promise<FlushReport> {
  const seen = await survey(join);
  const prober = new Prober(join, seen);
  const unfinished = seen.control.cursors.filter((cursor) => !cursor.finished);

  async function hasStoredAll(cursor: Cursor): Promise<boolean> {
    if (sentBeforeMs === undefined || !seen.shards[cursor.side].has(cursor.shardId)) return true;
    if ((cursor.facts.lastArrivalMs ?? 0) > sentBeforeMs) return true;
    const peek = await prober.probe(cursor);
    return peek.found === 'record' ? peek.arrivalMs > sentBeforeMs : peek.found !== 'no-proof';
  }

  async function failing(test: (cursor: Cursor) => Promise<boolean>): Promise<FlushReport | undefined> {
    const passed = await mapSettled(unfinished, CONCURRENT_PROBES, test);
    const shards = unfinished
      .filter((_, index) => !passed[index])
      .map(({ side, shardId }) => ({ side, shardId }));
    return shards.length > 0 ? { state: 'waiting', shards } : undefined;
  }

  const unread = await failing(hasStoredAll);
  if (unread) return unread;
  const through = Math.max(seen.watermark, finalAt(seen.control));
  if (atMost !== undefined && through > Math.max(atMost, seen.watermark))
    return { state: 'needs-consent', through };
  const inFlight = await failing(
    async (cursor) => cursor.watermark >= through || raise(join.table, cursor, through),
  );
  return inFlight ?? { state: 'flushed', through };
}

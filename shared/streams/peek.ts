import type { GetShardIteratorInput } from '@aws-sdk/client-kinesis';
import { isNamed, isTransient } from '../runtime/retry.js';
import type { KinesisApi } from '../runtime/services.js';
import { NO_SEQUENCE, type Sequence, sequenceNumberOf } from './sequence.js';

export interface ShardPlace {
  readonly streamName: string;
  readonly shardId: string;
  readonly after: Sequence;
  /** Where the mapping begins, which counts while nothing is stored. */
  readonly startAtMs?: number | undefined;
}

export type Peek =
  | { readonly found: 'record'; readonly arrivalMs: number }
  /** No record, and no lag. */
  | { readonly found: 'tip'; readonly iterator: string }
  /** The end of a closed shard. */
  | { readonly found: 'end' }
  /** An empty page with lag behind it, or a refused read. Neither proves anything. */
  | { readonly found: 'no-proof'; readonly iterator?: string };

function startOf({ after, startAtMs }: ShardPlace): Omit<GetShardIteratorInput, 'ShardId'> {
  if (after !== NO_SEQUENCE) {
    return { ShardIteratorType: 'AFTER_SEQUENCE_NUMBER', StartingSequenceNumber: sequenceNumberOf(after) };
  }
  if (startAtMs === undefined) return { ShardIteratorType: 'TRIM_HORIZON' };
  return { ShardIteratorType: 'AT_TIMESTAMP', Timestamp: new Date(startAtMs) };
}

/** Reads one page of a shard to learn what follows a place. A throttled read is left at that: the quota is the user's. */
export async function peek(kinesis: KinesisApi, place: ShardPlace, keptIterator?: string): Promise<Peek> {
  try {
    const start = { StreamName: place.streamName, ShardId: place.shardId, ...startOf(place) };
    const iterator = keptIterator ?? (await kinesis.getShardIterator(start)).ShardIterator;
    if (!iterator) return { found: 'end' };
    const page = await kinesis.getRecords({ ShardIterator: iterator, Limit: 1 });
    const record = page.Records?.[0];
    if (record) return { found: 'record', arrivalMs: record.ApproximateArrivalTimestamp?.getTime() ?? 0 };
    if (!page.NextShardIterator) return { found: 'end' };
    return { found: page.MillisBehindLatest === 0 ? 'tip' : 'no-proof', iterator: page.NextShardIterator };
  } catch (error) {
    const isStale = isNamed(error, 'ExpiredIteratorException') || isNamed(error, 'InvalidArgumentException');
    if (keptIterator && isStale) return peek(kinesis, place);
    // A shard can leave the stream between the listing and this read. The next listing will show it.
    const isOutdated =
      isNamed(error, 'ResourceNotFoundException') || isNamed(error, 'ExpiredIteratorException');
    if (isOutdated || isTransient(error)) return { found: 'no-proof' };
    throw error;
  }
}

import type { GetShardIteratorInput } from '@aws-sdk/client-kinesis';
import { mapSettled } from '../../../shared/runtime/concurrency.js';
import { isNamed, withRetries } from '../../../shared/runtime/retry.js';
import type { Services } from '../../../shared/runtime/services.js';
import { listShards, type Shard } from '../../../shared/streams/shards.js';

type Start = Omit<GetShardIteratorInput, 'ShardId'>;

interface Reader {
  readonly shardId: string;
  iterator: string | undefined;
  /** Where to go on if the iterator expires, as it does behind a pager. */
  restart: Start;
}

/** One page of each shard that is being read. */
export interface Round {
  readonly records: readonly Uint8Array[];
  readonly isCaughtUp: boolean;
}

const CONCURRENT_READS = 8;
const OLDEST: Start = { ShardIteratorType: 'TRIM_HORIZON' };

/** Reads every shard without end, a child only after its parents, so each key keeps its order. The caller paces it. */
export async function* followStream(
  services: Pick<Services, 'kinesis' | 'clock'>,
  streamName: string,
  { fromStart }: { fromStart: boolean },
): AsyncGenerator<Round> {
  const { kinesis, clock } = services;
  const readers = new Map<string, Reader>();
  const ended = new Set<string>();
  let shards = await listShards(services, streamName);

  async function iteratorAt(ShardId: string, start: Start): Promise<string | undefined> {
    const input = { StreamName: streamName, ShardId, ...start };
    return (await withRetries(clock, () => kinesis.getShardIterator(input))).ShardIterator;
  }

  async function open({ id: shardId }: Shard, start: Start, restart = start): Promise<void> {
    readers.set(shardId, { shardId, iterator: await iteratorAt(shardId, start), restart });
  }

  async function read(reader: Reader): Promise<Round> {
    const { shardId, iterator: ShardIterator } = reader;
    try {
      const page = ShardIterator
        ? await withRetries(clock, () => kinesis.getRecords({ ShardIterator }))
        : undefined;
      const records = page?.Records ?? [];
      const StartingSequenceNumber = records.at(-1)?.SequenceNumber;
      if (StartingSequenceNumber)
        reader.restart = { ShardIteratorType: 'AFTER_SEQUENCE_NUMBER', StartingSequenceNumber };
      reader.iterator = page?.NextShardIterator;
      if (!reader.iterator) {
        readers.delete(shardId);
        ended.add(shardId);
      }
      const isCaughtUp = Boolean(reader.iterator) && records.length === 0 && !page?.MillisBehindLatest;
      return { records: records.flatMap(({ Data }) => (Data ? [Data] : [])), isCaughtUp };
    } catch (error) {
      if (!isNamed(error, 'ExpiredIteratorException')) throw error;
      reader.iterator = await iteratorAt(shardId, reader.restart);
      return { records: [], isCaughtUp: false };
    }
  }

  const isReady = ({ id, parentIds }: Shard) =>
    !ended.has(id) &&
    !readers.has(id) &&
    parentIds.every((parent) => ended.has(parent) || !shards.has(parent));
  const lacksChildren = (id: string) =>
    shards.has(id) && ![...shards.values()].some(({ parentIds }) => parentIds.includes(id));

  if (!fromStart) {
    const now: Start = { ShardIteratorType: 'AT_TIMESTAMP', Timestamp: new Date(clock.nowMs()) };
    await mapSettled(shards.values(), CONCURRENT_READS, async (shard) =>
      shard.closed ? void ended.add(shard.id) : open(shard, { ShardIteratorType: 'LATEST' }, now),
    );
  }
  for (;;) {
    if ([...ended].some(lacksChildren)) shards = await listShards(services, streamName);
    await mapSettled([...shards.values()].filter(isReady), CONCURRENT_READS, (shard) => open(shard, OLDEST));
    const pages = await mapSettled([...readers.values()], CONCURRENT_READS, read);
    yield {
      records: pages.flatMap((page) => page.records),
      isCaughtUp: pages.every((page) => page.isCaughtUp),
    };
  }
}

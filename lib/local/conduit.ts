import type { PutRecordsInput, PutRecordsOutput } from '@aws-sdk/client-kinesis';
import type { Backend } from './backend.js';
import type { DeliveredRecord } from './lambda-event.js';
import { ShardReader } from './shard-reader.js';

const MAX_KEPT_BYTES = 4 * 2 ** 20;

/** A stream with one writer and one reader in turn. It forgets what was read, since the server keeps it in memory. */
export class Conduit {
  private readers = new Map<string, ShardReader>();
  private keptBytes = 0;

  constructor(
    private readonly backend: Backend,
    private readonly streamName: string,
    private readonly shards: number,
  ) {}

  /** Puts records on the stream, then reads each shard that took some to its end. */
  async pass(
    records: PutRecordsInput['Records'],
    deliver: (shardId: string, batch: DeliveredRecord[]) => Promise<void>,
  ): Promise<PutRecordsOutput> {
    const { backend, streamName } = this;
    if (this.keptBytes > MAX_KEPT_BYTES) {
      await backend.emptyStream(streamName, this.shards);
      this.readers = new Map();
      this.keptBytes = 0;
    }
    const answer = await backend.kinesis.putRecords({ StreamName: streamName, Records: records });
    const unread = new Map<string, number>();
    for (const { ShardId = '' } of answer.Records ?? []) unread.set(ShardId, (unread.get(ShardId) ?? 0) + 1);
    for (const [shardId, count] of unread) {
      const reader = this.readers.get(shardId) ?? new ShardReader(backend.kinesis, streamName, shardId);
      this.readers.set(shardId, reader);
      for (let left = count; left > 0; ) {
        const batch = await reader.nextBatch();
        if (batch.length === 0)
          throw new Error(`The embedded stream ${streamName} has lost ${left} record(s).`);
        left -= batch.length;
        for (const { data } of batch) this.keptBytes += data.length;
        await deliver(shardId, batch);
      }
    }
    return answer;
  }
}

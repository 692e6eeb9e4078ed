import { isNamed } from '../../shared/runtime/retry.js';
import type { KinesisApi } from '../../shared/runtime/services.js';
import type { DeliveredRecord } from './lambda-event.js';

/** kinesalite does not bound a page's bytes, and 250 of the largest records still fit in one string. */
const RECORDS_PER_PAGE = 250;
/** Lambda's limits for one batch. */
const MAX_BATCH_RECORDS = 10_000;
const MAX_BATCH_BYTES = 6 * 2 ** 20;

/** Reads one shard of an embedded stream in order. */
export class ShardReader {
  private iterator: string | undefined;

  constructor(
    private readonly kinesis: KinesisApi,
    private readonly streamName: string,
    readonly shardId: string,
    /** The sequence number to read on from. Absent for the shard's start. */
    private after?: string,
  ) {}

  /** The records that are waiting, up to about one Lambda batch. If it throws, it has not moved. */
  async nextBatch(): Promise<DeliveredRecord[]> {
    const batch: DeliveredRecord[] = [];
    let bytes = 0;
    let { iterator } = this;
    for (let isFull = true; isFull && batch.length < MAX_BATCH_RECORDS && bytes < MAX_BATCH_BYTES; ) {
      const page = await this.readPage(iterator, batch.at(-1)?.sequenceNumber ?? this.after);
      for (const record of page.records) bytes += record.data.length;
      batch.push(...page.records);
      iterator = page.iterator;
      isFull = page.records.length === RECORDS_PER_PAGE;
    }
    this.iterator = iterator;
    this.after = batch.at(-1)?.sequenceNumber ?? this.after;
    return batch;
  }

  private async readPage(
    kept: string | undefined,
    after: string | undefined,
  ): Promise<{ records: DeliveredRecord[]; iterator: string | undefined }> {
    const iterator = kept ?? (await this.iteratorAfter(after));
    try {
      const page = await this.kinesis.getRecords({ ShardIterator: iterator, Limit: RECORDS_PER_PAGE });
      const records = (page.Records ?? []).map((record) => ({
        sequenceNumber: record.SequenceNumber as string,
        partitionKey: record.PartitionKey as string,
        data: record.Data as Uint8Array,
        arrivalMs: (record.ApproximateArrivalTimestamp as Date).getTime(),
      }));
      // After an empty page, kinesalite's next iterator can lie beyond a first record that is being written.
      return { records, iterator: records.length === 0 && !after ? iterator : page.NextShardIterator };
    } catch (error) {
      // Iterators expire, and kinesalite calls them invalid once the clock has been set back.
      const isStale =
        isNamed(error, 'ExpiredIteratorException') || isNamed(error, 'InvalidArgumentException');
      if (kept && isStale) return this.readPage(undefined, after);
      throw error;
    }
  }

  private async iteratorAfter(after: string | undefined): Promise<string | undefined> {
    const { ShardIterator } = await this.kinesis.getShardIterator({
      StreamName: this.streamName,
      ShardId: this.shardId,
      ShardIteratorType: after ? 'AFTER_SEQUENCE_NUMBER' : 'TRIM_HORIZON',
      StartingSequenceNumber: after,
    });
    return ShardIterator;
  }
}

import { digest } from '../runtime/digest.js';
import { untilAllTaken } from '../runtime/retry.js';
import type { Services } from '../runtime/services.js';

export interface OutgoingRecord {
  readonly Data: Uint8Array;
  readonly PartitionKey: string;
}

/** The data and the partition key together. */
export const MAX_RECORD_BYTES = 2 ** 20;
export const MAX_RECORDS_PER_PUT = 500;
/** Kinesis takes 10 MiB, but emulators still have its earlier limit. */
export const MAX_BYTES_PER_PUT = 5 * 2 ** 20;
const MAX_PARTITION_KEY_CHARS = 256;

/** The text itself where Kinesis can take it, or else its hash. */
export function partitionKeyOf(text: string): string {
  return text.length > MAX_PARTITION_KEY_CHARS || /[\p{Cc}\p{Cs}]/u.test(text) ? digest(text) : text;
}

export function recordBytes(record: OutgoingRecord): number {
  return record.Data.length + Buffer.byteLength(record.PartitionKey);
}

/** Puts the records in as few calls as Kinesis allows, one call at a time. */
export async function putAll(
  services: Pick<Services, 'kinesis' | 'clock'>,
  streamName: string,
  records: readonly OutgoingRecord[],
): Promise<void> {
  let call: OutgoingRecord[] = [];
  let callBytes = 0;
  for (const record of records) {
    const bytes = recordBytes(record);
    if (call.length === MAX_RECORDS_PER_PUT || callBytes + bytes > MAX_BYTES_PER_PUT) {
      await putRecords(services, streamName, call);
      call = [];
      callBytes = 0;
    }
    call.push(record);
    callBytes += bytes;
  }
  if (call.length > 0) await putRecords(services, streamName, call);
}

/** Puts one call's worth of records, and again those that Kinesis refuses. */
async function putRecords(
  { kinesis, clock }: Pick<Services, 'kinesis' | 'clock'>,
  streamName: string,
  records: readonly OutgoingRecord[],
): Promise<void> {
  let errorCode = '';
  const refused = await untilAllTaken(clock, records, async (sent) => {
    const answer = await kinesis.putRecords({ StreamName: streamName, Records: [...sent] });
    return sent.filter((_record, index) => {
      const result = answer.Records?.[index];
      errorCode = result?.ErrorCode ?? errorCode;
      return !result?.SequenceNumber;
    });
  });
  if (refused.length > 0) {
    throw new Error(
      `The stream ${streamName} keeps refusing ${refused.length} record(s) with ${errorCode}. ` +
        'If it is throttled, give it more shards.',
    );
  }
}

import { untilAllTaken } from '../runtime/retry.js';
import type { Clock } from '../runtime/services.js';
import { UserError } from '../runtime/user-error.js';
import { endOfCall, type OutgoingRecord } from '../streams/put.js';
import type { KinesisWriter } from './kinesis-writer.js';

export interface SendRecordsOptions<Entry> {
  /** PutRecords promises no order within a call, so this gives a call one record of a partition key at most. */
  readonly keepOrder: boolean;
  readonly onSent?: (records: readonly Entry[]) => void;
}

export interface SendFailure<Entry> {
  /** Every record that Kinesis did not confirm, in order. */
  readonly unsent: readonly Entry[];
  readonly error: unknown;
}

/** Sends one call at a time, each until all of it is taken. It stops at the first call that it must give up. */
export async function sendRecords<Entry extends OutgoingRecord>(
  { kinesis, clock }: { kinesis: KinesisWriter; clock: Clock },
  stream: string,
  records: readonly Entry[],
  { keepOrder, onSent }: SendRecordsOptions<Entry>,
): Promise<SendFailure<Entry> | undefined> {
  const target = stream.startsWith('arn:') ? { StreamARN: stream } : { StreamName: stream };
  let unconfirmed: readonly Entry[] = [];
  let errorCode = 'no error code';

  async function put(entries: readonly Entry[]): Promise<readonly Entry[]> {
    const { Records: answers = [] } = await kinesis.putRecords({
      ...target,
      Records: entries.map(({ Data, PartitionKey }) => ({ Data, PartitionKey })),
    });
    errorCode = answers.find((answer) => answer.ErrorCode)?.ErrorCode ?? errorCode;
    unconfirmed = entries.filter((_, index) => !answers[index]?.SequenceNumber);
    onSent?.(entries.filter((_, index) => answers[index]?.SequenceNumber));
    return unconfirmed;
  }

  for (let first = 0; first < records.length; ) {
    const end = endOfCall(records, first, keepOrder);
    const failure = (error: unknown) => ({ unsent: [...unconfirmed, ...records.slice(end)], error });
    unconfirmed = records.slice(first, end);
    try {
      await untilAllTaken(clock, unconfirmed, put);
    } catch (error) {
      return failure(error);
    }
    if (unconfirmed.length > 0) {
      const cure = 'If it is throttled, send more slowly or give it more shards';
      return failure(
        new UserError(`The stream ${stream} keeps refusing records with ${errorCode}. ${cure}.`),
      );
    }
    first = end;
  }
  return undefined;
}

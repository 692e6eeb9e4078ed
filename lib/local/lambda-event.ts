import type { KinesisStreamEvent } from 'aws-lambda';

export interface DeliveredRecord {
  readonly sequenceNumber: string;
  readonly partitionKey: string;
  readonly data: Uint8Array;
  readonly arrivalMs: number;
}

const REGION = 'us-east-1';
const ACCOUNT = '000000000000';

/** A batch of one shard, as Lambda's event source mapping hands it to a function. */
export function lambdaEvent(
  streamName: string,
  shardId: string,
  records: readonly DeliveredRecord[],
): KinesisStreamEvent {
  const eventSourceARN = `arn:aws:kinesis:${REGION}:${ACCOUNT}:stream/${streamName}`;
  const invokeIdentityArn = `arn:aws:iam::${ACCOUNT}:role/ingest`;
  return {
    Records: records.map(({ sequenceNumber, partitionKey, data, arrivalMs }) => ({
      kinesis: {
        kinesisSchemaVersion: '1.0',
        partitionKey,
        sequenceNumber,
        data: Buffer.from(data.buffer, data.byteOffset, data.length).toString('base64'),
        approximateArrivalTimestamp: arrivalMs / 1000,
      },
      eventSource: 'aws:kinesis',
      eventVersion: '1.0',
      eventID: `${shardId}:${sequenceNumber}`,
      eventName: 'aws:kinesis:record',
      invokeIdentityArn,
      awsRegion: REGION,
      eventSourceARN,
    })),
  };
}

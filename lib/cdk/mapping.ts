import type { Duration } from 'aws-cdk-lib';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import { EventSourceMapping, type IFunction, StartingPosition } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';

interface MappingProps {
  readonly stream: IStream;
  readonly target: IFunction;
  readonly failureBucket: IBucket;
  readonly maxBatchingWindow: Duration;
  readonly startAtMs: number | undefined;
}

export function createMapping(scope: Construct, id: string, props: MappingProps): EventSourceMapping {
  const { stream, target, failureBucket, maxBatchingWindow, startAtMs } = props;
  // Lambda's poller reads under the function's role.
  stream.grantRead(target);
  return new EventSourceMapping(scope, id, {
    target,
    eventSourceArn: stream.streamArn,
    ...(startAtMs === undefined
      ? { startingPosition: StartingPosition.TRIM_HORIZON }
      : { startingPosition: StartingPosition.AT_TIMESTAMP, startingPositionTimestamp: startAtMs / 1000 }),
    // The largest there is: a batch costs the same few writes whatever its size.
    batchSize: 10_000,
    maxBatchingWindow,
    // A shard's cursor is sound only if every record comes, in order. So there is no filter, and retries and
    // record age stay at Lambda's default, which is no limit.
    parallelizationFactor: 1,
    onFailure: { bind: () => ({ destination: failureBucket.bucketArn }) },
    supportS3OnFailureDestination: true,
  });
}

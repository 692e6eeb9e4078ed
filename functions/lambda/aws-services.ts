import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { KinesisClient } from '@aws-sdk/client-kinesis';
import { InvokeCommand, LambdaClient } from '@aws-sdk/client-lambda';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { dynamoApi, kinesisApi } from '../../shared/runtime/sdk.js';
import type { Services } from '../../shared/runtime/services.js';

const NUDGE = JSON.stringify({ action: 'nudge' });

/** The SDK's own default is to wait for ever, which would hold a shard until the function times out. */
const TIMEOUTS = { connectionTimeout: 3000, requestTimeout: 20_000, throwOnRequestTimeout: true };

export function awsServices(watermarkFunctionName: string): Pick<Services, 'dynamo' | 'kinesis' | 'nudge'> {
  // HTTP/1.1 with keep-alive. Kinesis's default handler opens an HTTP/2 session for every request.
  const options = () => ({ requestHandler: new NodeHttpHandler(TIMEOUTS) });
  const lambda = new LambdaClient(options());
  return {
    dynamo: dynamoApi(new DynamoDBClient(options())),
    kinesis: kinesisApi(new KinesisClient(options())),
    async nudge() {
      await lambda.send(
        new InvokeCommand({ FunctionName: watermarkFunctionName, InvocationType: 'Event', Payload: NUDGE }),
      );
    },
  };
}

import type { Backend } from '../backend.js';
import type { WatermarkFunction } from '../watermark-function.js';
import { type Answer, type Call, errorAnswer, forward } from './exchange.js';
import { answerKinesis, KINESIS_TARGET } from './kinesis-api.js';
import { answerInvoke, INVOKE_PATH } from './lambda-api.js';

export interface Routes {
  readonly servers: Backend['servers'];
  readonly watermark: WatermarkFunction;
  readonly onPut: (streamName: string) => void;
}

/** Tells the three services apart by what their SDKs send. */
export async function route({ servers, watermark, onPut }: Routes, call: Call): Promise<Answer> {
  // Nothing here asks for credentials, and any page in the user's browser can reach loopback.
  if (call.headers.origin)
    return errorAnswer(403, 'AccessDeniedException', 'This endpoint does not serve web pages.');
  const target = String(call.headers['x-amz-target']);
  if (target.startsWith(KINESIS_TARGET)) return answerKinesis(servers.kinesis.url, call, onPut);
  if (target.startsWith('DynamoDB_'))
    return forward(servers.dynamo.url, target, 'application/x-amz-json-1.0', call.body);
  if (call.method === 'POST' && INVOKE_PATH.test(call.path)) return answerInvoke(watermark, call);
  return errorAnswer(
    404,
    'UnknownOperationException',
    "This is kinesis-join dev. It serves Kinesis, DynamoDB and Lambda's Invoke.",
  );
}

import type { WatermarkRequest } from '../../../functions/handlers.js';
import { isJsonObject } from '../../../shared/records/json.js';
import { messageOf } from '../../../shared/runtime/user-error.js';
import { LOCAL_NAMES } from '../names.js';
import type { WatermarkFunction } from '../watermark-function.js';
import { type Answer, type Call, errorAnswer, jsonAnswer } from './exchange.js';

export const INVOKE_PATH = /^\/2015-03-31\/functions\/([^/]+)\/invocations(?:\?|$)/;

/** Lambda's Invoke, so that the operating commands treat the embedded stack as a deployed one. */
export async function answerInvoke(
  watermark: WatermarkFunction,
  { path, headers, body }: Call,
): Promise<Answer> {
  const name = INVOKE_PATH.exec(path)?.[1];
  if (name !== LOCAL_NAMES.watermarkFunction) {
    return errorAnswer(404, 'ResourceNotFoundException', `Function not found: ${name}`);
  }
  const request = requestIn(body);
  if (!request)
    return errorAnswer(400, 'InvalidRequestContentException', 'The payload is not a JSON object.');
  const type = headers['x-amz-invocation-type'];
  if (type === 'Event') watermark.start(request);
  if (type === 'Event' || type === 'DryRun')
    return { status: type === 'Event' ? 202 : 204, headers: {}, body: Buffer.alloc(0) };
  try {
    return jsonAnswer(200, await watermark.invoke(request));
  } catch (error) {
    const failure = {
      errorType: error instanceof Error ? error.name : 'Error',
      errorMessage: messageOf(error),
    };
    return jsonAnswer(200, failure, { 'x-amz-function-error': 'Unhandled' });
  }
}

function requestIn(body: Buffer): WatermarkRequest | undefined {
  try {
    const request: unknown = JSON.parse(body.toString() || '{}');
    return isJsonObject(request) ? request : undefined;
  } catch {
    return undefined;
  }
}

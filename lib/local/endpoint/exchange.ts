import { once } from 'node:events';
import { type IncomingHttpHeaders, type IncomingMessage, type OutgoingHttpHeaders, request } from 'node:http';
import { buffer } from 'node:stream/consumers';

export interface Call {
  readonly method: string;
  readonly path: string;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

export interface Answer {
  readonly status: number;
  readonly headers: OutgoingHttpHeaders;
  readonly body: Uint8Array;
}

/** The embedded servers check that a signature is there, not what it is. With this one, curl works too. */
const SIGNATURE = {
  authorization: 'AWS4-HMAC-SHA256 Credential=local, SignedHeaders=host, Signature=local',
  'x-amz-date': '20260101T000000Z',
};
const PASSED_BACK = ['content-type', 'x-amzn-requestid', 'x-amz-crc32'];

/** Hands a call to one of the embedded servers. */
export async function forward(
  url: string,
  target: string,
  contentType: string,
  body: Uint8Array,
): Promise<Answer> {
  const headers = { ...SIGNATURE, 'x-amz-target': target, 'content-type': contentType };
  const [response] = (await once(request(url, { method: 'POST', headers }).end(body), 'response')) as [
    IncomingMessage,
  ];
  return {
    status: response.statusCode ?? 500,
    headers: Object.fromEntries(
      Object.entries(response.headers).filter(([name]) => PASSED_BACK.includes(name)),
    ),
    body: await buffer(response),
  };
}

export function jsonAnswer(status: number, value: unknown, headers: OutgoingHttpHeaders = {}): Answer {
  return {
    status,
    headers: { 'content-type': 'application/json', ...headers },
    body: Buffer.from(JSON.stringify(value)),
  };
}

/** In a form that the SDKs of all three services read. */
export function errorAnswer(status: number, type: string, message: string): Answer {
  return jsonAnswer(status, { __type: type, message }, { 'x-amzn-errortype': type });
}

import { isJsonObject } from '../../../shared/records/json.js';
import { fromCbor, toCbor } from './cbor.js';
import { type Answer, type Call, errorAnswer, forward } from './exchange.js';

export const KINESIS_TARGET = 'Kinesis_20131202.';

const JSON_TYPE = 'application/x-amz-json-1.1';
const CBOR_TYPE = 'application/x-amz-cbor-1.1';

type Fields = Record<string, unknown>;

const fieldsOf = ({ body }: Answer): Fields =>
  body.length === 0 ? {} : JSON.parse(Buffer.from(body).toString());

/**
 * Kinesis as today's SDKs call it. kinesalite predates `StreamARN`, and keeps a record that came as CBOR in
 * a form that a JSON client cannot read, so it is spoken to in JSON alone.
 */
export async function answerKinesis(
  url: string,
  call: Call,
  onPut: (streamName: string) => void,
): Promise<Answer> {
  const isCbor = call.headers['content-type']?.startsWith(CBOR_TYPE) === true;
  const operation = String(call.headers['x-amz-target']).slice(KINESIS_TARGET.length);
  const input = parse(call.body, isCbor);
  if (!input)
    return errorAnswer(
      400,
      'SerializationException',
      `The body is not ${isCbor ? 'a CBOR map' : 'a JSON object'}.`,
    );
  if (typeof input.StreamARN === 'string') input.StreamName ??= input.StreamARN.split('/')[1];

  const send: Send = (name, fields) =>
    forward(url, KINESIS_TARGET + name, JSON_TYPE, Buffer.from(JSON.stringify(fields)));
  const isAtTime = operation === 'GetShardIterator' && input.ShardIteratorType === 'AT_TIMESTAMP';
  const answer = await (isAtTime ? iteratorAtTime(send, input) : send(operation, input));
  if (operation.startsWith('PutRecord')) onPut(String(input.StreamName));
  if (!isCbor) return answer;
  return {
    ...answer,
    headers: { ...answer.headers, 'content-type': CBOR_TYPE },
    body: toCbor(fieldsOf(answer)),
  };
}

type Send = (operation: string, input: Fields) => Promise<Answer>;

function parse(body: Buffer, isCbor: boolean): Fields | undefined {
  try {
    const input = body.length === 0 ? {} : isCbor ? fromCbor(body) : JSON.parse(body.toString());
    return isJsonObject(input) ? (input as Fields) : undefined;
  } catch {
    return undefined;
  }
}

/** kinesalite never answers if no record is as new as the timestamp, so it is asked only once one is found. */
async function iteratorAtTime(send: Send, input: Fields): Promise<Answer> {
  const { Timestamp, ...shard } = input;
  if (typeof Timestamp !== 'number') return send('GetShardIterator', input);
  const tip = await send('GetShardIterator', { ...shard, ShardIteratorType: 'LATEST' });
  if (tip.status !== 200) return tip;
  let { ShardIterator } = fieldsOf(
    await send('GetShardIterator', { ...shard, ShardIteratorType: 'TRIM_HORIZON' }),
  );
  for (;;) {
    const page = fieldsOf(await send('GetRecords', { ShardIterator, Limit: 250 }));
    const last = (page.Records as { ApproximateArrivalTimestamp: number }[] | undefined)?.at(-1);
    if (!last) return tip;
    if (last.ApproximateArrivalTimestamp >= Timestamp) return send('GetShardIterator', input);
    ShardIterator = page.NextShardIterator;
  }
}

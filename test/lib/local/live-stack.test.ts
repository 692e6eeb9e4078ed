import { Kinesis } from '@aws-sdk/client-kinesis';
import { Lambda } from '@aws-sdk/client-lambda';
import { cbor } from '@smithy/core/cbor';
import { expect, onTestFinished, test, vi } from 'vitest';
import { localClientConfig } from '../../../lib/local/client-config.js';
import { LiveStack, type LiveStackOptions } from '../../../lib/local/live-stack.js';
import { sweepExpired } from '../../../lib/local/ttl-sweep.js';
import { specOf } from '../../../shared/definition/unwrap.js';
import { stream } from '../../../shared/index.js';

const LATEST = specOf(stream().leftJoin(stream()).where('k').equalTo('k').latest());
const PATIENCE = { timeout: 60_000 };

async function start(options: Partial<LiveStackOptions> = {}) {
  const values: unknown[] = [];
  const errors: unknown[] = [];
  const stack = await LiveStack.start(LATEST, {
    port: 0,
    onError: (error) => errors.push(error),
    results: {
      resumeAfter: async () => undefined,
      take: async (_shardId, batch) => {
        values.push(...batch.map(({ data }) => JSON.parse(Buffer.from(data).toString()).value));
      },
    },
    ...options,
  });
  onTestFinished(() => stack.stop());
  // The SDK's own handler, which is HTTP/2 for Kinesis.
  const { requestHandler: _http1, ...config } = localClientConfig(stack.url);
  const kinesis = new Kinesis(config);
  const put = (StreamName: string, event: object) =>
    kinesis.putRecord({ StreamName, PartitionKey: 'key', Data: Buffer.from(JSON.stringify(event)) });
  return { stack, values, errors, kinesis, put, lambda: new Lambda(config) };
}

test('joins what the default JavaScript client puts, through a split', async () => {
  const { values, errors, kinesis, put } = await start();
  await put('right', { k: 1, v: 'one' });
  await put('left', { k: 1, n: 1 });
  await kinesis.splitShard({
    StreamName: 'left',
    ShardToSplit: 'shardId-000000000000',
    NewStartingHashKey: '1000',
  });
  await vi.waitFor(
    async () => expect((await kinesis.listShards({ StreamName: 'left' })).Shards).toHaveLength(3),
    PATIENCE,
  );
  await put('left', { k: 2, n: 2 });
  await vi.waitFor(() => expect(values).toHaveLength(2), PATIENCE);
  expect(values).toEqual([
    { left: { k: 1, n: 1 }, right: { k: 1, v: 'one' } },
    { left: { k: 2, n: 2 }, right: null },
  ]);
  expect(errors).toEqual([]);
});

test('a batch that fails is delivered again', async () => {
  let failures = 1;
  const { values, errors, put } = await start({
    intercept: (services) => ({
      ...services,
      dynamo: {
        ...services.dynamo,
        batchWriteItem: (input) =>
          failures-- > 0 ? Promise.reject(new Error('down')) : services.dynamo.batchWriteItem(input),
      },
    }),
  });
  await put('left', { k: 1 });
  await vi.waitFor(() => expect(values).toEqual([{ left: { k: 1 }, right: null }]), PATIENCE);
  expect(errors).toEqual([new Error('down')]);
});

test('speaks CBOR, takes stream ARNs, and reads from a time that no record has reached', async () => {
  const { stack, kinesis } = await start();
  async function send(operation: string, input: object) {
    const headers = {
      'content-type': 'application/x-amz-cbor-1.1',
      'x-amz-target': `Kinesis_20131202.${operation}`,
    };
    const response = await fetch(stack.url, { method: 'POST', headers, body: cbor.serialize(input) });
    return cbor.deserialize(new Uint8Array(await response.arrayBuffer()));
  }
  const shard = {
    StreamARN: 'arn:aws:kinesis:us-east-1:000000000000:stream/right',
    ShardId: 'shardId-000000000000',
  };
  const startedAtMs = Date.now();
  const fromStart = { ...shard, ShardIteratorType: 'AT_TIMESTAMP', Timestamp: startedAtMs };
  const iterators = [await send('GetShardIterator', fromStart)];
  await send('PutRecord', { ...shard, PartitionKey: 'key', Data: Buffer.from('{"k":1}') });
  iterators.push(await send('GetShardIterator', fromStart));
  for (const iterator of iterators) {
    const [record] = (await send('GetRecords', iterator)).Records;
    expect(Buffer.from(record.Data).toString()).toBe('{"k":1}');
    expect(record.ApproximateArrivalTimestamp).toBeGreaterThanOrEqual(startedAtMs);
    expect(Buffer.from((await kinesis.getRecords(iterator)).Records?.[0].Data ?? []).toString()).toBe(
      '{"k":1}',
    );
  }
  expect(await send('ListShards', { StreamName: 'other' })).toMatchObject({
    __type: 'ResourceNotFoundException',
  });
});

test("answers Lambda's Invoke, with errors as Lambda reports them", async () => {
  let isDown = false;
  const { lambda } = await start({
    intercept: (services) => ({
      ...services,
      dynamo: {
        ...services.dynamo,
        query: (input) => (isDown ? Promise.reject(new RangeError('down')) : services.dynamo.query(input)),
      },
    }),
  });
  const flush = { FunctionName: 'watermark', Payload: '{"action":"flush"}' };
  const payloadOf = (answer) => JSON.parse(answer.Payload.transformToString());
  expect(payloadOf(await lambda.invoke(flush))).toMatchObject({ flush: { state: 'flushed' } });
  expect(await lambda.invoke({ ...flush, InvocationType: 'Event' })).toMatchObject({ StatusCode: 202 });
  await expect(lambda.invoke({ FunctionName: 'other' })).rejects.toMatchObject({
    name: 'ResourceNotFoundException',
  });
  await expect(lambda.invoke({ ...flush, Payload: '{' })).rejects.toMatchObject({
    name: 'InvalidRequestContentException',
  });
  isDown = true;
  const failed = await lambda.invoke(flush);
  expect([failed.FunctionError, payloadOf(failed)]).toEqual([
    'Unhandled',
    { errorType: 'RangeError', errorMessage: 'down' },
  ]);
});

test('refuses web pages, and says so when its port is taken', async () => {
  const { stack } = await start();
  const headers = { origin: 'http://127.0.0.1:1' };
  expect(
    (await fetch(`${stack.url}/2015-03-31/functions/watermark/invocations`, { method: 'POST', headers }))
      .status,
  ).toBe(403);
  await expect(start({ port: Number(new URL(stack.url).port) })).rejects.toThrow(/is in use.*--port/);
});

test('the sweep takes expired items and no others', async () => {
  const { stack } = await start();
  const nowS = Math.floor(Date.now() / 1000) + 3600;
  const items = [
    { sk: 'expired', expiresAt: nowS - 1 },
    { sk: 'alive', expiresAt: nowS + 1 },
    { sk: 'lasting' },
  ];
  await stack.table.putAll(items.map((item) => ({ pk: 'test', ...item })));
  await sweepExpired(stack.backend.dynamoClient, nowS * 1000);
  const left = [];
  for await (const { sk } of stack.table.query('test')) left.push(sk);
  expect(left).toEqual(['alive', 'lasting']);
});

import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { stream, tumbling } from '../../shared/index.js';
import { MAX_NESTING, MAX_UNPACKED_BYTES } from '../../shared/records/limits.js';
import { aggregate } from '../shared/records/packing.js';
import { Harness } from '../support/harness.js';

const T = 1_700_000_000_000;
const event = (k, rest = {}) => JSON.stringify({ k, t: T, ...rest });

const windowed = (left = {}, type = 'join') =>
  stream({ time: 't', ...left })
    [type](stream({ time: 't' }))
    .where('k')
    .equalTo('k')
    .window(tumbling('10s'));

async function run(definition, left, right) {
  const harness = new Harness(definition);
  for (const record of right) harness.send('right', record);
  await harness.deliver();
  harness.clock.advance(1000);
  for (const record of left) harness.send('left', record);
  await harness.flush();
  const results = harness.results();
  expect(new Set(results.map(({ id }) => id)).size).toBe(results.length);
  return { harness, results, values: results.map(({ value }) => value), rejects: await harness.rejects() };
}

describe('records as producers send them', () => {
  it('takes one instant in four units for one time', async () => {
    const left = ['', '000', '000000', '000000000'].map((zeros) => `{"k":"a","t":1700000000${zeros}}`);
    const times = windowed().apply((_left, _right, { leftTime }) => leftTime);
    expect((await run(times, left, [event('a')])).values).toEqual([T, T, T, T]);
  });

  it('keeps long ids apart, and every digit in the output', async () => {
    const [even, odd] = ['9007199254740992', '9007199254740993'].map((k) => `{"k":${k},"t":${T}}`);
    expect((await run(windowed(), [even], [odd])).results).toEqual([]);
    const { harness, results } = await run(windowed({}, 'fullJoin'), [even], [odd]);
    expect(results.map(({ key }) => key).sort()).toEqual(['9007199254740992', '9007199254740993']);
    expect(harness.outputLines().join()).toContain(`{"left":${even},"right":null}`);
    expect(harness.outputLines().join()).toContain(`{"left":null,"right":${odd}}`);
  });

  it("hands a long integer to the user's function as a bigint", async () => {
    const next = windowed().apply((left) => ({ next: left.n + 2n }));
    const { harness } = await run(next, [`{"k":"a","t":${T},"n":9007199254740993}`], [event('a')]);
    expect(harness.outputLines()).toEqual([expect.stringContaining('{"next":9007199254740995}')]);
  });

  it('matches keys of different types', async () => {
    const { results } = await run(
      windowed(),
      [event(42)],
      [event('42'), `{"k":42.0,"t":${T}}`, event('042')],
    );
    expect(results.map(({ key }) => key)).toEqual(['42', '42']);
  });

  it('finds four events in a plain record and an aggregate of three alike', async () => {
    const left = [event('a'), await aggregate(event('a'), event('a'), gzipSync(event('a')))];
    expect((await run(windowed(), left, [event('a')])).results).toHaveLength(4);
  });

  it('rejects truncated gzip and moves on', async () => {
    const cut = gzipSync(event('a', { n: 2 })).subarray(0, 20);
    const left = [gzipSync(event('a', { n: 1 })), cut, event('a', { n: 3 })];
    const { values, rejects } = await run(windowed(), left, [event('a')]);
    expect(values.map(({ left }) => left.n).sort()).toEqual([1, 3]);
    expect(rejects).toMatchObject([{ reason: 'malformed', side: 'left', data: cut.toString('base64') }]);
  });
});

describe('odd records', () => {
  it('keeps each bad line as its own reject', async () => {
    const left = [`oops\n${event('a')}\noops\n${event('a', { t: '03/04/2026' })}\n${event({})}`];
    const { results, rejects } = await run(windowed(), left, [event('a')]);
    expect(results).toHaveLength(1);
    expect(rejects).toMatchObject([
      { reason: 'malformed', data: btoa('oops') },
      { reason: 'malformed', data: btoa('oops') },
      { reason: 'bad-time', message: expect.stringMatching(/03\/04\/2026.*dateOrder/) },
      { reason: 'no-key', event: { k: {} } },
    ]);
  });

  it('joins every odd key with itself and with no other', async () => {
    const long = 'x'.repeat(10_000);
    const keys = [
      '__proto__',
      'constructor',
      '#',
      'a#1',
      'a',
      'a\n',
      '\0',
      '\ud800',
      '\ud801',
      '\ufffd',
      `${long}1`,
      `${long}2`,
    ];
    keys.push(['a,b', 'c'], ['a', 'b,c'], '["a","b,c"]');
    const records = keys.map((key, n) => event(key, { n }));
    const { results, rejects } = await run(windowed(), records, records);
    const found = results.map(({ key, value }) => [value.left.n, value.right.n, key]);
    expect(found.sort(([a], [b]) => a - b)).toEqual(keys.map((key, n) => [n, n, key]));
    expect(rejects).toEqual([]);
  });

  it('joins two events of 1 MiB that do not compress', async () => {
    const noise = createHash('shake256', { outputLength: 2 ** 20 }).digest('base64');
    const body = noise.slice(0, 2 ** 20 - event('a', { body: '' }).length - 'key'.length);
    const intact = windowed().apply((left, right) => [left.body === body, right.body === body]);
    expect((await run(intact, [event('a', { body })], [event('a', { body })])).values).toEqual([
      [true, true],
    ]);
  });

  it('joins the deepest event, and rejects what is past the limits', async () => {
    const nested = (depth) => `{"k":"a","t":${T},"v":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;
    const bomb = gzipSync(Buffer.alloc(MAX_UNPACKED_BYTES + 1), { level: 1 });
    const { results, rejects } = await run(
      windowed(),
      [bomb, nested(100_000), nested(MAX_NESTING)],
      [event('a')],
    );
    expect(results).toHaveLength(1);
    expect(rejects.map(({ reason, data }) => [reason, data])).toEqual([
      ['too-large', bomb.toString('base64')],
      ['too-large', btoa(nested(100_000))],
    ]);
  });
});

describe('options', () => {
  const Order = z.object({ k: z.string(), t: z.coerce.date(), amount: z.coerce.number() });

  it.each([
    ['a schema', Order],
    ['an asynchronous schema', Order.refine(async () => true)],
  ])('joins the output of %s, and keeps what it refuses', async (_name, schema) => {
    const left = [event('a', { amount: '12', extra: 1 }), event('a', { amount: 'lots' })];
    const { values, rejects } = await run(windowed({ schema }), left, [event('a')]);
    expect(values.map(({ left }) => left)).toEqual([{ k: 'a', t: new Date(T).toISOString(), amount: 12 }]);
    expect(rejects).toMatchObject([
      { reason: 'invalid', message: expect.stringContaining('amount'), event: { amount: 'lots' } },
    ]);
  });

  it('joins what `decode` reads, and keeps what it cannot', async () => {
    const decode = (data, { partitionKey }) => ({ k: partitionKey, t: Buffer.from(data).readUInt32BE(0) });
    const left = [await aggregate([0x65, 0x53, 0xf1, 0x00], [1])];
    const { values, rejects } = await run(windowed({ decode }), left, [event('key-0')]);
    expect(values.map(({ left }) => left)).toEqual([{ k: 'key-0', t: T / 1000 }]);
    expect(rejects).toMatchObject([{ reason: 'malformed', data: 'AQ==' }]);
  });

  it('joins log messages at the time they were logged', async () => {
    const batch = (messageType) =>
      gzipSync(JSON.stringify({ messageType, logEvents: [{ id: '1', timestamp: T, message: '{"k":"a"}' }] }));
    const logs = windowed({ format: 'cloudwatch-logs', time: undefined });
    const { values, rejects } = await run(
      logs,
      [batch('CONTROL_MESSAGE'), batch('DATA_MESSAGE')],
      [event('a')],
    );
    expect(values).toEqual([{ left: { k: 'a' }, right: { k: 'a', t: T } }]);
    expect(rejects).toEqual([]);
  });
});

/** Each format's records for a row that takes `rate` at `ms`, or is deleted then if there is none. */
const CHANGES = {
  dynamodb: (k, ms, rate) => [
    {
      eventName: rate ? 'MODIFY' : 'REMOVE',
      dynamodb: {
        ApproximateCreationDateTime: ms * 1000,
        Keys: { k: { S: k } },
        NewImage: rate && { k: { S: k }, rate: { N: `${rate}` } },
      },
    },
  ],
  debezium: (k, ms, rate) =>
    rate
      ? [{ op: 'u', after: { k, rate }, source: { ts_ms: ms } }]
      : [{ op: 'd', before: { k }, after: null, source: { ts_ms: ms } }, ''],
  dms: (k, ms, rate) => [
    {
      data: { k, rate },
      metadata: { 'record-type': 'data', operation: rate ? 'update' : 'delete', timestamp: new Date(ms) },
    },
  ],
};

describe.each(Object.entries(CHANGES))('a table from %s', (format, change) => {
  const table = stream({ format, schema: z.object({ k: z.string(), rate: z.number() }) });
  const enrich = (orders) => orders.leftJoin(table).where('k').equalTo('k');

  it('has no row between a delete and the next version', async () => {
    const rates = enrich(stream({ time: 't' }))
      .asOf()
      .apply((order, row) => [order.t - T, row?.rate ?? null]);
    const right = [...change('a', T, 1), ...change('a', T + 2000), ...change('a', T + 4000, 2)];
    const left = [1999, 2000, 3999, 4000].map((ms) => event('a', { t: T + ms }));
    const { values, rejects } = await run(rates, left, right);
    expect(Object.fromEntries(values)).toEqual({ 1999: 1, 2000: null, 3999: null, 4000: 2 });
    expect(rejects).toEqual([]);
  });

  it('has no latest row after a delete', async () => {
    const rates = enrich(stream({}))
      .latest()
      .apply((order, row) => [order.k, row?.rate ?? null]);
    const right = [...change('a', T, 1), ...change('b', T, 2), ...change('a', T + 1)];
    const { values } = await run(rates, [event('a'), event('b')], right);
    expect(Object.fromEntries(values)).toEqual({ a: null, b: 2 });
  });

  it('has its deletes rejected in a window, unless a filter drops them', async () => {
    const left = [...change('a', T, 1), ...change('a', T + 1)];
    const options = { format, time: undefined };
    const strict = await run(windowed(options), left, [event('a')]);
    expect([strict.results.length, strict.rejects]).toMatchObject([1, [{ reason: 'invalid' }]]);
    const filter = (_event, { deleted }) => !deleted;
    const filtered = await run(windowed({ ...options, filter }), left, [event('a')]);
    expect([filtered.results.length, filtered.rejects]).toEqual([1, []]);
  });
});

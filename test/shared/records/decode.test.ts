import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { decodeRecord } from '../../../shared/records/decode.js';
import { MAX_EVENTS_PER_RECORD, MAX_NESTING, MAX_UNPACKED_BYTES } from '../../../shared/records/limits.js';
import { aggregate, sealed } from './packing.js';

const decode = (data, options = {}) => decodeRecord(Buffer.from(data), 'outer', options);
/** An event's JSON, or a reject's reason and data. */
const outline = (data, options = {}) =>
  decode(data, options).map((each) => each.json ?? [each.reason, Buffer.from(each.data).toString('latin1')]);
const whole = (reason, data) => [[reason, Buffer.from(data).toString('latin1')]];
const reasons = (data) => decode(data).map((each) => each.reason);

const [A, B, C] = ['{"a":1}', '{"b":2}', '{"c":3}'];

describe('JSON records', () => {
  it.each([
    ['one object', A, [A]],
    ['a trailing line end', `${A}\r\n`, [A]],
    ['lines', `${A}\n\n${B}\r\n${C}\r`, [A, B, C]],
    ['an array', `[${A}, ${B}]`, [A, B]],
    ['an array on each line', `[${A},${B}]\n[${C}]`, [A, B, C]],
    ['an empty array', '[ ]', []],
    ['objects back to back', `${A}${B} ${C}`, [A, B, C]],
    ['an object over lines', '{\r\n  "a b": [1.10, " "]\r\n}', ['{"a b":[1.10," "]}']],
    ['several objects over lines', '{\n  "a": 1\n}\n{\n  "b": 2\n}\n', [A, B]],
    ['a byte-order mark', `\ufeff${A}`, [A]],
    ['UTF-16 with its mark', Buffer.from(`\ufeff${A}`, 'utf16le'), [A]],
    ['a real replacement character', '{"a":"\ufffd"}', ['{"a":"\ufffd"}']],
    ['brackets in strings', '[{"a":"],\\"\\\\"},{"b":1.10}]', ['{"a":"],\\"\\\\"}', '{"b":1.10}']],
    ['gzip', gzipSync(`${A}\n${B}`), [A, B]],
    ['gzip members end to end', Buffer.concat([gzipSync(`${A}\n`), gzipSync(B)]), [A, B]],
  ])('reads %s', (_name, data, events) => {
    expect(outline(data)).toEqual(events);
  });

  it.each(['{', '{"a":', '{"a":"x', 'oops', '42', 'null', '{"a":1}}', '{"a":"\xff"}'])(
    'rejects the line %j alone, wherever it is',
    (bad) => {
      const reject = ['malformed', bad];
      expect(outline(Buffer.from(`${bad}\n${A}\n${B}`, 'latin1'))).toEqual([reject, A, B]);
      expect(outline(Buffer.from(`${A}\n${bad}\n${B}`, 'latin1'))).toEqual([A, reject, B]);
      expect(outline(Buffer.from(`${A}\n${B}\n${bad}`, 'latin1'))).toEqual([A, B, reject]);
    },
  );

  it("rejects an array's bad element alone", () => {
    expect(outline(`[${A},7,${B}]`)).toEqual([A, ['malformed', '7'], B]);
  });

  it.each([
    ['nothing', ''],
    ['text', 'two\nlines'],
    ['an array without an object', '[1,2,3]'],
    ['binary data', Buffer.from([0x08, 0x96, 0x0a, 0xff])],
    ['a broken document with an object on one of its lines', `{\n  "items": [\n    ${A}\n`],
    ['an object that a stray brace cuts short', '{"a":1},"b":2}'],
    ['truncated gzip', gzipSync(A).subarray(0, -6)],
  ])('rejects %s whole', (_name, data) => {
    expect(outline(data)).toEqual(whole('malformed', data));
  });
});

describe('KPL aggregates', () => {
  it('unpacks them, with gzip inside or outside', async () => {
    expect(outline(await aggregate(A, gzipSync(B), `${C}\n${A}`))).toEqual([A, B, C, A]);
    expect(outline(gzipSync(await aggregate(A, B)))).toEqual([A, B]);
  });

  it('rejects a bad inner record alone', async () => {
    const cut = gzipSync(B).subarray(0, 12);
    expect(outline(await aggregate(A, cut, C))).toEqual([A, ...whole('malformed', cut), C]);
  });

  it('verifies the checksum', async () => {
    const data = await aggregate(A, B);
    data.write('9', data.indexOf('2}'));
    expect(decode(data)).toEqual([{ reason: 'malformed', message: expect.stringMatching(/checksum/), data }]);
  });

  it.each([
    ['no record', []],
    ['a length past the end', [0x0a, 1, 0x6b, 0x1a, 9, 0x1a, 2, 0x7b, 0x7d]],
    ['a key that is not in the table', [0x0a, 1, 0x6b, 0x1a, 6, 0x08, 5, 0x1a, 2, 0x7b, 0x7d]],
  ])('rejects one with %s', (_name, message) => {
    expect(outline(sealed(message))).toEqual(whole('malformed', sealed(message)));
  });
});

describe('limits', () => {
  const nested = (depth) => `${'{"a":'.repeat(depth)}9007199254740993${'}'.repeat(depth)}`;
  const ofSize = (bytes) => `{"a":"${'x'.repeat(bytes - 8)}"}`;

  it('takes nesting up to the limit, and rejects only the line that passes it', () => {
    const [deepest, tooDeep] = [nested(MAX_NESTING), nested(MAX_NESTING + 1)];
    expect(outline(`${deepest}\n${tooDeep}\n${A}`)).toEqual([deepest, ['too-large', tooDeep], A]);
    expect(reasons('['.repeat(1_000_000))).toEqual(['too-large']);
    expect(reasons('[\n'.repeat(1000))).toEqual(['too-large']);
  });

  it('does not count brackets in strings', () => {
    expect(reasons(`{"a":"${'['.repeat(5000)}"}`)).toEqual([undefined]);
  });

  it('unpacks up to the limit, and keeps the packed record when it is passed', () => {
    expect(reasons(gzipSync(ofSize(MAX_UNPACKED_BYTES), { level: 1 }))).toEqual([undefined]);
    const bomb = gzipSync(ofSize(MAX_UNPACKED_BYTES + 1), { level: 1 });
    expect(outline(bomb)).toEqual(whole('too-large', bomb));
  });

  it('shares that limit between the parts of an aggregate', async () => {
    const part = gzipSync(ofSize(MAX_UNPACKED_BYTES / 2 + 1), { level: 1 });
    expect(reasons(await aggregate(part, part))).toEqual(['too-large']);
  });

  it('bounds layers, events, objects and digits', () => {
    expect(reasons(`{"a":${'9'.repeat(2 ** 20 + 1)}}`)).toEqual(['too-large']);
    const layers = (count) => (count === 0 ? A : gzipSync(layers(count - 1)));
    expect(outline(layers(4))).toEqual([A]);
    expect(reasons(layers(5))).toEqual(['too-large']);
    expect(decode('{}\n'.repeat(MAX_EVENTS_PER_RECORD)).length).toBe(MAX_EVENTS_PER_RECORD);
    expect(reasons('{}\n'.repeat(MAX_EVENTS_PER_RECORD + 1))).toEqual(['too-large']);
    expect(reasons(`{"a":[${'{},'.repeat(1_000_000)}{}]}`)).toEqual(['too-large']);
  });
});

describe('decode', () => {
  it("gets each aggregated record's bytes and own partition key", async () => {
    const options = { decode: (data, { partitionKey }) => ({ n: BigInt(data[0]) << 60n, partitionKey }) };
    expect(outline(await aggregate([1], [2]), options)).toEqual([
      '{"n":1152921504606846976,"partitionKey":"key-0"}',
      '{"n":2305843009213693952,"partitionKey":"key-1"}',
    ]);
  });

  it('gets gzip as it came', () => {
    expect(outline(gzipSync(A), { decode: (data) => ({ first: data[0] }) })).toEqual(['{"first":31}']);
  });

  it('may give several events or none', () => {
    expect(outline('x', { decode: () => [{ a: 1 }, null, { b: 2 }] })).toEqual([A, B]);
    expect(outline('x', { decode: () => undefined })).toEqual([]);
  });

  const cycle = {};
  cycle.self = cycle;
  it.each([
    ['throws after changing the bytes', (data) => data.fill(0).missing(), /`decode` threw/],
    ['is asynchronous', () => Promise.reject(new Error('later')), /synchronous/],
    ['gives texts', () => ['a', 'b'], /a string/],
    ['gives bytes', (data) => data, /a Buffer/],
    ['gives a date', () => new Date(0), /plain objects/],
    ['gives a cycle', () => cycle, /circular/],
  ])('rejects the record once when it %s', (_name, fn, message) => {
    expect(decode('x', { decode: fn })).toEqual([
      { reason: 'malformed', message: expect.stringMatching(message), data: Buffer.from('x') },
    ]);
  });
});

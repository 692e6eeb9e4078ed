import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eventReader } from '../../../functions/ingest/read-event.js';
import { recordDecoder } from '../../../functions/ingest/record-decoder.js';
import { specOf } from '../../../shared/definition/unwrap.js';
import { session, stream, tumbling } from '../../../shared/index.js';
import { decodeRecord } from '../../../shared/records/decode.js';
import { stringifyJson } from '../../../shared/records/json.js';

function joinOf(options, key = 'key', windows = tumbling('1s')) {
  const side = stream({ time: 'time', ...options });
  return specOf(side.join(side).where(key).equalTo(key).window(windows));
}

const scalar = fc.constantFrom(
  1,
  -0.5,
  'x',
  'é',
  '',
  '\n',
  null,
  true,
  2n ** 70n,
  '2026-01-01',
  1_767_225_600_000,
);
const name = fc.constantFrom('a', 'b', 'a.b', 'b.c', 'a.b.c', 'c', '0', 'time', 'key', 'toString');
const objectOf = (value) => fc.dictionary(name, value, { minKeys: 3 });
const value = fc.oneof(
  scalar,
  fc.array(scalar, { maxLength: 2 }),
  objectOf(fc.oneof(scalar, objectOf(scalar))),
);
const text = objectOf(value).map((event) => stringifyJson({ time: 5, ...event }));
const record = fc.oneof(
  fc
    .tuple(text, fc.constantFrom('', '', '\n', ' ', 'x', '\n{"key":1,"time":1}'))
    .map((parts) => Buffer.from(parts.join(''))),
  text.map((text) => Buffer.from(text, 'latin1')),
  text.map((text) => gzipSync(text)),
  fc.uint8Array().map((bytes) => Buffer.concat([Buffer.from('{"'), bytes])),
);
const path = fc.constantFrom('key', 'a', 'a.b', 'a.b.c', 'a.0', 'b.c', 'toString');

test('a record gives the same events and rejects as when it is parsed in full', () => {
  const key = fc.oneof(path, fc.array(path, { minLength: 2, maxLength: 2 }));
  const options = fc.record({ time: fc.oneof(fc.constant('time'), path), id: path }, { requiredKeys: [] });
  const property = fc.property(
    key,
    options,
    fc.array(record, { minLength: 30, maxLength: 30 }),
    (key, options, records) => {
      const spec = joinOf(options, key);
      const [decode, read] = [recordDecoder(spec, 'left'), eventReader(spec, 'left')];
      const outcomeOf = (decoded) => ('reason' in decoded ? decoded : read(decoded));
      for (const data of records) {
        expect(decode(data.toString('base64'), 'k').map(outcomeOf)).toEqual(
          decodeRecord(data, 'k', spec.left).map(outcomeOf),
        );
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 30 });
});

const EVENT = { key: 'a', time: 1, other: 2 };
const decoded = (spec) => recordDecoder(spec, 'left')(btoa(JSON.stringify(EVENT)), 'k');

test('options that only name fields get only those', () => {
  expect(decoded(joinOf({}))).toEqual([{ value: { key: 'a', time: 1 }, json: JSON.stringify(EVENT) }]);
});

test.each([
  ['filter', joinOf({ filter: () => true })],
  ['map', joinOf({ map: (event) => event })],
  ['time', joinOf({ time: () => 1 })],
  ['id', joinOf({ id: () => 1 })],
  ['key', joinOf({}, () => 1)],
  [
    'gap',
    joinOf(
      {},
      'key',
      session(() => 1),
    ),
  ],
  [
    'schema',
    joinOf({ schema: { '~standard': { version: 1, vendor: 'test', validate: (value) => ({ value }) } } }),
  ],
])("a user's %s function gets the whole event", (_option, spec) => {
  expect(decoded(spec)[0].value).toEqual(EVENT);
});

test('base64 in the alphabet of URLs is read too', () => {
  const json = '{"key":"???>>>","time":1}';
  const [event] = recordDecoder(joinOf({}), 'left')(Buffer.from(json).toString('base64url'), 'k');
  expect(event.json).toBe(json);
});

test('too many events in one ASCII record are one reject that keeps it whole', () => {
  const data = Buffer.from(`{"a":1}${'\n{}'.repeat(100_000)}`);
  const [reject, ...rest] = recordDecoder(joinOf({}), 'left')(data.toString('base64'), 'k');
  expect([reject.reason, data.equals(reject.data), rest]).toEqual(['too-large', true, []]);
});

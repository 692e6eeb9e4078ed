import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { resultId } from '../../../shared/output/identity.js';
import { resultRecord } from '../../../shared/output/result.js';
import { arbitraryEvent, stored } from '../../support/stored-events.js';

// Released ids and records, spelt out as text. The product writes bytes, straight from the stored rows.

const window = fc.option(fc.record({ start: fc.maxSafeInteger(), end: fc.maxSafeInteger() }), {
  nil: undefined,
});
const matchOf = (is, side) =>
  fc.record({ is: fc.constant(is), time: fc.maxSafeInteger(), window, left: side, right: side });
const match = fc.oneof(
  matchOf('pair', fc.option(arbitraryEvent)),
  matchOf('group', fc.array(arbitraryEvent, { maxLength: 3 })),
);

function fromStorage(match) {
  const read = (side) =>
    Array.isArray(side)
      ? stored(side).events()
      : side && stored([side, { ...side, position: `${side.position.slice(0, 12)}x` }]).event(0);
  return { ...match, left: read(match.left), right: read(match.right) };
}

test('an id is the digest of the name, the key, the window and the two events', () => {
  const identity = (event) => (!event ? '' : event.id === '' ? event.position : `${event.time} ${event.id}`);
  const property = fc.property(
    fc.string({ unit: 'binary' }),
    arbitraryEvent,
    match,
    (name, { key }, match) => {
      const { window, left, right } = match;
      const events = match.is === 'pair' ? [identity(left), identity(right)] : ['', ''];
      const text = [name, key, window ? `${window.start} ${window.end}` : '', ...events].join('\n');
      const expected = createHash('sha256').update(text).digest('hex').slice(0, 32);
      expect([resultId(name, key, match), resultId(name, key, fromStorage(match))]).toEqual([
        expected,
        expected,
      ]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a record has the id, the key, the time, the window and the payloads as they were sent', () => {
  const json = (side) => (Array.isArray(side) ? `[${side.map(json).join(',')}]` : (side?.json ?? 'null'));
  const property = fc.property(arbitraryEvent, match, ({ key }, match) => {
    const { time, window, left, right } = match;
    const value = `{"left":${json(left)},"right":${json(right)}}`;
    const head = JSON.stringify({ id: 'abc', key: JSON.parse(key), time, window }).slice(0, -1);
    const records = [fromStorage(match), value].map((each) =>
      resultRecord('abc', { keyJson: key, time, window }, each),
    );
    for (const { Data } of records) expect(Buffer.from(Data).toString()).toBe(`${head},"value":${value}}`);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

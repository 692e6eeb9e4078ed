import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeRows, timerRow } from '../../../shared/state/row-format.js';
import { Rows } from '../../../shared/state/rows.js';
import { StoredEvent } from '../../../shared/state/stored-event.js';
import { arbitraryEvent, fieldsOf, stored } from '../../support/stored-events.js';

const SEEDED = { seed: 1, numRuns: 300 };
const textOf = (events) => Buffer.from(encodeRows(events)).toString();

test('rows have the layout of format 1', () => {
  const event = { side: 'left', key: '"é"', id: '', deleted: false, detailMs: 0, json: '{"a":1}' };
  const events = [
    { ...event, time: 1_767_225_600_000, at: 1_767_225_600_005, position: 's/00241' },
    { ...event, side: 'right', time: 7, at: 7, position: 's/00242', id: '"x"', detailMs: 30 },
    { ...event, side: 'right', time: -3, at: 9, position: 's/00242/00000001', deleted: true },
  ];
  expect(textOf(events)).toBe(
    's/0024\n' +
      'l\t1767225600005\t5\t0\t1\t\t"é"\t{"a":1}\n' +
      'r\t-1767225599998\t0\t30\t2\t"x"\t"é"\t{"a":1}\n' +
      'd\t2\t12\t0\t2/00000001\t\t"é"\t{"a":1}\n',
  );
  expect(textOf([timerRow('"k"', 12)])).toBe('\nl\t12\t0\t0\t\t\t"k"\t\n');
});

test('events come back whole: from a run, a copy of part of it, their own buffer, and written again', () => {
  const picked = fc.array(fc.tuple(arbitraryEvent, fc.boolean()));
  const property = fc.property(picked, fc.boolean(), (picks, hashesFirst) => {
    const events = picks.map(([event]) => event);
    const run = stored(events);
    expect(run.events().map(fieldsOf)).toEqual(events);
    expect(textOf(run.events())).toBe(textOf(events));
    if (hashesFirst) expect([...run.keyHashes]).toEqual(events.map(({ key }) => crc32(key)));

    const rows = picks.flatMap(([, isPicked], row) => (isPicked ? [row] : []));
    const some = rows.map((row) => events[row]);
    const copy = Rows.gather([{ run, rows }]);
    expect([...copy.keyHashes]).toEqual(some.map(({ key }) => crc32(key)));
    const copied = copy.events();
    expect(copied.map(fieldsOf)).toEqual(some);
    StoredEvent.compact(copied);
    expect(copied.map(fieldsOf)).toEqual(some);
  });
  fc.assert(property, SEEDED);
});

test('runs with other prefixes are gathered into one', () => {
  const property = fc.property(fc.array(fc.array(arbitraryEvent, { maxLength: 3 })), (lists) => {
    const events = lists.flat();
    const run = Rows.gather(lists.map((list) => ({ run: stored(list), rows: [...list.keys()] })));
    expect(run.events().map(fieldsOf)).toEqual(events);
    expect([...run.keyHashes]).toEqual(events.map(({ key }) => crc32(key)));
    const times = events.map(({ at }) => at);
    expect([run.firstAt, run.lastAt]).toEqual([Math.min(...times), Math.max(...times)]);
  });
  fc.assert(property, SEEDED);
});

test('keys are equal only if their whole texts are', () => {
  const keys = ['"a"', '"ab"', '"a"', 'null left s/1', 'null left s/12'];
  const run = stored(keys.map((key) => timerRow(key, 1)));
  const copy = Rows.gather([{ run, rows: [0, 1, 2, 3, 4] }]);
  expect(keys.map((_, row) => keys.map((_, other) => run.hasKeyOf(row, copy, other)))).toEqual(
    keys.map((key) => keys.map((other) => key === other)),
  );
});

test.each([
  ['', 'ends in the middle of a row'],
  ['s/\nl\t1\t0\t0\t1\t\t"k"\t{', 'ends in the middle of a row'],
  ['s/\nl\t1\t0\t0\t1\t"k"\nl\t1\t0\t0\t1\t\t"k"\t{}\n', 'lacks a field'],
])('the damaged run %j is refused', (text, message) => {
  expect(() => Rows.decode(Buffer.from(text))).toThrow(message);
});

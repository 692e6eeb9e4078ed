import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isTimeZone, readTime } from '../../../shared/records/time.js';
import { isUserError } from '../../../shared/runtime/user-error.js';

const iso = (value, options = {}) => new Date(readTime(value, options)).toISOString();

it.each([
  [1700000000, undefined, 1700000000000],
  [1700000000000, undefined, 1700000000000],
  [1700000000000999, undefined, 1700000000000],
  [1700000000000999999n, undefined, 1700000000000],
  [' 1700000000000999999 ', undefined, 1700000000000],
  ['1.7E+12', undefined, 1700000000000],
  [1700000000.001, undefined, 1700000000001],
  [999999999, undefined, 999999999],
  [1e9, undefined, 1e12],
  [1e11, undefined, 1e11],
  [1e14, undefined, 1e11],
  [1e17, undefined, 1e11],
  [-0.5, undefined, -1],
  [1.001, 's', 1001],
  [1700000000, 'ms', 1700000000],
  [-1, 'ns', -1],
  [new Date(5), 's', 5],
])('reads the number %o in unit %s', (value, timeUnit, ms) => {
  expect(readTime(value, { timeUnit })).toBe(ms);
});

it.each([
  '2026-01-31T20:00:00Z',
  '2026-01-31t20:00:00.000999z',
  '2026-01-31 20:00',
  '2026-01-31 20:00:00,000',
  '2026-01-31 20:00:00 UTC',
  '2026-01-31 21:00:00+01',
  '2026-02-01T01:30:00+0530',
  '2026-01-31T15:00:00-05:00',
  '2026-01-31T21:00:00+01:00[Europe/Paris]',
  '2026-01-31 21:00:00 Europe/Paris',
  '2026-01-31 21:00:00 +0100 CET',
  '20260131T200000Z',
  '2026/1/31 20:00:00',
  '31/01/2026 20:00',
  '31.01.2026, 20:00:00',
  '1/31/2026, 8:00:00\u202fPM',
  '31-JAN-26 20:00',
  '31st January 2026 8pm',
  'January 31, 2026 at 8:00 p.m.',
  'Sat, 31 Jan 2026 20:00:00 GMT',
  'Sat Jan 31 20:00:00 UTC 2026',
  'Sat Jan 31 2026 21:00:00 GMT+0100 (Central European Standard Time)',
  '31/Jan/2026:20:00:00 +0000',
])('reads %s', (text) => {
  expect(iso(text)).toBe('2026-01-31T20:00:00.000Z');
});

it.each([
  ['2026-01-31', {}, '2026-01-31T00:00:00.000Z'],
  ['0001-01-01', {}, '0001-01-01T00:00:00.000Z'],
  ['2024-02-29 12:05 AM', {}, '2024-02-29T00:05:00.000Z'],
  ['2016-12-31T23:59:60Z', {}, '2016-12-31T23:59:59.000Z'],
  ['04/04/2026', {}, '2026-04-04T00:00:00.000Z'],
  ['03/04/2026', { dateOrder: 'dmy' }, '2026-04-03T00:00:00.000Z'],
  ['03/04/26', { dateOrder: 'mdy' }, '2026-03-04T00:00:00.000Z'],
  ['2026-07-01 08:00:00', { timeZone: 'America/New_York' }, '2026-07-01T12:00:00.000Z'],
  ['2026-07-01 08:00:00Z', { timeZone: 'America/New_York' }, '2026-07-01T08:00:00.000Z'],
  ['2026-07-01 08:00:00', { timeZone: '-00:30' }, '2026-07-01T08:30:00.000Z'],
  ['2026-03-08 02:30:00', { timeZone: 'America/New_York' }, '2026-03-08T07:30:00.000Z'],
  ['2026-03-08 03:00:00', { timeZone: 'America/New_York' }, '2026-03-08T07:00:00.000Z'],
  ['2026-11-01 01:30:00', { timeZone: 'America/New_York' }, '2026-11-01T05:30:00.000Z'],
  ['2026-11-01 02:00:00', { timeZone: 'America/New_York' }, '2026-11-01T07:00:00.000Z'],
])('reads %s with %j', (text, options, expected) => {
  expect(iso(text, options)).toBe(expected);
});

it.each([
  ['03/04/2026', {}, /"03\/04\/2026" is ambiguous.*--date-order/],
  ['13/04/26', {}, /ambiguous/],
  ['31/01/2026', { dateOrder: 'mdy' }, /does not exist.*--date-order/],
  ['2026-02-29', {}, /does not exist/],
  ['2026-01-31T25:00:00Z', {}, /does not exist/],
  ['2026-01-31 08:00 CST', {}, /CST.*--time-zone/],
  ['2026-01-31 08:00 Mars/Olympus', {}, /not a time zone/],
  ['2026-01-31 08:00 or so', {}, /not a time/],
  [1700000000000, { timeUnit: 's' }, /1700000000000 is outside.*--time-unit/],
  ['0000-12-31', {}, /outside/],
  ['0x10', {}, /not a time/],
  [true, {}, /not a time/],
  [[5], {}, /not a time/],
  [Number.NaN, {}, /not a time/],
  [undefined, {}, /missing/],
  [' ', {}, /missing/],
])('refuses %j with %j', (value, options, message) => {
  expect(() => readTime(value, options)).toThrow(message);
});

it('knows zones', () => {
  expect(['UTC', 'Asia/Kolkata', '+05:30'].filter(isTimeZone)).toHaveLength(3);
  expect(['', 'Paris', '+25:00', 'constructor'].filter(isTimeZone)).toEqual([]);
});

it('reads back any instant as JavaScript writes it', () => {
  const dates = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
  const property = fc.property(dates, (date) => {
    expect(readTime(date.toISOString(), {})).toBe(date.getTime());
    expect(readTime(date.toUTCString(), {})).toBe(Math.floor(date.getTime() / 1000) * 1000);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

it('gives a whole number or a clear error for anything', () => {
  const pieces = fc.constantFrom(...'2026 01 31 9 - / . : T Z + e Jan pm'.split(' '), ' ');
  const nearlyTime = fc.array(pieces, { maxLength: 14 }).map((parts) => parts.join(''));
  const property = fc.property(fc.oneof(nearlyTime, fc.anything({ withBigInt: true })), (value) => {
    try {
      return Number.isSafeInteger(readTime(value, { timeZone: 'Europe/Paris' }));
    } catch (error) {
      return isUserError(error);
    }
  });
  fc.assert(property, { seed: 2, numRuns: 2000 });
});

import { gzipSync } from 'node:zlib';
import { session, stream, tumbling } from 'kinesis-join';
import { testJoin } from 'kinesis-join/testing';
import { describe, expect, it } from 'vitest';

const keyed = (type, options = { time: 't' }) =>
  stream(options)[type](stream(options)).where('k').equalTo('k');
const names = (left, right) => `${left?.n ?? '-'}${right?.n ?? '-'}`;
const minutely = keyed('leftJoin').window(tumbling('1m')).apply(names);
const event = (n, t = undefined) => ({ k: 'k', n, t });
const reasons = (join) => join.rejects().map(({ reason }) => reason);
const DAY_MS = 86_400_000;

describe.each([0, Date.UTC(2024, 0, 1), Date.UTC(2200, 0, 1)])('with events from %d', (start) => {
  it('closes a window when the watermark reaches its last millisecond', async () => {
    const join = testJoin(minutely);
    await join.sendLeft(event('a', start + 1000));
    expect(join.watermark()).toBeNull();
    await join.sendRight(event('x', start + 2000));
    await join.advanceWatermark(start + 59_998);
    expect(join.results()).toEqual([]);
    await join.advanceWatermark(new Date(start + 59_999));
    const window = { start, end: start + 60_000 };
    expect(join.results()).toEqual([
      { id: expect.any(String), key: 'k', time: start + 59_999, window, value: 'ax' },
    ]);
    await join.sendRight(event('y', start + 3000));
    expect(join.rejects()).toMatchObject([{ reason: 'late', side: 'right', event: { n: 'y' } }]);
  });

  it('closes it by the clock, idleTimeout and outOfOrderness after its end', async () => {
    const join = testJoin(minutely);
    await join.sendLeft(event('a', start + 1000));
    await join.advanceClock('93999ms');
    expect(join.values()).toEqual([]);
    await join.advanceClock('1ms');
    expect(join.values()).toEqual(['a-']);
  });

  it('makes nothing late when one side is sent whole before the other', async () => {
    const join = testJoin(minutely);
    await join.sendLeft(event('a', start));
    await join.sendLeft(event('b', start + 3 * DAY_MS));
    await join.sendRight(event('x', start));
    await join.advanceClock('2m');
    expect([join.values(), join.rejects()]).toEqual([['ax', 'b-'], []]);
  });
});

it('lets events close windows, and flush the rest', async () => {
  const join = testJoin(minutely);
  await join.sendLeft(event('a', 0), event('b', 65_000));
  await join.sendRight(event('x', 0), event('y', 65_000));
  expect([join.values(), join.watermark()]).toEqual([['ax'], 59_999]);
  await join.flush();
  expect(join.values()).toEqual(['ax', 'by']);
});

it('keeps state through a leap of years', async () => {
  const join = testJoin(keyed('join').window(session('1h')).apply(names));
  await join.sendLeft(event('a', '2024-01-01T00:00:00Z'));
  await join.sendRight(event('x', '2024-01-01T00:01:00Z'));
  await join.advanceClock('4000d');
  expect(join.values()).toEqual(['ax']);
});

it('keeps state when the clock leaps by centuries between two events', async () => {
  const join = testJoin(minutely);
  await join.sendLeft(event('a', 0));
  await join.sendLeft(event('b', '2200-01-01T00:00:00Z'));
  await join.flush();
  expect(join.values()).toEqual(['a-', 'b-']);
});

it('has future events and replays once the clock is set', async () => {
  const join = testJoin(minutely, { now: '2026-06-01T12:00:00Z' });
  await join.sendLeft(event('a', '2024-01-01T00:00:00Z'), event('b', '2026-06-01T12:16:00Z'));
  await join.advanceClock('1d');
  expect([join.values(), reasons(join)]).toEqual([[], ['future']]);
  await join.flush();
  expect(join.values()).toEqual(['a-']);
});

describe('on arrival time', () => {
  it('takes steps in order, and answers at once', async () => {
    const join = testJoin(keyed('leftJoin', {}).latest().apply(names));
    await join.sendLeft(event('a'));
    await join.sendRight(event('x'), event('y'));
    await join.sendLeft(event('b'));
    await join.sendRight(event('z'));
    await join.sendLeft(event('c'));
    expect(join.values()).toEqual(['a-', 'by', 'cz']);
    await expect(join.advanceWatermark(0)).rejects.toThrow('Use advanceClock()');
  });

  it('measures retention to the millisecond', async () => {
    const join = testJoin(keyed('fullJoin', {}).unwindowed({ retention: '1h' }).apply(names));
    await join.sendLeft(event('a'));
    await join.advanceClock('1h');
    await join.sendRight(event('x'));
    await join.advanceClock('1ms');
    await join.sendRight(event('y'));
    await join.advanceClock('2h');
    expect(join.values()).toEqual(['ax', '-y']);
  });
});

it('takes raw records, and lists rejects in the order of their steps', async () => {
  const join = testJoin(minutely);
  await join.sendRecord('left', gzipSync(JSON.stringify(event('a', '2024-01-01T00:00:00Z'))));
  await join.sendRecord('right', '{"k":');
  await join.sendRight(event('x', 'soon'));
  await join.sendRight({ t: '2024-01-01T00:00:00Z' });
  await join.flush();
  expect([join.values(), reasons(join)]).toEqual([['a-'], ['malformed', 'bad-time', 'no-key']]);
});

it('gives decode the partition key, and keeps long integers', async () => {
  const side = stream({
    time: 't',
    decode: (_, { partitionKey }) => ({ k: partitionKey, t: 0, n: 2n ** 70n }),
  });
  const join = testJoin(side.antiJoin(side).where('k').equalTo('k').between('0s', '1s'));
  await join.sendRecord('left', 'x', { partitionKey: 'p' });
  await join.flush();
  expect(join.results()).toMatchObject([{ key: 'p', value: { left: { n: 2n ** 70n }, right: null } }]);
});

it('keeps steps in order without await, but refuses to be read meanwhile', async () => {
  const join = testJoin(minutely);
  const steps = [join.sendLeft(event('a', 0)), join.sendRight(event('x', 0)), join.flush()];
  expect(() => join.results()).toThrow('Await each');
  await Promise.all(steps);
  expect(join.values()).toEqual(['ax']);
});

it('names a mistake, and goes on after it', async () => {
  expect(() => testJoin(stream({}))).toThrow('is a stream, not a join');
  expect(() => testJoin(minutely, { now: 'noon' })).toThrow('now is "noon"');
  expect(() => testJoin(minutely, { clock: 0 })).toThrow('no option "clock"');
  const join = testJoin(minutely);
  await expect(join.advanceClock(1000)).rejects.toThrow('not a duration');
  await expect(join.advanceClock('-1s')).rejects.toThrow('cannot be negative');
  await expect(join.advanceWatermark('1m')).rejects.toThrow('The watermark is "1m"');
  await expect(join.sendLeft('{}')).rejects.toThrow('use sendRecord()');
  await expect(join.sendRecord('top', '{}')).rejects.toThrow('left, right');
  await join.flush();
  expect([join.results(), join.rejects()]).toEqual([[], []]);
});

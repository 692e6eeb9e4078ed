import { describe, expect, test } from 'vitest';
import { describeBill } from '../../../lib/cli/cost/cost.js';
import { billOf, dynamoDollarsOf, fewestShards, meter } from '../../../lib/cost/bill.js';
import { DynamoMeter } from '../../../lib/cost/meter.js';
import { MANAGED_FLINK_FLOOR } from '../../../lib/cost/prices.js';
import { generate } from '../../../lib/cost/workload.js';
import { ManualClock } from '../../../lib/testing/memory/clock.js';
import { MemoryDynamo } from '../../../lib/testing/memory/dynamo.js';
import { Table } from '../../../shared/state/table.js';

describe("the meter follows DynamoDB's rounding", () => {
  function setUp() {
    const clock = new ManualClock(0);
    const meter = new DynamoMeter(new MemoryDynamo(), clock);
    return { meter, table: new Table({ dynamo: meter.api, clock }, 'state') };
  }
  // The names and the two keys take seven bytes.
  const itemOf = (sk, bytes) => ({ pk: 'p', sk, d: new Uint8Array(bytes - 7) });

  test('each item pays for each started kilobyte', async () => {
    const { meter, table } = setUp();
    await table.putAll([itemOf('a', 1024), itemOf('b', 1025), itemOf('c', 10)]);
    expect(meter.writeUnits).toBe(4);
  });

  test('an update pays for the whole item, also when its condition fails', async () => {
    const { meter, table } = setUp();
    await table.put(itemOf('a', 3000));
    await table.update({ pk: 'p', sk: 'a' }, { d: 1 }, [['pk', 'absent']]);
    await table.update({ pk: 'p', sk: 'a' }, { d: 1 }, [['pk', 'exists']]);
    expect(meter.writeUnits).toBe(9);
  });

  test('a query rounds its total, and an empty read costs a unit', async () => {
    const { meter, table } = setUp();
    await table.putAll(['a', 'b', 'c'].map((sk) => itemOf(sk, 1400)));
    for await (const _item of table.query('p'));
    await table.get({ pk: 'p', sk: 'none' });
    expect(meter.readUnits).toBe(3);
  });

  test('storage runs until the TTL', async () => {
    const { meter, table } = setUp();
    await table.put({ ...itemOf('a', 2 ** 18), expiresAt: 365 * 3600 });
    expect(meter.dollars().storage / (0.25 / 4096 / 2)).toBeCloseTo(1, 2);
  });
});

test('the workload has its rate and size, in order of arrival, with some disorder', () => {
  const events = [...generate({ eventsPerSecond: 100, eventBytes: 1000 }, 0, 10)];
  const times = events.map(({ json }) => JSON.parse(json).ts);
  const arrivals = events.map(({ arrivalMs }) => arrivalMs);
  expect(events).toHaveLength(1000);
  expect(events.every(({ json }) => Math.abs(json.length - 1000) < 40)).toBe(true);
  expect(arrivals).toEqual(arrivals.toSorted((a, b) => a - b));
  expect(times).not.toEqual(times.toSorted((a, b) => a - b));
});

test('shards are counted by records and by bytes', () => {
  expect(fewestShards({ kind: 'tumbling', eventsPerSecond: 10_000, eventBytes: 200 })).toEqual({
    left: 5,
    right: 5,
  });
  expect(fewestShards({ kind: 'latest', eventsPerSecond: 100, eventBytes: 50_000 })).toEqual({
    left: 5,
    right: 1,
  });
});

test('an interval join at 1,000 events a second stays within its DynamoDB budget', async () => {
  const traffic = { kind: 'interval', eventsPerSecond: 1000, eventBytes: 200 };
  const usage = await meter(traffic, 40);
  expect([usage.events, usage.results]).toEqual([40_000, 20_000]);
  expect((dynamoDollarsOf(usage) / usage.events) * 1e6).toBeLessThan(0.07);
});

test.each(['latest', 'as-of'])('a steady %s join does not keep an invocation waiting', async (kind) => {
  const usage = await meter({ kind, eventsPerSecond: 10, eventBytes: 200 }, 300);
  // It may stay until the flow counts as steady, and after its end.
  expect(usage.watermark.sleptSeconds).toBeLessThan(75);
});

test('many busy shards do not each nudge after every batch', async () => {
  const usage = await meter({ kind: 'interval', eventsPerSecond: 100, eventBytes: 200, shards: 10 }, 90);
  expect(usage.results).toBe(4500);
  expect(usage.watermark.invocations).toBeLessThan(usage.ingest.invocations * 0.65);
});

test('the bill adds up, and says which part is an estimate', () => {
  const idle = { invocations: 0, cpuSeconds: 0, calls: 0, sleptSeconds: 0 };
  const usage = {
    events: 3600,
    results: 0,
    resultBytes: 0,
    dynamoDollars: { writes: 0.01, reads: 0, storage: 0 },
    ingest: idle,
    watermark: { ...idle, sleptSeconds: 3600 },
  };
  const traffic = { kind: 'tumbling', eventsPerSecond: 1, eventBytes: 200 };
  const text = describeBill(traffic, billOf(traffic, usage, 3600));
  expect(MANAGED_FLINK_FLOOR).toBeCloseTo(165.6);
  expect(text).toMatch(
    /DynamoDB +\$7\.30 .*\n +Lambda +\$35\.04 +an estimate.*\n +CloudWatch +\$2\.20 .*\n +The join +\$44\.54/,
  );
  expect(text).toMatch(/Kinesis +\$32\.89/);
  expect(text).toContain('in a tumbling join');
  expect(describeBill({ ...traffic, kind: 'interval' }, billOf(traffic, usage, 3600))).toContain(
    'in an interval join',
  );
});

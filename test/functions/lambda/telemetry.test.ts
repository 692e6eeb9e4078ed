import { afterEach, expect, test, vi } from 'vitest';
import { PowertoolsTelemetry } from '../../../functions/lambda/telemetry.js';

afterEach(() => vi.restoreAllMocks());

function start() {
  const lines = [];
  for (const stream of [process.stdout, process.stderr]) {
    vi.spyOn(stream, 'write').mockImplementation((text) => lines.push(JSON.parse(String(text))) > 0);
  }
  const time = { ms: 0 };
  return { lines, time, telemetry: new PowertoolsTelemetry('Shop', 'PaidOrders', { nowMs: () => time.ms }) };
}

test("sums an invocation's counts into one line, and writes none for zeros", () => {
  const { lines, telemetry } = start();
  telemetry.metric('Rejects', 0);
  telemetry.publish();
  expect(lines).toEqual([]);

  for (let batch = 0; batch < 250; batch++) telemetry.metric('Results', 2);
  telemetry.metric('Rejects', 1);
  telemetry.publish();
  telemetry.publish();
  expect(lines).toMatchObject([{ service: 'PaidOrders', stack: 'Shop', Results: 500, Rejects: 1 }]);
  expect(lines[0]._aws.CloudWatchMetrics).toMatchObject([
    { Namespace: 'KinesisJoin', Dimensions: [['service', 'stack']] },
  ]);
});

test('writes what alarms wait for at once, a lag of zero included', () => {
  const { lines, telemetry } = start();
  telemetry.metric('WatermarkLag', 0);
  telemetry.metric('DataLoss', 1);
  expect(lines).toMatchObject([{ WatermarkLag: 0 }, { DataLoss: 1, stack: 'Shop' }]);
});

test('repeats a warning about one subject once a minute', () => {
  const { lines, time, telemetry } = start();
  for (; time.ms <= 60_000; time.ms += 500) {
    for (const shard of ['a', 'b']) telemetry.warn('Behind', { shard, byMs: time.ms });
  }
  expect(lines.map((line) => Object.values(line.details))).toEqual([
    ['a', 0],
    ['b', 0],
    ['a', 60_000],
    ['b', 60_000],
  ]);
});

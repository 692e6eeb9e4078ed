import { DynamoMeter } from '../../lib/cost/meter.js';
import { TYPICAL_TABLE_KEYS, typicalJoin } from '../../lib/cost/typical-joins.js';
import { batchesOf, countingStack, cpuSecondsOf, feed, WORKLOAD } from './traffic.js';

function usedBytes() {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

const PAUSE_SECONDS_BEFORE_END = 10;

async function play({ kind, eventsPerSecond, seconds }) {
  const { stack } = countingStack(typicalJoin(kind));
  const meter = new DynamoMeter(stack.dynamo, stack.clock);
  Object.assign(stack.services, { dynamo: meter.api });
  const workload = {
    ...WORKLOAD,
    eventsPerSecond,
    tableKeys: kind === 'latest' ? TYPICAL_TABLE_KEYS : undefined,
  };
  const pauseAtMs = stack.clock.nowMs() + (seconds - PAUSE_SECONDS_BEFORE_END) * 1000;
  const totals = { events: 0, cpuSeconds: 0 };
  let beforeColdStart = null;
  for (const batch of batchesOf(seconds, workload)) {
    if (!beforeColdStart && batch.atMs > pauseAtMs) {
      const warmBytes = usedBytes();
      stack.restart();
      const { writes, reads, storage } = meter.dollars();
      beforeColdStart = {
        ...totals,
        memoryBytes: warmBytes - usedBytes(),
        dollars: writes + reads + storage,
        readUnits: meter.readUnits,
      };
    }
    const before = process.cpuUsage();
    await feed(stack, batch);
    totals.cpuSeconds += cpuSecondsOf(before);
    totals.events += batch.event.Records.length;
  }
  // A window is read only when it closes.
  await stack.invoke({ action: 'flush' });
  const { events, cpuSeconds, dollars, memoryBytes, readUnits } = beforeColdStart;
  return {
    cpuMicrosPerEvent: (cpuSeconds / events) * 1e6,
    dollarsPerMillion: (dollars / events) * 1e6,
    warmMegabytes: memoryBytes / 1e6,
    coldStartReadUnits: meter.readUnits - readUnits,
  };
}

/** One join at three sizes. Near its end it gets a cold start, whose memory and reads are the ones reported. */
export async function growth({ kind }) {
  const base = { kind, eventsPerSecond: 400, seconds: 180 };
  await play(base);
  return {
    base: await play(base),
    tenTimesTheRate: await play({ ...base, eventsPerSecond: base.eventsPerSecond * 10 }),
    tenTimesTheHistory: await play({ ...base, seconds: base.seconds * 10 }),
  };
}

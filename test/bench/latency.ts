import { setTimeout as sleep } from 'node:timers/promises';
import { KinesisClient, PutRecordsCommand } from '@aws-sdk/client-kinesis';
import { typicalJoin } from '../../lib/cost/typical-joins.js';
import { generate } from '../../lib/cost/workload.js';
import { localClientConfig } from '../../lib/local/client-config.js';
import { LiveStack } from '../../lib/local/live-stack.js';
import { WORKLOAD } from './traffic.js';

const SEND_EVERY_MS = 100;

/** An interval join on the embedded stack, in real time. A pair is due once both sides' watermarks have reached it. */
export async function latency({ seconds }) {
  const spec = typicalJoin('interval');
  const received = [];
  const errors = [];
  const take = async (_shardId, batch) => {
    for (const { data } of batch)
      received.push({ time: JSON.parse(Buffer.from(data).toString()).time, atMs: Date.now() });
  };
  const stack = await LiveStack.start(spec, {
    port: 0,
    results: { take, resumeAfter: async () => undefined },
    onError: (error) => errors.push(error),
  });
  const client = new KinesisClient(localClientConfig(stack.url));

  const startMs = Date.now() + 1000;
  const events = [...generate(WORKLOAD, startMs, seconds)];
  const rises = { left: [], right: [] };
  for (let next = 0, dueMs = startMs; next < events.length; dueMs += SEND_EVERY_MS) {
    await sleep(Math.max(0, dueMs - Date.now()));
    const first = next;
    while (next < events.length && events[next].arrivalMs <= dueMs) next++;
    for (const side of ['left', 'right']) {
      const batch = events.slice(first, next).filter((event) => event.side === side);
      if (batch.length === 0) continue;
      const newest = Math.max(...batch.map(({ json }) => JSON.parse(json).ts));
      // The planned time, not the actual one: a sender that is held up must not hide the delay.
      rises[side].push({ watermark: newest - spec[side].outOfOrdernessMs - 1, sentAtMs: dueMs });
      const Records = batch.map(({ key, json }) => ({ PartitionKey: key, Data: Buffer.from(json) }));
      await client.send(new PutRecordsCommand({ StreamName: side, Records }));
    }
  }
  await sleep(5000);
  client.destroy();
  await stack.stop();
  if (errors.length > 0) throw errors[0];

  const madeDueAtMs = (time) =>
    Math.max(
      ...Object.values(rises).map(
        (ofSide) => ofSide.find(({ watermark }) => watermark >= time)?.sentAtMs ?? Infinity,
      ),
    );
  const dueCount = events.filter(
    ({ side, json }) => side === 'right' && madeDueAtMs(JSON.parse(json).ts) < Infinity,
  ).length;
  if (received.length !== dueCount)
    throw new Error(`${dueCount} results were due, and ${received.length} came.`);
  const latenciesMs = received.map(({ time, atMs }) => atMs - madeDueAtMs(time)).sort((a, b) => a - b);
  const percentile = (share) => latenciesMs[Math.ceil(latenciesMs.length * share) - 1];
  return { results: received.length, p50Ms: percentile(0.5), p99Ms: percentile(0.99) };
}

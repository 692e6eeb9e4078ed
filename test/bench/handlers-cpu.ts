import { sequenceStep } from '../../lib/cost/metered-run.js';
import { typicalJoin } from '../../lib/cost/typical-joins.js';
import { generate } from '../../lib/cost/workload.js';
import { lambdaEvent } from '../../lib/local/lambda-event.js';
import { MemoryStack } from '../../lib/testing/memory/stack.js';

export const START_MS = Date.UTC(2026, 0, 1);
export const WORKLOAD = { eventsPerSecond: 1000, eventBytes: 200 };

export function cpuSecondsOf(since) {
  const { user, system } = process.cpuUsage(since);
  return (user + system) / 1e6;
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Lambda's events for the workload: one batch a second from each side's one shard. */
export function* batchesOf(seconds, workload = WORKLOAD) {
  const waiting = { left: [], right: [] };
  let sequenceNumber = 49n * 10n ** 54n;
  let dueMs = START_MS + 1000;
  function* deliver() {
    for (const [side, records] of Object.entries(waiting)) {
      if (records.length === 0) continue;
      // Through JSON, as the runtime hands it over: strings that were built in pieces are slower to read.
      yield {
        atMs: dueMs,
        event: JSON.parse(JSON.stringify(lambdaEvent(side, 'shardId-000000000000', records.splice(0)))),
      };
    }
    dueMs += 1000;
  }
  let index = 0;
  for (const { side, key, arrivalMs, json } of generate(workload, START_MS, seconds)) {
    while (arrivalMs >= dueMs) yield* deliver();
    sequenceNumber += sequenceStep(index++);
    waiting[side].push({
      sequenceNumber: String(sequenceNumber),
      partitionKey: key,
      data: Buffer.from(json),
      arrivalMs,
    });
  }
  yield* deliver();
}

/** The in-memory stack, with an output stream that counts records and drops them. */
export function countingStack(spec, options = {}) {
  const output = { results: 0 };
  const putRecords = async ({ Records }) => {
    output.results += Records.length;
    return { Records: Records.map(() => ({ SequenceNumber: '1' })) };
  };
  const intercept = (services) => ({ ...services, kinesis: { ...services.kinesis, putRecords } });
  return { stack: new MemoryStack(spec, { nowMs: START_MS, intercept, ...options }), output };
}

export async function feed(stack, { atMs, event }) {
  stack.clock.advance(atMs - stack.clock.nowMs());
  await stack.handlers.ingest(event);
  await stack.answerNudges();
}

/** Without `kind`, the pass only parses Lambda's events, which is the runtime's work and not the handlers'. */
async function pass(payloads, kind) {
  const { stack, output } = countingStack(typicalJoin(kind ?? 'tumbling'));
  const before = process.cpuUsage();
  for (const payload of payloads) {
    const batch = JSON.parse(payload.toString());
    if (kind) await feed(stack, batch);
  }
  await stack.invoke({ action: 'flush' });
  return { cpuSeconds: cpuSecondsOf(before), results: output.results };
}

/** CPU time of all threads. As for Flink, it is that of the fastest pass: other work on the machine only ever adds. */
export async function handlersCpu({ kind, seconds }) {
  let events = 0;
  // Kept as bytes: a function holds one batch, and the collector would go through all of these again and again.
  const payloads = Array.from(batchesOf(seconds), (batch) => {
    events += batch.event.Records.length;
    return Buffer.from(JSON.stringify(batch));
  });
  const passes = [];
  const parsePasses = [];
  while (passes.length < 4) {
    passes.push(await pass(payloads, kind));
    parsePasses.push(await pass(payloads));
  }
  const fastest = (all) => Math.min(...all.map(({ cpuSeconds }) => cpuSeconds));
  return { events, results: passes[0].results, cpuSeconds: fastest(passes) - fastest(parsePasses) };
}

export async function parseCpu({ seconds }) {
  const lines = Array.from(generate(WORKLOAD, START_MS, seconds), ({ json }) => Buffer.from(json).toString());
  const passes = Array.from({ length: 5 }, () => {
    const before = process.cpuUsage();
    for (const line of lines) JSON.parse(line);
    return cpuSecondsOf(before);
  });
  return { events: lines.length, cpuSeconds: Math.min(...passes) };
}

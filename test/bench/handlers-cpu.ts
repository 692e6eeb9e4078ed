import { setImmediate as nextTurn } from 'node:timers/promises';
import { typicalJoin } from '../../lib/cost/typical-joins.js';
import { generate } from '../../lib/cost/workload.js';
import { batchesOf, countingStack, cpuSecondsOf, feed, START_MS, WORKLOAD } from './traffic.js';

/** Whole windows, so that every pass has the same results. */
const PAUSE_SECONDS = 180;
const DAY_MS = 86_400_000;

/** Functions need every event parsed in full, at ingest and again for its result. */
function withOwnFunctions(spec) {
  const sideOf = (options) => ({ ...options, key: (event) => event.key, time: (event) => event.ts });
  const compute = (left, right) => ({ key: left.key, ordered: left.amount, paid: right.amount });
  return { ...spec, left: sideOf(spec.left), right: sideOf(spec.right), result: { flat: false, compute } };
}

async function cpuSecondsFor(payloads, handle, finish = async () => undefined) {
  // Flink's pass begins with a collection. In V8 a forced one throws compiled code away, so ours does not.
  const before = process.cpuUsage();
  for (const payload of payloads) {
    await handle(JSON.parse(payload.toString()));
    await nextTurn();
  }
  await finish();
  return cpuSecondsOf(before);
}

/** Each pass is the next stretch of traffic for the same warm handlers, through to its last result. */
export function handlerPasses({ kind, seconds, withFunctions }) {
  const spec = typicalJoin(kind);
  const { stack, output } = countingStack(withFunctions ? withOwnFunctions(spec) : spec);
  let startMs = START_MS;
  return async () => {
    let events = 0;
    // Kept as bytes: a function holds one batch, and the collector would go through all of these again and again.
    const payloads = Array.from(batchesOf(seconds, WORKLOAD, startMs), (batch) => {
      events += batch.event.Records.length;
      return Buffer.from(JSON.stringify(batch));
    });
    startMs += (seconds + PAUSE_SECONDS) * 1000;
    output.results = 0;
    // The table is not the functions' memory, and should not grow in it.
    stack.dynamo.deleteExpired(startMs + 30 * DAY_MS);
    const wholeSeconds = await cpuSecondsFor(
      payloads,
      (batch) => feed(stack, batch),
      () => stack.invoke({ action: 'flush' }),
    );
    // Parsing Lambda's event is the runtime's work, and not the handlers'.
    const runtimeSeconds = await cpuSecondsFor(payloads, () => undefined);
    return { events, results: output.results, cpuSeconds: wholeSeconds - runtimeSeconds };
  };
}

export function parsePasses({ seconds }) {
  const lines = Array.from(generate(WORKLOAD, START_MS, seconds), ({ json }) => Buffer.from(json).toString());
  return () => {
    const before = process.cpuUsage();
    for (const line of lines) JSON.parse(line);
    return { events: lines.length, results: 0, cpuSeconds: cpuSecondsOf(before) };
  };
}

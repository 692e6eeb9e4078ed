import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { localDisk } from '../../functions/lambda/local-disk.js';
import { typicalJoin } from '../../lib/cost/typical-joins.js';
import { generate } from '../../lib/cost/workload.js';
import { folder } from './processes.js';
import { countingStack, DEFAULT_DEPLOYMENT, inBatches, lookUpInputs, START_MS, WORKLOAD } from './traffic.js';

const ROWS_PER_SECOND = 5000;
const LOOK_UP_SECONDS = 100;
const INVOCATION_MS = 300_000;
const SCHEDULE_MS = 60_000;

/** A bucket in files, so that only the functions' own memory counts. */
function fileBucket(root, onCall) {
  const pathOf = (key) => join(root, encodeURIComponent(key));
  mkdirSync(root, { recursive: true });
  return {
    putObject: async ({ Key, Body }) => writeFileSync(pathOf(Key), Body),
    async getObject({ Key, Range }) {
      onCall();
      const [, first = 0, last = Infinity] = /^bytes=(\d+)-(\d+)$/.exec(Range ?? '') ?? [];
      return { Body: readFileSync(pathOf(Key)).subarray(Number(first), Number(last) + 1) };
    },
    listObjectsV2: async () => ({}),
    deleteObjects: async ({ Delete }) => {
      for (const { Key } of Delete.Objects) rmSync(pathOf(Key), { force: true });
      return {};
    },
  };
}

/** The rows at an even pace, and then events that look them up. */
function* traffic({ rows, hasOneTime }, firstMs) {
  let row = 0;
  for (const event of generate(
    { ...WORKLOAD, inputs: lookUpInputs(1000, rows, 0) },
    START_MS,
    LOOK_UP_SECONDS,
  )) {
    const arrivalMs = firstMs + Math.floor((1000 * row++) / ROWS_PER_SECOND);
    const json = event.json.replace(`"ts":${START_MS}`, `"ts":${hasOneTime ? firstMs : arrivalMs}`);
    yield row > rows ? event : { ...event, arrivalMs, json };
  }
}

/** An `asOf` with the default memory. The rows have their own times or, as from one transaction, all the same. */
export async function largeTable({ rows, hasOneTime }) {
  const root = join(folder, `large-table-${process.pid}`);
  const firstMs = START_MS - (1000 * rows) / ROWS_PER_SECOND - SCHEDULE_MS;
  const totals = { seconds: 0, longestInvocationSeconds: 0 };
  let tickedAtMs = 0;
  // Only once the traffic has ended may the work's own time move the clock.
  let isTicking = false;
  function tick() {
    const elapsedMs = Math.floor(performance.now() - tickedAtMs);
    if (isTicking) stack.clock.advance(elapsedMs);
    tickedAtMs += elapsedMs;
  }
  const { stack, output } = countingStack(
    { ...typicalJoin('as-of'), mode: 'live' },
    { deployment: DEFAULT_DEPLOYMENT, nowMs: firstMs },
    { s3: fileBucket(join(root, 'bucket'), tick), disk: localDisk(join(root, 'disk')) },
  );
  async function invoke(action) {
    const beganAtMs = performance.now();
    tickedAtMs = beganAtMs;
    const invocation = { getRemainingTimeInMillis: () => beganAtMs + INVOCATION_MS - performance.now() };
    const report = await stack.handlers.watermark({ action }, invocation);
    const seconds = (performance.now() - beganAtMs) / 1000;
    totals.seconds += seconds;
    totals.longestInvocationSeconds = Math.max(totals.longestInvocationSeconds, seconds);
    return report;
  }

  try {
    let lookUps = 0;
    let scheduledMs = firstMs;
    for (const { atMs, event } of inBatches(traffic({ rows, hasOneTime }, firstMs), firstMs)) {
      stack.clock.advance(atMs - stack.clock.nowMs());
      await stack.handlers.ingest(event);
      if (atMs > START_MS) lookUps += event.Records.length;
      if (atMs > START_MS || atMs < scheduledMs + SCHEDULE_MS) continue;
      scheduledMs = atMs;
      await invoke('schedule');
    }
    isTicking = true;
    do stack.restart();
    while (!(await invoke('flush')).caughtUp);
    if (output.results !== lookUps) throw new Error(`${lookUps} events gave ${output.results} results.`);
    return { results: lookUps, ...totals, peakMegabytes: process.resourceUsage().maxRSS / 1000 };
  } finally {
    rmSync(root, { recursive: true, force: true });
  }
}

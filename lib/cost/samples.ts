import { BUFFER_SHARE_OF_MEMORY } from '../../functions/lambda/settings.js';
import { RANGE_SHARE_OF_BUDGET } from '../../functions/watermark/buffers/buffer.js';
import type { JoinSpec } from '../../shared/definition/spec.js';
import { inputsOf, stepsOf } from '../../shared/definition/steps.js';
import { looksBackShortly } from '../../shared/joins/look-back.js';
import { compress } from '../../shared/state/blob.js';
import { MIN_OBJECT_BYTES } from '../../shared/state/bucket.js';
import { diskBytesOf } from '../cdk/defaults.js';
import { ASSUMED, bytesInBatch, LIMITS } from './assumptions.js';
import { type Entry, isByKey, isOfRuns, nameOf, scaled, sumOf } from './ledger.js';
import { MeteredRun, START_MS, type Usage } from './metered-run.js';
import { ROW_OVERHEAD_BYTES, type Sizing } from './sizing.js';
import { fullAgeMsOf, lookBackMsOf, periodMsOf, sourcesOf, type Traffic } from './traffic.js';
import { generate, pairedInputs, type Source } from './workload.js';

/*
 * A day of heavy traffic is too much to run. So a sample has one event for every so many, with keys, memory and disk
 * cut alike, and its bytes, its CPU time and its items by key count that many times. Two samples make a bill: one at
 * the real pace, for what batches cost, and one at the real age, for what the state costs.
 */

/** Compressed. It is still an object, so that a thinned batch is stored as the real one is. */
const THINNED_BATCH_BYTES = 1.25 * MIN_OBJECT_BYTES;
/** A run is written this often at the least, so a sample of this length has its share of them. */
const CYCLE_SECONDS = 300;
/** Enough where there are no runs, and the schedule is the longest cycle. */
const SHORT_CYCLE_SECONDS = 120;
const MAX_PACED_SECONDS = 1800;
const MIN_WARM_SECONDS = 60;
const MAX_WARM_SECONDS = 300;
const MIN_BATCHES_PER_SHARD = 12;
const MAX_PACED_TABLE_KEYS = 5000;
const MIN_SAMPLED_SHARDS = 5;
/** A batch, with the look that follows it, takes as long to run as this many events. */
const EVENTS_PER_BATCH_OF_WORK = 15;
const PACED_WORK = 300_000;
const QUIET_WORK = 3000;
/** The busier the join, the more of its bill is CPU time, which a small sample overstates. */
const agedEventsAt = (eventsPerSecond: number) => Math.min(120_000, 20_000 + 40 * eventsPerSecond);
const AGED_ROUNDS = 50;
const MEASURED_SHARE_OF_AGE = 1 / 8;
const MAX_AGED_WINDOW_MS = 150_000;
/** The size of the events that the budgets above are counted in. */
const USUAL_EVENT_BYTES = 200;

const effortPerEvent = ({ eventBytes }: Traffic) => (3 + eventBytes / USUAL_EVENT_BYTES) / 4;

const needsNoRuns = (spec: JoinSpec) => stepsOf(spec).every(({ shape }) => looksBackShortly(shape));

const fillsUpSoon = (step: JoinSpec) =>
  looksBackShortly(step.shape) || lookBackMsOf(step) <= MAX_WARM_SECONDS * 1000;

/** How long a step takes to give results at their full rate, where a long look-back's partners are near. */
function warmSecondsOf(step: JoinSpec): number {
  const trailMs = Math.max(step.left.outOfOrdernessMs, step.right.outOfOrdernessMs);
  return Math.min(MAX_WARM_SECONDS, (fillsUpSoon(step) ? lookBackMsOf(step) : trailMs) / 1000);
}

const byName = <Each extends Source>(sources: readonly Each[], figure: (source: Each) => number) =>
  Object.fromEntries(sources.map((source) => [source.name, figure(source)]));

function compressedEventBytes({ eventBytes }: Traffic): number {
  const texts = Array.from(
    generate({ inputs: pairedInputs(64), eventBytes }, START_MS, 1),
    ({ json }) => json,
  );
  return compress(Buffer.from(texts.join(''))).length / texts.length;
}

export function deploymentOf({ props }: Sizing, thinning: number) {
  return {
    keyGroups: props.keyGroups,
    batchingWindowMs: props.maxBatchingWindow * 1000,
    bufferBytes: Math.ceil((props.memorySize * 2 ** 20 * BUFFER_SHARE_OF_MEMORY) / thinning),
    diskBytes: Math.ceil(diskBytesOf(props.ephemeralStorageSize) / thinning),
  };
}

/** These do not grow with the shards, since batches of many shards share looks. */
const isShared = (entry: Entry) =>
  entry.by === 'watermark' &&
  (isOfRuns(entry) ||
    entry.subject === 'frontier' ||
    ['invocations', 'ListShards', 'wake', 'sleep'].includes(entry.action));

/** A young join with real batches, on all its shards or as many as the effort allows. */
async function pacedSample(traffic: Traffic, sizing: Sizing, effort: number): Promise<Usage> {
  const { spec, eventBytes } = traffic;
  const { shards, props } = sizing;
  const fullBatch = Math.min(LIMITS.batchRecords, LIMITS.batchBytes / bytesInBatch(eventBytes));
  const thinnedBatch = Math.max(1, THINNED_BATCH_BYTES / compressedEventBytes(traffic)) * Math.max(1, effort);
  const sources = sourcesOf(traffic).map((source) => {
    const shardCount = shards[source.name] as number;
    const batch = Math.min(fullBatch, (source.perSecond / shardCount) * props.maxBatchingWindow);
    return { ...source, shardCount, batch, thinning: Math.max(1, batch / thinnedBatch) };
  });
  const first = sources[0] as (typeof sources)[number];

  const roundSeconds = (first.batch * first.shardCount) / first.perSecond;
  const warmSeconds = Math.max(MIN_WARM_SECONDS, 3 * roundSeconds + sumOf(stepsOf(spec), warmSecondsOf));
  const workPerSecond = sumOf(
    sources,
    ({ perSecond, thinning, batch }) =>
      (perSecond / thinning) * effortPerEvent(traffic) +
      (perSecond / Math.max(1, batch)) * EVENTS_PER_BATCH_OF_WORK,
  );
  const periodSeconds = periodMsOf(spec) / 1000;
  const cycleSeconds = needsNoRuns(spec)
    ? Math.ceil(SHORT_CYCLE_SECONDS / periodSeconds) * periodSeconds
    : CYCLE_SECONDS;
  const leastSeconds = Math.ceil((MIN_BATCHES_PER_SHARD * roundSeconds) / cycleSeconds) * cycleSeconds;
  // A quiet join needs longer to show its average. Its looks are many for each batch.
  const quietCycles = Math.floor(
    Math.min(MAX_PACED_SECONDS, (effort * QUIET_WORK) / workPerSecond) / cycleSeconds,
  );
  const seconds = Math.max(leastSeconds, quietCycles * cycleSeconds);

  const affordable = Math.floor(
    (first.shardCount * effort * PACED_WORK) / (workPerSecond * (warmSeconds + seconds)),
  );
  const share = Math.min(first.shardCount, Math.max(MIN_SAMPLED_SHARDS, affordable)) / first.shardCount;
  const rowShare = Math.min(1, (MAX_PACED_TABLE_KEYS * effort) / effortPerEvent(traffic) / traffic.tableKeys);
  const inputs = inputsOf(spec).map(({ ordinal, step }): Source => {
    const { name, perSecond, thinning, rows, partners } = sources[ordinal] as typeof first;
    // Results count as the first input's events do, so a change that is thinned less must meet as many fewer left rows.
    const spread = first.rows ? first.thinning / thinning : 1;
    return {
      name,
      perSecond: (perSecond * share) / thinning,
      rows: rows && Math.ceil(rows * rowShare * spread),
      // A young join would have hardly any results if its partners were hours away.
      partners: fillsUpSoon(step) ? partners : undefined,
    };
  });
  const run = new MeteredRun({
    spec,
    events: generate({ eventBytes, inputs }, START_MS, warmSeconds + seconds),
    shards: {
      ...byName(sources, ({ shardCount }) => Math.max(1, Math.round(shardCount * share))),
      output: shards.output * share,
    },
    batchingWindowMs: props.maxBatchingWindow * 1000,
    deployment: deploymentOf(sizing, first.thinning / share),
    thinning: byName(sources, ({ thinning }) => thinning),
  });
  await run.pass(warmSeconds);
  const usage = await run.measureToEnd(seconds);
  return {
    entries: usage.entries.map((entry) => (isShared(entry) ? entry : scaled(entry, 1 / share))),
    events: usage.events / share,
    results: usage.results / share,
    resultBytes: usage.resultBytes / share,
    controlReadUnits: usage.controlReadUnits / share,
    warnings: usage.warnings,
  };
}

/** The longest batches that fit in the buffers as real ones do. Longer ones would be worked off as a backlog is. */
function windowMsInMemory({ eventsPerSecond, eventBytes }: Traffic, sizing: Sizing): number {
  const bytesPerSecond = eventsPerSecond * (eventBytes + ROW_OVERHEAD_BYTES);
  return (1000 * deploymentOf(sizing, 1).bufferBytes * RANGE_SHARE_OF_BUDGET) / bytesPerSecond;
}

/** A join that is a look-back old, until a container has been replaced, in batches of up to some minutes. */
async function agedSample(traffic: Traffic, sizing: Sizing, effort: number): Promise<Usage> {
  const { spec, eventsPerSecond, eventBytes } = traffic;
  const sources = sourcesOf(traffic);
  const onlyLooksUp = sources.slice(1).every(({ rows }) => rows);
  const ageSeconds = Math.ceil(fullAgeMsOf(spec) / 1000) + CYCLE_SECONDS;
  const replacementMs = ASSUMED.containerLifeMs / ASSUMED.watermarkContainers;
  const leastMs = Math.ceil((ageSeconds * 1000 * MEASURED_SHARE_OF_AGE) / replacementMs) * replacementMs;
  const seconds = (Math.ceil(leastMs / periodMsOf(spec)) * periodMsOf(spec)) / 1000;
  const pastEvents = sumOf(sources, ({ rows, perSecond }) =>
    onlyLooksUp && !rows ? 0 : (rows ?? 0) + perSecond * ageSeconds,
  );
  const thinning = Math.max(
    1,
    ((pastEvents + eventsPerSecond * seconds) * effortPerEvent(traffic)) /
      (agedEventsAt(eventsPerSecond) * effort),
  );
  const workload = {
    eventBytes,
    inputs: sources.map((source) => ({
      ...source,
      perSecond: source.perSecond / thinning,
      rows: source.rows && Math.ceil(source.rows / thinning),
    })),
    updatesOnlySeconds: onlyLooksUp ? ageSeconds - CYCLE_SECONDS : 0,
  };
  const windowMsFor = (lengthSeconds: number) => Math.ceil((lengthSeconds * 1000) / (AGED_ROUNDS * effort));
  const run = new MeteredRun({
    spec,
    events: generate(workload, START_MS, ageSeconds + seconds),
    shards: { ...byName(sources, () => 1), output: 1 },
    batchingWindowMs: windowMsFor(ageSeconds),
    deployment: deploymentOf(sizing, thinning),
    thinning: byName(sources, () => thinning),
    isCoarse: true,
  });
  const settlingSeconds = Math.min(ageSeconds, (4 * run.batchingWindowMs) / 1000);
  await run.pass(ageSeconds - settlingSeconds);
  run.batchingWindowMs = Math.min(
    Math.max(Math.min(windowMsFor(seconds), MAX_AGED_WINDOW_MS), windowMsFor(seconds) / 8),
    windowMsInMemory(traffic, sizing),
  );
  await run.pass(settlingSeconds);
  // Runs are paid for as they lie there, but items by key until they go.
  return run.measureToEnd(seconds, {
    windsDown: stepsOf(spec).some(({ shape }) => shape.bufferBy === 'key'),
  });
}

const dependsOnAge = (entry: Entry) =>
  entry.by === 'watermark' &&
  (isOfRuns(entry) || isByKey(entry) || ['CPU', 'PutRecords', 'LIST'].includes(entry.action));

const sizeOf = ({ dollars, waitSeconds, cpuSeconds }: Entry) => dollars * 1e5 + waitSeconds + cpuSeconds;

/**
 * What each second of the join's steady state uses.
 * @param effort above 1 for larger samples that are thinned less
 */
export async function sampleUsage(traffic: Traffic, sizing: Sizing, effort = 1): Promise<Usage> {
  const paced = await pacedSample(traffic, sizing, effort);
  if (needsNoRuns(traffic.spec)) return paced;
  const aged = await agedSample(traffic, sizing, effort);
  const entries = new Map(paced.entries.map((entry) => [nameOf(entry), entry]));
  // Each sample misses something: one the old state, the other the small ranges. So the larger figure counts.
  for (const entry of aged.entries.filter(dependsOnAge)) {
    const young = entries.get(nameOf(entry));
    if (!young || sizeOf(entry) > sizeOf(young)) entries.set(nameOf(entry), entry);
  }
  return {
    ...paced,
    entries: [...entries.values()],
    results: aged.results,
    resultBytes: aged.resultBytes,
    warnings: [...new Set([...paced.warnings, ...aged.warnings])],
  };
}

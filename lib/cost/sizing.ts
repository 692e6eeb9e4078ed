import { BUFFER_SHARE_OF_MEMORY } from '../../functions/lambda/settings.js';
import type { JoinSpec } from '../../shared/definition/spec.js';
import { stepsOf } from '../../shared/definition/steps.js';
import { looksBackShortly } from '../../shared/joins/look-back.js';
import { isTableSide } from '../../shared/joins/model.js';
import { MAX_KEY_GROUPS } from '../../shared/runtime/deployment.js';
import { usesRuns } from '../../shared/state/runs/coverage.js';
import { FREE_EPHEMERAL_STORAGE_MIB, INFRASTRUCTURE_DEFAULTS } from '../cdk/defaults.js';
import { LIMITS } from './assumptions.js';
import { lookBackMsOf, resultsPerSecond, sourcesOf, type Traffic } from './traffic.js';

/** The construct's props that bear on the bill, in MiB and seconds. */
export interface Props {
  readonly memorySize: number;
  readonly ingestMemorySize: number;
  readonly ephemeralStorageSize: number;
  readonly keyGroups: number;
  readonly maxBatchingWindow: number;
}

export interface Sizing {
  readonly props: Props;
  readonly shards: Shards;
}

/** Of each input by its name, and of the output. */
export type Shards = Readonly<Record<string, number> & { output: number }>;

/** What an event takes in a buffer besides its payload. */
export const ROW_OVERHEAD_BYTES = 170;
/** What an event in a run takes in memory: its share of the filter and the index. */
const INDEX_BYTES_PER_EVENT = 3;
const RESULT_OVERHEAD_BYTES = 150;
/** Results come in bursts, and a function that waits for the quota is paid for. */
const OUTPUT_HEADROOM = 2;
/** Beyond this, the share of a core that comes with the default memory is not enough. */
const EVENTS_PER_SECOND_AT_DEFAULT_MEMORY = 5000;
/** A group's timers and segments share a partition, which takes 1,000 write units a second. */
const EVENTS_PER_SECOND_PER_GROUP = { key: 5000, time: 100_000 };
const MEMORY_STEP_MIB = 256;

const shardsFor = (perSecond: number, bytes: number) =>
  Math.max(
    1,
    Math.ceil(perSecond * Math.max(1 / LIMITS.shardRecordsPerSecond, bytes / LIMITS.shardBytesPerSecond)),
  );

export function fewestShards(traffic: Traffic): Record<string, number> {
  return Object.fromEntries(
    sourcesOf(traffic).map(({ name, perSecond }) => [name, shardsFor(perSecond, traffic.eventBytes)]),
  );
}

function bufferBytesNeeded(step: JoinSpec, traffic: Traffic, windowMs: number): number {
  const { eventBytes, tableKeys } = traffic;
  if (step.shape.bufferBy === 'key') return 0;
  if (isTableSide(step.shape.kind, 'right')) return tableKeys * INDEX_BYTES_PER_EVENT;
  const eventsIn = (ms: number) => (2 * sourcesOf(traffic)[0].perSecond * ms) / 1000;
  return looksBackShortly(step.shape)
    ? eventsIn(lookBackMsOf(step) + 2 * windowMs) * (eventBytes + ROW_OVERHEAD_BYTES) * 1.25
    : eventsIn(lookBackMsOf(step)) * INDEX_BYTES_PER_EVENT;
}

/** The construct's defaults, raised where the load needs more. */
export function sizingOf(traffic: Traffic): Sizing {
  const {
    spec,
    eventsPerSecond,
    eventBytes,
    shards,
    batchingWindowMs = INFRASTRUCTURE_DEFAULTS.batchingWindowMs,
  } = traffic;
  const steps = stepsOf(spec);
  // Each step gets an equal share.
  const bufferBytes =
    steps.length * Math.max(...steps.map((step) => bufferBytesNeeded(step, traffic, batchingWindowMs)));
  const neededMiB = bufferBytes / BUFFER_SHARE_OF_MEMORY / 2 ** 20;
  const memorySize = Math.max(
    INFRASTRUCTURE_DEFAULTS.watermarkMemoryMiB,
    eventsPerSecond > EVENTS_PER_SECOND_AT_DEFAULT_MEMORY ? LIMITS.memoryMiBPerCore : 0,
    Math.ceil(neededMiB / MEMORY_STEP_MIB) * MEMORY_STEP_MIB,
  );
  return {
    props: {
      memorySize: Math.min(memorySize, LIMITS.memoryMiB),
      ingestMemorySize: INFRASTRUCTURE_DEFAULTS.ingestMemoryMiB,
      ephemeralStorageSize: steps.some(({ shape }) => usesRuns(shape))
        ? INFRASTRUCTURE_DEFAULTS.ephemeralStorageMiB
        : FREE_EPHEMERAL_STORAGE_MIB,
      keyGroups: Math.min(
        MAX_KEY_GROUPS,
        Math.ceil(
          eventsPerSecond /
            Math.min(...steps.map(({ shape }) => EVENTS_PER_SECOND_PER_GROUP[shape.bufferBy])),
        ),
      ),
      maxBatchingWindow: batchingWindowMs / 1000,
    },
    shards: {
      ...Object.fromEntries(
        Object.entries(fewestShards(traffic)).map(([name, fewest]) => [name, shards ?? fewest]),
      ),
      output: shardsFor(
        resultsPerSecond(traffic) * OUTPUT_HEADROOM,
        sourcesOf(traffic).length * eventBytes + RESULT_OVERHEAD_BYTES,
      ),
    },
  };
}

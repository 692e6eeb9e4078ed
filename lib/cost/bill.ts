import { isTable, type Side } from '../../shared/joins/model.js';
import { INFRASTRUCTURE_DEFAULTS } from '../cdk/defaults.js';
import { type FunctionUsage, meteredRun, type Usage } from './metered-run.js';
import { GIGABYTE, HOURS_PER_MONTH, PRICES, SECONDS_PER_MONTH } from './prices.js';
import { TYPICAL_TABLE_KEYS, type TypicalJoin, typicalJoin } from './typical-joins.js';
import { TABLE_UPDATE_SHARE } from './workload.js';

export interface Traffic {
  readonly kind: TypicalJoin;
  /** Of both sides together. */
  readonly eventsPerSecond: number;
  readonly eventBytes: number;
  /** A side. Absent for as few as the rate needs. */
  readonly shards?: number | undefined;
  readonly batchingWindowMs?: number | undefined;
}

/** Dollars a month. */
export interface Bill {
  readonly shards: Readonly<Record<Side | 'output', number>>;
  readonly dynamoDb: number;
  readonly lambda: number;
  readonly cloudWatch: number;
  /** The three above. */
  readonly join: number;
  /** The three streams, which any other way of joining needs too. */
  readonly kinesis: number;
  readonly dynamoDbPerMillionEvents: number;
}

const SHARD_RECORDS_PER_SECOND = 1000;
const SHARD_BYTES_PER_SECOND = 2 ** 20;
const PUT_UNIT_BYTES = 25 * 1024;

/** Assumed, not measured: Lambda bills the wait for DynamoDB and Kinesis too. */
export const ASSUMED_CALL_MS = 8;
/** Reads and writes by key go out 16 or more at a time. */
const BULK_CONCURRENCY = 16;
const SERIAL_CALLS_PER_INVOCATION = 12;
/** Lambda gives a whole core at this much memory, and a share of one below it. */
const MIB_PER_CORE = 1769;
const METRICS = 5;
const ALARMS = 7;
/** Lambda's own lines and one line of metrics. */
const LOG_BYTES_PER_INVOCATION = 900;

const shardsFor = (perSecond: number, bytes: number) =>
  Math.max(
    1,
    Math.ceil(Math.max(perSecond / SHARD_RECORDS_PER_SECOND, (perSecond * bytes) / SHARD_BYTES_PER_SECOND)),
  );

function sharesOf(kind: TypicalJoin): Record<Side, number> {
  const right = isTable(typicalJoin(kind).shape.kind) ? TABLE_UPDATE_SHARE : 0.5;
  return { left: 1 - right, right };
}

export function fewestShards({ kind, eventsPerSecond, eventBytes }: Traffic): Record<Side, number> {
  const { left, right } = sharesOf(kind);
  return {
    left: shardsFor(eventsPerSecond * left, eventBytes),
    right: shardsFor(eventsPerSecond * right, eventBytes),
  };
}

export function meter(traffic: Traffic, seconds: number): Promise<Usage> {
  const spec = typicalJoin(traffic.kind);
  const {
    eventsPerSecond,
    eventBytes,
    shards,
    batchingWindowMs = INFRASTRUCTURE_DEFAULTS.batchingWindowMs,
  } = traffic;
  const tableKeys = isTable(spec.shape.kind) ? TYPICAL_TABLE_KEYS : undefined;
  const options = {
    seconds,
    batchingWindowMs,
    shards: shards ? { left: shards, right: shards } : fewestShards(traffic),
  };
  return meteredRun(spec, { eventsPerSecond, eventBytes, tableKeys }, options);
}

function lambdaDollars(
  { invocations, cpuSeconds, calls, sleptSeconds }: FunctionUsage,
  memoryMiB: number,
): number {
  const serialCalls = Math.min(calls, invocations * SERIAL_CALLS_PER_INVOCATION);
  const waitSeconds = ((serialCalls + (calls - serialCalls) / BULK_CONCURRENCY) * ASSUMED_CALL_MS) / 1000;
  const seconds = cpuSeconds * Math.max(1, MIB_PER_CORE / memoryMiB) + waitSeconds + sleptSeconds;
  return invocations * PRICES.lambdaRequest + ((seconds * memoryMiB) / 1024) * PRICES.lambdaArmGigabyteSecond;
}

export function dynamoDollarsOf({ dynamoDollars: { writes, reads, storage } }: Usage): number {
  return writes + reads + storage;
}

/** Scales what `seconds` of the traffic used to a month. `scale` is how many such joins' worth there is. */
export function billOf(traffic: Traffic, usage: Usage, seconds: number, scale = 1): Bill {
  const runsPerMonth = (SECONDS_PER_MONTH / seconds) * scale;
  const { ingest, watermark, results, resultBytes } = usage;
  const dynamoDb = dynamoDollarsOf(usage) * runsPerMonth;
  const lambda =
    (lambdaDollars(ingest, INFRASTRUCTURE_DEFAULTS.ingestMemoryMiB) +
      lambdaDollars(watermark, INFRASTRUCTURE_DEFAULTS.watermarkMemoryMiB)) *
    runsPerMonth;
  const logGigabytes =
    ((ingest.invocations + watermark.invocations) * LOG_BYTES_PER_INVOCATION * runsPerMonth) / GIGABYTE;
  const cloudWatch =
    METRICS * PRICES.metricMonth + ALARMS * PRICES.alarmMonth + logGigabytes * PRICES.logGigabyte;

  const bytesPerResult = resultBytes / Math.max(1, results);
  const inputs = traffic.shards ? { left: traffic.shards, right: traffic.shards } : fewestShards(traffic);
  const shards = { ...inputs, output: shardsFor((results / seconds) * scale, bytesPerResult) };
  const putUnits =
    traffic.eventsPerSecond * SECONDS_PER_MONTH * Math.ceil(traffic.eventBytes / PUT_UNIT_BYTES) +
    results * runsPerMonth * Math.ceil(bytesPerResult / PUT_UNIT_BYTES);
  const shardHours = (shards.left + shards.right + shards.output) * HOURS_PER_MONTH;
  return {
    shards,
    dynamoDb,
    lambda,
    cloudWatch,
    join: dynamoDb + lambda + cloudWatch,
    kinesis: shardHours * PRICES.kinesisShardHour + putUnits * PRICES.kinesisPutUnit,
    dynamoDbPerMillionEvents: (dynamoDb / (traffic.eventsPerSecond * SECONDS_PER_MONTH)) * 1e6,
  };
}

const SAMPLE_BYTES = 24e6;
const MIN_SAMPLE_SECONDS = 60;
const MAX_SAMPLE_SECONDS = 3600;
const MAX_SAMPLED_SHARDS = 4;

/** Meters a sample of the traffic, in a few seconds. Heavy traffic is sampled on some of its shards, and scaled. */
export async function estimate(traffic: Traffic): Promise<Bill> {
  const { eventsPerSecond, eventBytes, shards } = traffic;
  const busiest = shards ?? fewestShards(traffic).left;
  const sampledShards = Math.min(busiest, shards ? MAX_SAMPLED_SHARDS : 1);
  const scale = busiest / sampledShards;
  const sample = { ...traffic, eventsPerSecond: eventsPerSecond / scale, shards: sampledShards };
  const affordableSeconds = Math.min(
    MAX_SAMPLE_SECONDS / sampledShards,
    SAMPLE_BYTES / (sample.eventsPerSecond * eventBytes),
  );
  // Whole minutes, so that the schedule's share is right.
  const seconds = Math.max(1, Math.floor(affordableSeconds / MIN_SAMPLE_SECONDS)) * MIN_SAMPLE_SECONDS;
  // The first run pays for compiling, which a deployed function does once in hours.
  await meter(sample, Math.ceil(seconds / 4));
  return billOf(traffic, await meter(sample, seconds), seconds, scale);
}

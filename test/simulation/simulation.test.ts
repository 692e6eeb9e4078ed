import { beforeAll, describe, expect, test } from 'vitest';
import { KINDS, typesOf } from '../support/joins.js';
import { buildProduct, editedSources, loadSimulate } from './bundles.js';
import { CALLS, FAULTS } from './faults.js';
import { MUTATIONS } from './mutations.js';
import { FIRST_CHAIN_SEED } from './plan.js';

const SEEDS = 280;
const CHAIN_SEEDS = 35;
/**
 * A body collected under a stale reader, a result redriven twice, a flush by a skewed probe, a rise from upstream
 * alone, and a body collected under a stale reader of a join without runs.
 */
const RARE_CHAIN_SEEDS = [1_000_000_327, 1_000_000_728, 1_000_010_239, 1_000_011_482, 1_000_050_020];

const PATHS = [
  ...KINDS.flatMap((kind) => ['time', 'key'].map((by) => `${kind} buffered by ${by}`)),
  ...typesOf('tumbling').map((type) => `${type} join`),
  ...['time', 'key'].map((by) => `TTL takes a ${by} item`),
  ...['late', 'no-key', 'future', 'malformed', 'join-error'].map((reason) => `${reason} reject`),
  ...['by the clock', 'to a sibling', 'by a flush', 'of a shard without events'].map((how) => `raise ${how}`),
  'live',
  'replay',
  'one stream',
  'several key groups',
  'several warm containers',
  'without faults',
  'shipped limits',
  'small limits',
  'result',
  'repeated result',
  'retry with other boundaries',
  'two watermark functions at once',
  'timeout',
  'overtaken at a chosen call',
  'lease taken over',
  'checkpoint',
  'out of time inside a range',
  'look-back read in slices',
  'item in parts',
  'record before the starting time',
  'split',
  'merge',
  'child before its parent',
  'parent leaves the retention',
  'claimed record leaves the stream',
  'clear claim',
  'mark cursor',
  'expired item lingers',
  'long outage reported',
  'long outage without harm',
  'clock skew',
  'page of a quiet stretch',
  'oversized last record',
  'unread record reported',
];

const STORAGE_PATHS = [
  ...['a bucket', 'a disk', 'wake-ups'].flatMap((what) => [`with ${what}`, `without ${what}`]),
  ...['live', 'archive'].flatMap((sort) => [
    `${sort} run written`,
    `${sort} runs merged`,
    `${sort} run dropped`,
  ]),
  ...['packed', 'unpacked'].map((how) => `${how} run read from disk`),
  ...['body', 'file', 'file of a dead attempt'].map((what) => `${what} collected`),
  'runs overflow the disk',
  'runs staged',
  'claim on the runs taken over',
];

const MATCHING_PATHS = [
  ...[1, 2].flatMap((count) => [`maxDelay on ${count} sides`, `arrivalTime on ${count} sides`]),
  ...['matching', 'first', 'last', 'nearest', 'group join', 'until', 'condition throws'],
  'promised event behind the watermark',
];

const REDEPLOY_PATHS = [
  ...['maxDelay', 'allowedLateness'].flatMap((name) => [`${name} raised`, `${name} lowered`]),
  'from outOfOrderness to maxDelay',
  'several redeploys',
  'old container after a redeploy',
  'results wait longer',
  'results wait less',
  'child inherits the timing',
  'past steps dropped',
];

const TABLE_PATHS = [
  ...['debezium', 'dms', 'dynamodb', 'stream() as a table', 'table with a filter'],
  ...['stream', 'load', 'none'].map((initialRows) => `initialRows ${initialRows}`),
  ...['snapshot', 'change', 'left event'].map((what) => `${what} while loading`),
  ...['pause', 'load', 'flush', 'sibling'].map((cause) => `loading ends with a ${cause}`),
  ...['asOf', 'latest'].map((kind) => `row of ${kind} known from the source`),
  'child inherits the loading',
  'snapshot row after a change',
  'later snapshot',
  'change out of order',
  'change repeated',
  'unchanged column',
  'load interrupted',
  'load repeated',
  'load into a join that no longer waits',
  'half-done batch completed by another',
];

const CHAIN_PATHS = [
  ...[2, 3].map((count) => `chain of ${count}`),
  ...['asOf', 'latest'].map((kind) => `${kind} by primary key`),
  ...['inner', 'left'].map((type) => `changes() of the type ${type}`),
  ...['tumbling', 'sliding', 'session', 'interval', 'asOf'].flatMap((kind) => [
    `${kind} feeds a step`,
    `${kind} is fed`,
  ]),
  'inputs of a chain share a stream',
  'earlier step made to wait longer',
  'result redriven',
  'no-key reject of a result',
  'row of the view',
  'row leaves the view',
];

const simulate = await loadSimulate();

describe('the join under faults', () => {
  const occurred = new Set();
  const failures = [];
  let product: Awaited<ReturnType<typeof buildProduct>>;
  beforeAll(async () => {
    product = await buildProduct();
    const seedsFrom = (first, count) => Array.from({ length: count }, (_, index) => first + index);
    for (const seed of [
      ...seedsFrom(1, SEEDS),
      ...seedsFrom(FIRST_CHAIN_SEED, CHAIN_SEEDS),
      ...RARE_CHAIN_SEEDS,
    ]) {
      const log = await simulate(seed, product);
      for (const name of log.counts.keys()) occurred.add(name);
      if (log.failures.length > 0)
        failures.push({ replay: `npm run simulate -- --seed ${seed}`, ...log.failures[0] });
    }
  }, 600_000);

  test(`keeps its guarantee in ${SEEDS} seeds, and in ${CHAIN_SEEDS} with several steps`, () => {
    expect(failures).toEqual([]);
  });

  test('meets every fault, and takes every path', () => {
    const paths = [
      ...PATHS,
      ...STORAGE_PATHS,
      ...MATCHING_PATHS,
      ...REDEPLOY_PATHS,
      ...TABLE_PATHS,
      ...CHAIN_PATHS,
    ];
    expect([...FAULTS, ...CALLS, ...paths].filter((name) => !occurred.has(name))).toEqual([]);
  });

  test('makes no read that could be stale', () => {
    expect(occurred.has('stale read')).toBe(false);
  });

  test('does the same in every run of one seed', async () => {
    const traces = [[], []];
    for (const trace of traces) await simulate(7, product, (line) => trace.push(line));
    expect(traces[0].length).toBeGreaterThan(50);
    expect(traces[1]).toEqual(traces[0]);
  });
});

describe('a broken rule', () => {
  test('is noticed', async () => {
    const broken = await buildProduct(MUTATIONS['move-before-emitting'].edits);
    let failures = [];
    for (let seed = 1; seed <= SEEDS && failures.length === 0; seed++)
      ({ failures } = await simulate(seed, broken));
    expect(failures.map(({ check }) => check)).toContain('answer');
  });

  test('can be made of every mutation, since the text that it edits is still there', async () => {
    for (const { edits } of Object.values(MUTATIONS))
      expect((await editedSources(edits)).size).toBeGreaterThan(0);
    const outdated = { file: 'shared/state/table.ts', from: 'no such text', to: '' };
    await expect(buildProduct([outdated])).rejects.toThrow('no longer has the text');
  });
});

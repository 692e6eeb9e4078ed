import { billOf, estimate } from '../../lib/cost/bill.js';
import { MeteredRun, START_MS } from '../../lib/cost/metered-run.js';
import { deploymentOf } from '../../lib/cost/samples.js';
import { sizingOf } from '../../lib/cost/sizing.js';
import { fullAgeMsOf, sourcesOf } from '../../lib/cost/traffic.js';
import { TYPICAL_JOIN_NAMES, TYPICAL_TABLE_KEYS, typicalJoin } from '../../lib/cost/typical-joins.js';
import { generate } from '../../lib/cost/workload.js';

/** Events a second, the batching window, and the most that a month should cost. */
export const TARGETS = [
  { rate: 0.1, windowMs: 1000, dollars: 10 },
  { rate: 100, windowMs: 1000, dollars: 60 },
  { rate: 1000, windowMs: 1000, dollars: 100 },
  { rate: 10_000, windowMs: 5000, dollars: 160 },
];

const UNSCALED_SECONDS = 300;
const SEVERAL_STEPS = ['chain', 'changes'];

export const COST_ROWS = {
  ...Object.fromEntries(
    TYPICAL_JOIN_NAMES.filter((kind) => !SEVERAL_STEPS.includes(kind)).map((kind) => [kind, { kind }]),
  ),
  'as-of, a million keys': { kind: 'as-of', tableKeys: 1e6 },
  'latest, a million keys': { kind: 'latest', tableKeys: 1e6 },
};

const trafficOf = ({ kind, tableKeys = TYPICAL_TABLE_KEYS }, { rate, windowMs }) => ({
  spec: typicalJoin(kind),
  eventsPerSecond: rate,
  eventBytes: 200,
  tableKeys,
  batchingWindowMs: windowMs,
});

/** Bills by row and rate. The highest rate is only for look-backs of up to an hour, and tables. */
export async function dollars(rows) {
  const bills = {};
  for (const [name, row] of Object.entries(rows)) {
    bills[name] = {};
    for (const target of row.kind === 'unwindowed' ? TARGETS.slice(0, -1) : TARGETS)
      bills[name][target.rate] = await estimate(trafficOf(row, target));
  }
  return bills;
}

/** Each of the chain's three streams has 500 events a second, as each of the two joins' four would. */
export async function severalStepsDollars() {
  const priceOf = async (row, rate) => (await estimate(trafficOf(row, { rate, windowMs: 1000 }))).join;
  return {
    'a chain of two interval joins': await priceOf({ kind: 'chain' }, 1500),
    'two interval joins': 2 * (await priceOf({ kind: 'interval' }, 1000)),
    'changes on a million rows': await priceOf({ kind: 'changes', tableKeys: 1e6 }, 1000),
  };
}

/** The check on the samples: the same join with larger ones, or with none. */
export async function longDollars({ rate, windowMs, effort, ...row }) {
  const traffic = trafficOf(row, { rate, windowMs });
  const sampled = await estimate(traffic);
  const long = await (effort ? estimate(traffic, sizingOf(traffic), effort) : unscaledBill(traffic));
  return { sampled: sampled.join, long: long.join };
}

/** One run of all the events, at the real pace, from a look-back's age on. */
async function unscaledBill(traffic) {
  const seconds = UNSCALED_SECONDS;
  const { spec } = traffic;
  const sizing = sizingOf(traffic);
  const ageSeconds = Math.ceil(fullAgeMsOf(spec) / 1000);
  const workload = { eventBytes: 200, inputs: sourcesOf(traffic) };
  const run = new MeteredRun({
    spec,
    events: generate(workload, START_MS, ageSeconds + seconds),
    shards: sizing.shards,
    batchingWindowMs: traffic.batchingWindowMs,
    deployment: deploymentOf(sizing, 1),
  });
  await run.pass(ageSeconds);
  return billOf(traffic, sizing, await run.measureToEnd(seconds));
}

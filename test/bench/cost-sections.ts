import { COST_ROWS, TARGETS } from './dollars.js';
import { GROWTH_CASES } from './growth-cases.js';
import { measure } from './processes.js';

/** With an `effort`, the samples are that many times as large. Without, nothing is scaled. */
const LONG_RUNS = [
  { kind: 'paid-orders', rate: 1000, windowMs: 1000 },
  { kind: 'session', rate: 10_000, windowMs: 5000 },
  { kind: 'as-of', tableKeys: 1e6, rate: 10_000, windowMs: 5000, effort: 10 },
];
/** A function has about one core, and on a busy machine the collector's other threads only add CPU time. */
const ONE_CORE = '--single-threaded-gc';
const DEAREST_PARTS = 5;

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]));

const dearestParts = ({ parts }) =>
  parts
    .slice(0, DEAREST_PARTS)
    .map(({ name, service, time }) => `${name} $${(service + time).toFixed(0)}`)
    .join(', ');

export function cost() {
  const bills = measure('dollars', COST_ROWS, [ONE_CORE]);
  const table = (figure) => mapValues(bills, (byRate) => mapValues(byRate, (bill) => bill[figure]));
  const misses = Object.entries(bills).flatMap(([name, byRate]) =>
    TARGETS.filter(
      ({ rate, dollars }) => byRate[rate]?.join > dollars || byRate[rate]?.warnings.length > 0,
    ).map(({ rate }) => [
      `${name}, ${rate}`,
      [dearestParts(byRate[rate]), ...byRate[rate].warnings].join('. '),
    ]),
  );
  return {
    dynamoDbDollarsPerMillion: mapValues(bills, (byRate) => byRate[1000].dynamoDbPerMillionEvents),
    dynamoDbDollarsPerMillionByRate: table('dynamoDbPerMillionEvents'),
    joinDollarsPerMonthByRate: table('join'),
    missedTargets: Object.fromEntries(misses),
  };
}

export function costCheck() {
  const rows = LONG_RUNS.map((run) => [`${run.kind}, ${run.rate}`, measure('longDollars', run, [ONE_CORE])]);
  return { costAgainstLongRuns: Object.fromEntries(rows) };
}

export const severalSteps = () => ({
  severalStepsDollarsPerMonth: measure('severalStepsDollars', {}, [ONE_CORE]),
});

export function growth() {
  const rows = Object.keys(GROWTH_CASES).flatMap((name) =>
    ['time', 'key'].flatMap((bufferBy) =>
      Object.entries(measure('growth', { name, bufferBy }, ['--expose-gc', ONE_CORE])).map(([age, row]) => [
        `${name}, by ${bufferBy}, ${age}`,
        row,
      ]),
    ),
  );
  return {
    growth: Object.fromEntries(rows),
    controlReadUnitsPerSecond: measure('controlReadUnitsPerSecond', { ageS: 45, seconds: 20 }),
  };
}

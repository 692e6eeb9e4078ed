import { billOf, dynamoDollarsOf, meter } from '../../lib/cost/bill.js';
import { WORKLOAD } from './traffic.js';

/** Events a second, and for how many seconds each rate is run. */
const RUNS = [
  [10, 3600],
  [100, 600],
  [1000, 120],
  [10_000, 30],
];

export async function dollars({ kind }) {
  const byRate = {};
  for (const [eventsPerSecond, seconds] of RUNS) {
    const traffic = { ...WORKLOAD, kind, eventsPerSecond };
    const usage = await meter(traffic, seconds);
    byRate[eventsPerSecond] = {
      dynamoDbPerMillion: (dynamoDollarsOf(usage) / usage.events) * 1e6,
      joinPerMonth: billOf(traffic, usage, seconds).join,
    };
  }
  return byRate;
}

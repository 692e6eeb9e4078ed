import { parseDuration } from '../../../shared/definition/duration.js';
import { ASSUMED_CALL_MS, type Bill, estimate, fewestShards, type Traffic } from '../../cost/bill.js';
import { MANAGED_FLINK_FLOOR, PRICES } from '../../cost/prices.js';
import { counted, endProgress, print, showProgress } from '../terminal.js';
import { checkingUsage, UsageError } from '../usage-error.js';
import type { CostFlags } from './command.js';

const MIN_BATCHING_WINDOW_MS = 1000;
const MAX_BATCHING_WINDOW_MS = 300_000;

const dollars = (amount: number) => amount.toLocaleString('en-US', { style: 'currency', currency: 'USD' });

function trafficOf({ rate, kind, eventBytes, shards, batchingWindow }: CostFlags): Traffic {
  const windowMs = checkingUsage(() => parseDuration(batchingWindow, '--batching-window'));
  if (windowMs > MAX_BATCHING_WINDOW_MS) {
    throw new UsageError(
      `--batching-window is ${batchingWindow}, and Lambda allows 5m at most. Use a shorter one.`,
    );
  }
  // Lambda polls a shard about once a second, however short the window.
  const batchingWindowMs = Math.max(windowMs, MIN_BATCHING_WINDOW_MS);
  const traffic = { kind, eventsPerSecond: rate, eventBytes, shards, batchingWindowMs };
  const needed = fewestShards(traffic).left;
  if (shards !== undefined && shards < needed) {
    throw new UsageError(
      `--shards is ${shards}, but a stream at this rate needs ${needed}. Raise it, or leave it out.`,
    );
  }
  return traffic;
}

export function describeBill({ kind, eventsPerSecond, eventBytes }: Traffic, bill: Bill): string {
  const row = (name: string, amount: number, remark = '') =>
    `  ${name.padEnd(14)}${dollars(amount).padStart(13)}  ${remark}`.trimEnd();
  const { left, right, output } = bill.shards;
  const article = /^[aeiou]/.test(kind) ? 'an' : 'a';
  const verdict =
    bill.join < MANAGED_FLINK_FLOOR
      ? `That is ${dollars(MANAGED_FLINK_FLOOR - bill.join)} less than Managed Flink's floor.`
      : "That is above Managed Flink's floor, so Flink is cheaper if one KPU can carry this join.";
  return [
    `A month of ${counted(eventsPerSecond, 'event')} a second, ${eventBytes} bytes each, in ${article} ${kind} join:`,
    '',
    row(
      'DynamoDB',
      bill.dynamoDb,
      `metered: $${bill.dynamoDbPerMillionEvents.toFixed(3)} per million events`,
    ),
    row(
      'Lambda',
      bill.lambda,
      `an estimate, from this machine's CPU time and an assumed ${ASSUMED_CALL_MS} ms a call`,
    ),
    row('CloudWatch', bill.cloudWatch, 'metrics, alarms and logs'),
    row('The join', bill.join),
    row('Managed Flink', MANAGED_FLINK_FLOOR, 'at the least'),
    '',
    row('Kinesis', bill.kinesis, `with either: ${left} + ${right} provisioned shards in, ${output} out`),
    '',
    verdict,
    `List prices for ${PRICES.region} as of ${PRICES.date}, before free tiers.\n`,
  ].join('\n');
}

export async function cost(flags: CostFlags): Promise<void> {
  const traffic = trafficOf(flags);
  showProgress('Metering a sample');
  const bill = await estimate(traffic);
  endProgress();
  await print(
    flags.json
      ? `${JSON.stringify({ ...bill, managedFlinkFloor: MANAGED_FLINK_FLOOR })}\n`
      : describeBill(traffic, bill),
  );
}

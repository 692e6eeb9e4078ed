import { type Command, InvalidArgumentError, Option } from '@commander-js/extra-typings';
import { TYPICAL_JOIN_NAMES } from '../../cost/typical-joins.js';
import { wholeNumber } from '../definition-flags.js';

const MIN_RATE = 0.01;
const MAX_RATE = 1e6;

const HELP = `
It runs the real handlers over generated events on in-memory services, and meters every call.

Examples:
  kinesis-join cost --rate 100
  kinesis-join cost --rate 1000 --kind interval --event-bytes 500 --batching-window 5s`;

function rate(text: string): number {
  const value = Number(text);
  if (value >= MIN_RATE && value <= MAX_RATE) return value;
  throw new InvalidArgumentError(`Give events a second, as a number from ${MIN_RATE} to ${MAX_RATE}.`);
}

function declare(program: Command) {
  return program
    .command('cost')
    .description("estimate a join's monthly bill, beside Managed Flink's")
    .requiredOption('--rate <N>', 'events a second, of both sides together', rate)
    .addOption(
      new Option('--kind <KIND>', 'the kind of join')
        .choices(TYPICAL_JOIN_NAMES)
        .default('tumbling' as const),
    )
    .option('--event-bytes <N>', 'the size of an event', wholeNumber(200, 500_000), 200)
    .option('--shards <N>', 'a side (default: as few as the rate needs)', wholeNumber(1, 10_000))
    .option('--batching-window <D>', "the mappings' batching window", '1s')
    .option('--json', 'print the figures as JSON')
    .addHelpText('after', HELP);
}

export type CostFlags = ReturnType<ReturnType<typeof declare>['opts']>;

export function addCostCommand(program: Command): void {
  declare(program).action(async (flags) => (await import('./cost.js')).cost(flags));
}

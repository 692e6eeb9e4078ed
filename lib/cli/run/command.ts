import type { Command } from '@commander-js/extra-typings';
import { withDefinition } from '../definition-flags.js';

const HELP = `
Files are JSON Lines, a JSON array, CSV or TSV, plain or gzipped. Nothing is late unless you give
--out-of-orderness; then the files' order counts. The clock plays no part, so no shard idles.

Examples:
  kinesis-join run join.ts --left orders.jsonl --right payments.jsonl
  kinesis-join run --left flights.csv --right weather.csv --key origin --time ts --between=-1h,0ms`;

function declare(program: Command) {
  const command = program.command('run').description('join two files and print the results');
  return withDefinition(command)
    .optionsGroup('Files:')
    .requiredOption('--left <FILE>', 'the left events; - is standard input')
    .requiredOption('--right <FILE>', 'the right events; - is standard input')
    .option('--encoding <NAME>', 'of both files, such as shift_jis; otherwise told from their bytes')
    .option('--rejects <FILE>', 'write the rejects there, as JSON Lines')
    .option('--plot <FILE>', 'draw the busiest keys there, as SVG')
    .option('--plot-key <KEY>', 'with --plot: draw this key instead')
    .addHelpText('after', HELP);
}

export type RunFlags = ReturnType<ReturnType<typeof declare>['opts']>;

export function addRunCommand(program: Command): void {
  declare(program).action(async (file, flags) => (await import('./run.js')).run(file, flags));
}

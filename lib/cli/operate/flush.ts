import { createInterface } from 'node:readline/promises';
import { parseDuration } from '../../../shared/definition/duration.js';
import { UserError } from '../../../shared/runtime/user-error.js';
import { endProgress, note, showProgress, warn } from '../terminal.js';
import { checkingUsage } from '../usage-error.js';
import type { Connection } from './connection/connection.js';
import type { Target } from './connection/target.js';
import { withJoin } from './connection/with-join.js';
import { flushJoin } from './flush-join.js';
import { dateOf } from './times.js';

export interface FlushFlags {
  readonly yes?: boolean;
  readonly timeout: string;
}

async function confirm(warning: string, { yes }: FlushFlags): Promise<void> {
  endProgress();
  if (yes) return warn(warning);
  if (!process.stdin.isTTY || !process.stdin.readable || !process.stderr.isTTY)
    throw new UserError(`${warning} Nothing was flushed. To flush all the same, run flush with --yes.`);
  warn(warning);
  const prompt = createInterface({ input: process.stdin, output: process.stderr });
  // Ctrl-C and Ctrl-D close the prompt without an answer.
  const closed = new Promise<undefined>((resolve) => prompt.once('close', () => resolve(undefined)));
  const answer = await Promise.race([prompt.question('Flush? [y/N] ').catch(() => undefined), closed]);
  prompt.close();
  if (answer === undefined) note('');
  if (!/^y(?:es)?$/i.test(answer?.trim() ?? '')) throw new UserError('Nothing was flushed.');
}

/** Checks the flags now, and returns the flush for later. */
export function prepareFlush(flags: FlushFlags): (join: Connection) => Promise<void> {
  const timeoutMs = checkingUsage(() => parseDuration(flags.timeout, '--timeout', 'positive'));
  return async (join) => {
    showProgress('Flushing');
    const flushed = await flushJoin(join, {
      timeoutMs,
      confirm: (warning) => confirm(warning, flags),
      onWait: showProgress,
    });
    endProgress();
    if (!flushed) return note('Nothing to flush: no result is pending.');
    const lateness = flushed.canBeLate ? ' Events up to then are late from now on.' : '';
    note(`Flushed through ${dateOf(flushed.through)}.${lateness}`);
  };
}

export function flushCommand(flags: Target & FlushFlags): Promise<void> {
  return withJoin(flags, prepareFlush(flags));
}

import { constants, copyFileSync, lstatSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, UserError } from '../../../shared/runtime/user-error.js';
import { packageRoot } from '../../package-root.js';
import { note } from '../terminal.js';
import { EXAMPLE_OF_KIND, type KindName } from './examples.js';

const FILES = ['join.ts', 'left.jsonl', 'right.jsonl', 'join.test.ts'];

/** Copies the kind's example, which the project's own tests keep working. */
export function init(kind: KindName, folder: string): void {
  const example = join(packageRoot(), 'examples', EXAMPLE_OF_KIND[kind]);
  const paths = FILES.map((name) => join(folder, name));
  const taken = writingTo(folder, () => paths.filter((path) => lstatSync(path, { throwIfNoEntry: false })));
  if (taken.length > 0) {
    throw new UserError(
      `Nothing was written, since that would overwrite ${taken.join(', ')}. Name another folder: kinesis-join init ${kind} FOLDER`,
    );
  }
  writingTo(folder, () => {
    mkdirSync(join(folder), { recursive: true });
    for (const name of FILES) copyFileSync(join(example, name), join(folder, name), constants.COPYFILE_EXCL);
  });
  const [definition, left, right, test] = paths.map(asArgument);
  note(
    `Wrote ${paths.join(', ')}.\n` +
      `Run it:   npx kinesis-join run ${definition} --left ${left} --right ${right}\n` +
      `Test it:  npx vitest run ${test}`,
  );
}

function writingTo<Result>(folder: string, step: () => Result): Result {
  try {
    return step();
  } catch (error) {
    throw new UserError(`Cannot write to ${folder}: ${messageOf(error)}. Name another folder.`);
  }
}

/** So that the suggested commands can be pasted into a shell. */
function asArgument(path: string): string {
  return /^[\w./\\:-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
}

import { statSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { resolve } from 'node:path';
import { messageOf, UserError } from '../../../shared/runtime/user-error.js';
import { UsageError } from '../usage-error.js';

const BUFFER_CHARS = 2 ** 20;

/** A file that a run writes beside its results. It is opened first, so that a bad path costs no run. */
export class OutputFile {
  private buffer = '';

  private constructor(
    readonly path: string,
    private readonly handle: FileHandle,
  ) {}

  /** Refuses a path that is one of `others`: files that the run reads or writes besides. */
  static async open(
    flag: string,
    path: string,
    others: readonly (string | undefined)[],
  ): Promise<OutputFile> {
    if (path === '-')
      throw new UsageError(`${flag} is "-", but standard output is for the results. Name a file.`);
    if (others.some((other) => other !== undefined && identityOf(other) === identityOf(path))) {
      throw new UsageError(`${flag} would overwrite ${path}, which this run also uses. Name another file.`);
    }
    return new OutputFile(path, await open(path, 'w').catch(cannotWrite(path)));
  }

  async write(text: string): Promise<void> {
    this.buffer += text;
    if (this.buffer.length >= BUFFER_CHARS) await this.drain();
  }

  async close(): Promise<void> {
    await this.drain().finally(() => this.handle.close());
  }

  private async drain(): Promise<void> {
    const text = this.buffer;
    this.buffer = '';
    await this.handle.writeFile(text).catch(cannotWrite(this.path));
  }
}

/** The same for every path to one file. */
function identityOf(path: string): string {
  try {
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    return resolve(path);
  }
}

const cannotWrite = (path: string) => (error: NodeJS.ErrnoException) => {
  const cause = error.code === 'ENOENT' ? 'its folder does not exist' : messageOf(error);
  throw new UserError(`Cannot write ${path}: ${cause}.`);
};

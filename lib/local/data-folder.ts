import { mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { messageOf, UserError } from '../../shared/runtime/user-error.js';

interface LevelDb {
  open(done: (error?: Error) => void): void;
  close(done: () => void): void;
}

/**
 * Makes the folder and keeps other processes out of it until the returned function is called. It borrows
 * LevelDB's lock, which the system drops when a process dies, so that even kill -9 leaves nothing to clear away.
 */
export async function holdDataFolder(folder: string): Promise<() => Promise<void>> {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new UserError(
      `Cannot keep data in ${folder}: ${messageOf(error)}. Name a folder that you can write to.`,
    );
  }
  const lock = loadLevelDb()(join(folder, 'lock'));
  const error = await new Promise<Error | undefined>((done) => lock.open(done));
  if (!error) return () => new Promise((done) => lock.close(done));
  throw new UserError(
    /\block .*LOCK|LockFile/.test(error.message)
      ? `Another kinesis-join dev is using ${folder}. Stop it, or name another folder.`
      : `Cannot keep data in ${folder}: ${error.message}.`,
  );
}

/** kinesalite's own copy. It is an optional native module, which an installation may lack. */
function loadLevelDb(): (path: string) => LevelDb {
  try {
    return createRequire(createRequire(import.meta.url).resolve('kinesalite'))('leveldown');
  } catch (error) {
    throw new UserError(
      'Keeping data needs the native package leveldown, which is not built here. Install a C++ compiler and run ' +
        '"npm install leveldown@5", or leave out --data.',
      { cause: error },
    );
  }
}

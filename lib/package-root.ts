import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The folder of this package, whether the caller runs from its source or from `dist`. */
export function packageRoot(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, 'shared', 'index.ts'))) {
    const parent = dirname(folder);
    if (parent === folder)
      throw new Error('kinesis-join cannot find its own files. Keep it out of your bundle.');
    folder = parent;
  }
  return folder;
}

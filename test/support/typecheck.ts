import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const TSC = fileURLToPath(new URL('../../node_modules/typescript/bin/tsc', import.meta.url));

export function typecheck(tsconfigPath) {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [TSC, '--noEmit', '--project', tsconfigPath],
    { encoding: 'utf8' },
  );
  return { status, output: stdout + stderr };
}

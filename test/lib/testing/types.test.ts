import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

it("gives the driver, the parser and the producer a definition's types", () => {
  const tsc = path('../../../node_modules/typescript/bin/tsc');
  const run = spawnSync(process.execPath, [tsc, '--project', path('fixtures')], { encoding: 'utf8' });
  expect([run.stdout + run.stderr, run.status]).toEqual(['', 0]);
});

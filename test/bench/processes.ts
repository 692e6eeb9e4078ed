import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { packageRoot } from '../../lib/package-root.js';
import { startPasses } from '../support/passes.js';

export const folder = join(packageRoot(), '.cache', 'bench');
const worker = join(folder, 'worker.mjs');
const env = {
  ...process.env,
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
};

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export function prepare() {
  mkdirSync(folder, { recursive: true });
  // Bundled as the Lambda functions are. A TypeScript loader would add helpers of its own to the hot paths.
  const entryPoints = [join(packageRoot(), 'test/bench/worker.ts')];
  buildSync({
    entryPoints,
    outfile: worker,
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    packages: 'external',
  });
}

export function node(args) {
  return JSON.parse(
    execFileSync(process.execPath, args, { env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] }),
  );
}

export const measure = (task, input, flags = []) => node([...flags, worker, task, JSON.stringify(input)]);

export const startWorkerPasses = (task, input) =>
  startPasses(process.execPath, [worker, task, JSON.stringify(input)], env);

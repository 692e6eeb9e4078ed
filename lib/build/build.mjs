// Builds dist/: the command, and the three entries as ES modules, as CommonJS and as declarations.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';

const require = createRequire(import.meta.url);
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = { index: 'shared/index.ts', cdk: 'lib/cdk/index.ts', testing: 'lib/testing/index.ts' };
const common = { bundle: true, platform: 'node', target: 'node20', outdir: 'dist', logLevel: 'warning' };

/** Node 20.19 can require an ES module, but Jest cannot, so those few are bundled into the CommonJS build. */
const MODULE_ONLY = ['p-map', 'pbf'];
const packages = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

rmSync('dist', { recursive: true, force: true });
await Promise.all([
  build({
    ...common,
    entryPoints: { ...entries, 'kinesis-join': 'bin/kinesis-join.ts' },
    format: 'esm',
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
    external: packages,
  }),
  build({
    ...common,
    entryPoints: entries,
    format: 'cjs',
    outExtension: { '.js': '.cjs' },
    external: packages.filter((name) => !MODULE_ONLY.includes(name)),
    define: { 'import.meta.url': 'importMetaUrl' },
    banner: {
      js: "'use strict';\nconst importMetaUrl = require('node:url').pathToFileURL(__filename).href;",
    },
  }),
]);
chmodSync(manifest.bin['kinesis-join'], 0o755);

if (!process.argv.includes('--no-types')) {
  const tsc = join(dirname(require.resolve('typescript/package.json')), 'bin/tsc');
  execFileSync(process.execPath, [tsc, '--project', 'lib/build/tsconfig.json'], { stdio: 'inherit' });
  // The same declarations again, in a folder that TypeScript reads as CommonJS.
  cpSync('dist/types', 'dist/types-cjs', { recursive: true });
  writeFileSync('dist/types-cjs/package.json', '{ "type": "commonjs" }\n');
}

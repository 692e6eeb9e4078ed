import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { expect, it } from 'vitest';

it('imports neither the SDK nor the CDK, which every bundle of a definition would have to read', async () => {
  const entry = fileURLToPath(new URL('../../../shared/index.ts', import.meta.url));
  const options = { bundle: true, platform: 'node', packages: 'external', metafile: true, write: false };
  const { metafile } = await build({ ...options, entryPoints: [entry] });
  const imported = Object.values(metafile.inputs).flatMap(({ imports }) => imports.map(({ path }) => path));
  expect(imported).toContain('node:crypto');
  expect(imported.filter((path) => /aws|smithy|constructs/.test(path))).toEqual([]);
});

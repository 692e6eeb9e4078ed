import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { compileFunction } from 'node:vm';
import { build } from 'esbuild';
import { UNDELIVERABLE_BYTES } from './limits.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const limit = (file, name, value) => ({
  file,
  from: new RegExp(`const ${name} = [^;]+;`),
  to: `const ${name} = ${value};`,
});

/** With these, a handful of small events take the paths that otherwise need megabytes. */
const SMALL_LIMITS = [
  limit('functions/ingest/batch-store.ts', 'MAX_CHARS_PER_COMMIT', 500),
  limit('functions/watermark/range-emitter.ts', 'CHECKPOINT_STEPS', 3),
  limit('functions/watermark/range-emitter.ts', 'STEPS_BETWEEN_CLOCK_READS', 2),
  limit('functions/watermark/buffers/key-buffer.ts', 'KEYS_PER_CHUNK', 2),
  limit('functions/watermark/buffers/held-rows.ts', 'SMALL_RUN_BYTES', 1400),
  limit('functions/watermark/buffers/carry-over.ts', 'MAX_WHOLE_SESSION_EVENTS', 2),
  limit('functions/watermark/unread-records.ts', 'UNDELIVERABLE_BYTES', UNDELIVERABLE_BYTES),
  limit('functions/watermark-trigger.ts', 'FEW_SHARDS_PER_SIDE', 1),
  limit('functions/watermark/handler.ts', 'COLLECTION_INTERVAL_MS', 5000),
  limit('functions/watermark/collector.ts', 'COVERED_BODY_LIFE_MS', 3_600_000),
  limit('functions/watermark/runs/build-runs.ts', 'BLOCKS_PER_STRETCH', 2),
  limit('functions/watermark/runs/due-keys.ts', 'EVENTS_PER_CHUNK', 3),
  limit('functions/watermark/runs/merge-policy.ts', 'MAX_UNMERGED_RUNS', 1),
  limit('functions/watermark/runs/merge-policy.ts', 'MIN_RUNS_PER_MERGE', 2),
  limit('functions/watermark/runs/merge-policy.ts', 'SMALL_LIST_BYTES', 500),
  limit('functions/watermark/runs/merge-policy.ts', 'ARCHIVE_SPAN_SHARE', 100),
  { file: 'functions/watermark/runs/merge-policy.ts', from: '2 * largest <=', to: '1.2 * largest <=' },
  limit('functions/watermark/runs/run-timers.ts', 'MAX_TIMER_BLOCKS_PER_PASS', 2),
  limit('shared/joins/look-back.ts', 'SHORT_LOOK_BACK_MS', 2000),
  limit('shared/state/runs/coverage.ts', 'RUN_INTERVAL_MS', 2000),
  limit('shared/state/runs/run-cache.ts', 'UNPACK_AFTER_READS_PER_BLOCK', 1),
  limit('shared/state/runs/run-writer.ts', 'BLOCK_BYTES', 200),
  limit('shared/state/runs/run-writer.ts', 'LARGE_BLOCK_FACTOR', 2),
  limit('shared/state/runs/run-writer.ts', 'TIMERS_PER_BLOCK', 2),
  limit('shared/state/bodies.ts', 'CONCURRENT_GETS', 2),
  limit('shared/state/bucket.ts', 'MIN_OBJECT_BYTES', 150),
  limit('shared/state/blob.ts', 'MIN_COMPRESSED_BYTES', 170),
  limit('shared/state/blob.ts', 'PART_BYTES', 220),
  limit('shared/state/segments.ts', 'MAX_SEGMENT_CHARS', 450),
  limit('shared/state/segments.ts', 'FIRST_LEVEL_SPAN_MS', 256),
  limit('shared/state/table.ts', 'ITEMS_PER_BATCH', 2),
  limit('shared/streams/put.ts', 'MAX_RECORDS_PER_PUT', 3),
];

/** The sources, by path, after `{ file, from, to }` edits. With these the product needs no switches for tests. */
export async function editedSources(edits) {
  const sources = new Map();
  for (const { file, from, to } of edits) {
    const path = join(ROOT, file);
    const source = sources.get(path) ?? (await readFile(path, 'utf8'));
    const edited = source.replaceAll(typeof from === 'string' ? from : new RegExp(from, 'g'), to);
    if (edited === source)
      throw new Error(`${file} no longer has the text to edit: ${from}. Update the edit.`);
    sources.set(path, edited);
  }
  return sources;
}

function substituting(sources) {
  const load = ({ path }) => (sources.has(path) ? { contents: sources.get(path), loader: 'ts' } : undefined);
  return { name: 'edits', setup: (bundler) => bundler.onLoad({ filter: /\.ts$/ }, load) };
}

async function loadBundled(entry, edits = []) {
  const { outputFiles } = await build({
    absWorkingDir: ROOT,
    entryPoints: [entry],
    bundle: true,
    write: false,
    platform: 'node',
    format: 'cjs',
    logLevel: 'silent',
    plugins: [substituting(await editedSources(edits))],
  });
  const module = { exports: {} };
  const load = compileFunction(outputFiles[0].text, ['module', 'require'], {
    filename: `${entry} (bundled)`,
  });
  load(module, createRequire(import.meta.url));
  return module.exports;
}

/** Bundled, since the module wrappers of tsx and Vitest slow it down. */
export async function loadSimulate() {
  return (await loadBundled('test/simulation/simulate.ts')).simulate;
}

/** The real handlers, once as they are shipped and once with small limits. */
export async function buildProduct(edits = []) {
  const handlersWith = async (all) => (await loadBundled('functions/handlers.ts', all)).createHandlers;
  return {
    asShipped: await handlersWith(edits),
    withSmallLimits: await handlersWith([...edits, ...SMALL_LIMITS]),
  };
}

import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { bundleJoin } from '../../lib/cdk/bundle.js';
import { TYPICAL_JOIN_NAMES, typicalJoin } from '../../lib/cost/typical-joins.js';
import { generate } from '../../lib/cost/workload.js';
import { packageRoot } from '../../lib/package-root.js';
import { measureFlink } from '../flink/benchmark.js';
import { median, START_MS, WORKLOAD } from './handlers-cpu.js';
import { LIMIT_CASES } from './limits.js';

const CPU_SECONDS_OF_TRAFFIC = 180;
const folder = join(packageRoot(), '.cache', 'bench');
const worker = join(folder, 'worker.mjs');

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

function node(args) {
  const env = {
    ...process.env,
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
  };
  return JSON.parse(
    execFileSync(process.execPath, args, { env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] }),
  );
}

const measure = (task, input, flags = []) => node([...flags, worker, task, JSON.stringify(input)]);
const byName = (names, work) => Object.fromEntries(names.map((name) => [name, work(name)]));
const rateOf = ({ events, cpuSeconds }) => Math.round(events / cpuSeconds);

async function cpu() {
  const seconds = CPU_SECONDS_OF_TRAFFIC;
  const events = [...generate(WORKLOAD, START_MS, seconds)];
  const [leftFile, rightFile] = ['left', 'right'].map((side) => {
    const path = join(folder, `${side}.jsonl`);
    writeFileSync(path, events.flatMap((event) => (event.side === side ? `${event.json}\n` : [])).join(''));
    return path;
  });
  const jsonParse = rateOf(measure('parseCpu', { seconds }));
  const rates = {};
  for (const kind of ['tumbling', 'interval']) {
    const { shape, left } = typicalJoin(kind);
    const { sizeMs: windowMs, lowerMs, upperMs } = shape.kind;
    const workload = {
      kind,
      leftFile,
      rightFile,
      outOfOrdernessMs: left.outOfOrdernessMs,
      windowMs,
      lowerMs,
      upperMs,
    };
    // A shared machine's speed drifts, so we are measured on both sides of Flink.
    const before = measure('handlersCpu', { kind, seconds });
    const rocksDb = await measureFlink({ ...workload, backend: 'rocksdb' });
    const after = measure('handlersCpu', { kind, seconds });
    const heap = await measureFlink({ ...workload, backend: 'heap' });
    const counts = [before, rocksDb, after, heap].map(({ results }) => results);
    if (new Set(counts).size > 1) throw new Error(`${kind}: the result counts differ: ${counts.join(', ')}.`);
    const kinesisJoin = rateOf({
      events: before.events,
      cpuSeconds: (before.cpuSeconds + after.cpuSeconds) / 2,
    });
    rates[kind] = {
      kinesisJoin,
      flinkRocksDb: rateOf(rocksDb),
      flinkHeap: rateOf(heap),
      jsonParse,
      results: before.results,
    };
  }
  const cpuRatioToFlinkRocksDb = byName(
    Object.keys(rates),
    (kind) => rates[kind].kinesisJoin / rates[kind].flinkRocksDb,
  );
  return { eventsPerCpuSecond: rates, cpuRatioToFlinkRocksDb };
}

function cost() {
  const runs = byName(TYPICAL_JOIN_NAMES, (kind) => measure('dollars', { kind }));
  const table = (figure) =>
    byName(TYPICAL_JOIN_NAMES, (kind) => byName(Object.keys(runs[kind]), (rate) => runs[kind][rate][figure]));
  return {
    dynamoDbDollarsPerMillion: byName(TYPICAL_JOIN_NAMES, (kind) => runs[kind][1000].dynamoDbPerMillion),
    dynamoDbDollarsPerMillionByRate: table('dynamoDbPerMillion'),
    joinDollarsPerMonthByRate: table('joinPerMonth'),
  };
}

function latency() {
  const { p50Ms, p99Ms } = measure('latency', { seconds: 30 });
  return { latencyP50Ms: p50Ms, latencyP99Ms: p99Ms };
}

function growth() {
  const rows = ['tumbling', 'interval', 'latest'].flatMap((kind) =>
    Object.entries(measure('growth', { kind }, ['--expose-gc'])).map(([size, row]) => [
      `${kind}, ${size}`,
      row,
    ]),
  );
  return { growth: Object.fromEntries(rows) };
}

function coldStart() {
  const path = join(folder, 'lambda.mjs');
  const bundle = bundleJoin(join(packageRoot(), 'examples/paid-orders/join.ts'));
  writeFileSync(path, bundle);
  const script = `const start = performance.now(); await import(${JSON.stringify(pathToFileURL(path))}); console.log(performance.now() - start);`;
  const importMs = median(Array.from({ length: 7 }, () => node(['--input-type=module', '--eval', script])));
  return { bundleBytes: Buffer.byteLength(bundle), bundleImportMs: importMs };
}

function limits() {
  return {
    limits: byName(Object.keys(LIMIT_CASES), (name) =>
      measure('limit', { name }, ['--max-old-space-size=512']),
    ),
  };
}

export const SECTIONS = { cpu, cost, latency, growth, 'cold-start': coldStart, limits };

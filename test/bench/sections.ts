import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bundleJoin } from '../../lib/cdk/bundle.js';
import { packageRoot } from '../../lib/package-root.js';
import { agedCpu } from './aged-cpu.js';
import { cost, costCheck, growth, severalSteps } from './cost-sections.js';
import { cpu } from './cpu.js';
import { QUIET_KINDS } from './latency.js';
import { LIMIT_CASES } from './limits.js';
import { folder, measure, median, node } from './processes.js';

const byName = (names, work) => Object.fromEntries(names.map((name) => [name, work(name)]));

function latency() {
  const flowingLatency = byName(['interval', 'chain'], (kind) => measure('latency', { kind, seconds: 30 }));
  const quietSideLatency = byName(QUIET_KINDS, (kind) => measure('quietLatency', { kind, seconds: 30 }));
  const { p50Ms, p99Ms } = flowingLatency.interval;
  return { latencyP50Ms: p50Ms, latencyP99Ms: p99Ms, flowingLatency, quietSideLatency };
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
  const flags = ['--max-old-space-size=512'];
  return {
    limits: {
      ...byName(Object.keys(LIMIT_CASES), (name) => measure('limit', { name }, flags)),
      'one customer, 1 million orders': measure('largestFamily', { orders: 1_000_000 }, flags),
    },
  };
}

function largeTable() {
  const tableOf = (hasOneTime) =>
    measure('largeTable', { rows: 10_000_000, hasOneTime }, ['--max-old-space-size=512']);
  return { tenMillionRows: { 'with their own times': tableOf(false), 'with one time': tableOf(true) } };
}

export const SECTIONS = {
  cpu,
  'aged-cpu': agedCpu,
  cost,
  'cost-check': costCheck,
  steps: severalSteps,
  latency,
  growth,
  'cold-start': coldStart,
  limits,
  'large-table': largeTable,
};

// What only a process of its own can show: signals, pipes and restarts.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Kinesis } from '@aws-sdk/client-kinesis';
import { build } from 'esbuild';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { localClientConfig } from '../../../lib/local/client-config.js';
import { packageRoot } from '../../../lib/package-root.js';
import { call, jsonLines, scratch } from './calling.js';

const PATIENCE = { timeout: 60_000 };
let command: string;

beforeAll(async () => {
  const cache = join(packageRoot(), 'node_modules', '.cache');
  mkdirSync(cache, { recursive: true });
  const outdir = mkdtempSync(join(cache, 'kinesis-join-'));
  command = join(outdir, 'kinesis-join.mjs');
  await build({
    entryPoints: [join(packageRoot(), 'bin', 'kinesis-join.ts')],
    outdir,
    outExtension: { '.js': '.mjs' },
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
  });
  return () => rmSync(outdir, { recursive: true });
});

function launch(...args: string[]) {
  const child = spawn(process.execPath, [command, ...args]);
  onTestFinished(() => void child.kill('SIGKILL'));
  const seen = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      seen[name] += text;
    });
  }
  return { child, seen, ended: once(child, 'close').then(([code]) => code) };
}

test('run reads standard input, and a closed pipe is no error', async () => {
  const events = Array.from({ length: 300 }, (_, n) => ({ k: 1, n }));
  const { child, seen, ended } = launch(
    'run',
    '--key',
    'k',
    '--unwindowed',
    '--left',
    '-',
    '--right',
    scratch()('right', events),
  );
  child.stdin.end(JSON.stringify(events));
  await once(child.stdout, 'data');
  child.stdout.destroy();
  expect([await ended, seen.stderr]).toEqual([0, '']);
});

test('dev --data survives kill -9 in the middle of emitting, and prints each result once', async () => {
  const file = scratch();
  const definition = (size: string) =>
    file(
      'join.ts',
      `import { existsSync } from 'node:fs';
      import { stream, tumbling } from 'kinesis-join';
      const side = stream({ time: 't', outOfOrderness: '0s' });
      export default side.join(side).where('k').equalTo('k').window(tumbling('${size}')).apply((left, right) => {
        if (left.n === 34 && existsSync(${JSON.stringify(file('die'))})) process.kill(process.pid, 'SIGKILL');
        return left.n + ' ' + right.n;
      });`,
    );
  const args = (size = '1m') => ['dev', definition(size), '--port', '0', '--data', file('data')];
  async function dev() {
    const running = launch(...args());
    const url = await vi.waitUntil(() => /^ready on (\S+)/m.exec(running.seen.stderr)?.[1], PATIENCE);
    const kinesis = new Kinesis(localClientConfig(url));
    const put = (StreamName: string, events: object[]) =>
      kinesis.putRecord({ StreamName, PartitionKey: 'key', Data: Buffer.from(JSON.stringify(events)) });
    return { ...running, put, values: () => jsonLines(running.seen.stdout).map(({ value }) => value) };
  }
  const events = (count: number) => Array.from({ length: count }, (_, n) => ({ k: 1, t: 1000, n }));
  const closer = (t: number) => ({ k: 2, t, n: t });

  // It dies holding the lease, with two puts on the output stream that its frontier knows nothing of.
  file('die', '');
  const first = await dev();
  await first.put('left', [...events(35), closer(60_000)]);
  await first.put('right', [...events(30), closer(60_000)]);
  expect(await first.ended).toBeNull();
  rmSync(file('die'));

  const second = await dev();
  expect(await call(...args())).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Another kinesis-join dev'),
  });
  await vi.waitFor(() => expect(second.seen.stdout).toContain('"34 29"'), PATIENCE);
  second.child.kill('SIGINT');
  expect(await second.ended).toBe(0);
  const pairs = events(35).flatMap((left) => events(30).map((right) => `${left.n} ${right.n}`));
  expect([...first.values(), ...second.values()].sort()).toEqual(pairs.sort());

  expect(await call(...args('2m'))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/size is now "2m".*"1m"/),
  });

  const third = await dev();
  await third.put('left', [closer(120_000), { k: 1 }]);
  await third.put('right', [closer(120_000)]);
  await vi.waitFor(
    () =>
      expect([third.values(), third.seen.stderr]).toEqual([
        ['60000 60000'],
        expect.stringContaining('1 bad-time'),
      ]),
    PATIENCE,
  );
  third.child.kill('SIGTERM');
  expect(await third.ended).toBe(0);
});

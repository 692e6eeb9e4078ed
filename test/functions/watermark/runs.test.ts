import { describe, expect, test } from 'vitest';
import { session, tumbling } from '../../../shared/index.js';
import { digest } from '../../../shared/runtime/digest.js';
import { readControl } from '../../../shared/state/control.js';
import { moveFrontier } from '../../../shared/state/frontiers.js';
import { keyHash } from '../../../shared/state/keys.js';
import { KeyFilter, secondHash } from '../../../shared/state/runs/key-filter.js';
import { RunFiles } from '../../../shared/state/runs/run-files.js';
import { readRunList } from '../../../shared/state/runs/run-head.js';
import { BASE_MS, intercepting, keyed, keyedOnArrival, Scenario } from '../../support/scenario.js';

const [HOUR_S, DAY_S] = [3600, 86_400];
const withBucket = (deployment = {}) => ({ deployment: { bucketName: 'state', ...deployment } });
const objects = (join, prefix) => [...join.s3.objects.keys()].filter((key) => key.startsWith(prefix));
const runsOf = async (join) =>
  readRunList(new RunFiles(join.table, 0), (await readControl(join.table)).runHeads[0]);

/** Enough keys, with a field that does not compress, for a batch and for its run to go to the bucket. */
async function sendMany(join, side, seconds, prefix = 'k') {
  join.at(seconds);
  for (let index = 0; index < 600; index++)
    join[side](`${prefix}${index}`, seconds, { noise: digest(`${side}${seconds} ${index}`) });
  await join.deliver();
}

describe('the bucket', () => {
  const hourLong = () => keyed('leftJoin').between('0s', '1h');

  test('takes one object for a large batch of several key groups, and none for a small one', async () => {
    const join = new Scenario(hourLong(), withBucket({ keyGroups: 3 }));
    join.left('small', 0);
    await join.deliver();
    expect(objects(join, '')).toEqual([]);
    await sendMany(join, 'left', 1);
    expect(objects(join, 'segments/')).toHaveLength(1);
    await sendMany(join, 'right', 2);
    await join.flush();
    expect(join.pairs().filter((pair) => pair.includes('R('))).toHaveLength(600);
  });

  test('is emptied once its objects are both needless and old, and not before', async () => {
    const join = new Scenario(hourLong(), withBucket());
    await sendMany(join, 'left', 1);
    await join.scheduleAt(600);
    expect(objects(join, 'runs/')).toHaveLength(1);
    for (const hours of [2, 3]) await join.scheduleAt(hours * HOUR_S);
    expect([join.pairs().length, objects(join, 'runs/').length, objects(join, 'segments/').length]).toEqual([
      600, 0, 1,
    ]);
    await join.scheduleAt(2 * DAY_S);
    expect(objects(join, '')).toEqual([]);
  });

  test("keeps a table's rows for as long as no left event has come", async () => {
    const join = new Scenario(keyed().asOf(), withBucket());
    await sendMany(join, 'right', 1);
    for (const days of [10, 20, 30]) await join.scheduleAt(days * DAY_S);
    await sendMany(join, 'left', 30 * DAY_S + 1);
    await join.flush();
    expect(join.pairs()).toHaveLength(600);
  });

  test.each(['segments/', 'runs/'])(
    'that has lost one of its %s gives an error, and no short answer',
    async (prefix) => {
      const join = new Scenario(hourLong(), withBucket());
      await sendMany(join, 'left', 1);
      if (prefix === 'runs/') await join.scheduleAt(600);
      for (const key of objects(join, prefix)) join.s3.objects.delete(key);
      join.restart();
      await expect(join.scheduleAt(2 * HOUR_S)).rejects.toThrow(/state lacks .*lifecycle rule/);
      expect(join.pairs()).toEqual([]);
    },
  );

  test('cannot be taken from a join that has had it', async () => {
    const join = new Scenario(hourLong(), withBucket());
    await sendMany(join, 'left', 1);
    join.redeploy(hourLong(), { bucketName: undefined });
    await expect(join.scheduleAt(60)).rejects.toThrow(/in the bucket "state"/);
  });
});

describe('sorted runs', () => {
  test('keep apart two keys that share a CRC-32', async () => {
    const join = new Scenario(keyed('leftJoin').between('0s', '1h'));
    expect(keyHash('"plumless"')).toBe(keyHash('"buckeroo"'));
    for (const [index, key] of ['plumless', 'buckeroo'].entries()) {
      join.at(index * 600).left(key, index * 600);
      await join.deliver();
      await join.scheduleAt(index * 600 + 400);
    }
    join.restart();
    join.at(1500).right('buckeroo', 1500);
    await join.flush();
    expect(join.pairs()).toEqual(['L(buckeroo,600) R(buckeroo,1500)', 'L(plumless,0) -']);
  });

  test.each([
    ['an interval', (sides) => sides.between('0s', '1h')],
    ['a window', (sides) => sides.window(tumbling('1h'))],
  ])('of %s are kept for as long as a redeploy has raised the delay to', async (_name, kindOf) => {
    const join = new Scenario(kindOf(keyed('leftJoin', { maxDelay: '10s' })));
    join.at(1).left('paid', 1);
    join.left('unpaid', 1);
    await join.deliver();
    await join.scheduleAt(400);
    expect((await runsOf(join)).live).toHaveLength(1);
    join.redeploy(kindOf(keyed('leftJoin', { maxDelay: '1h' })));
    for (let seconds = 900; seconds <= 5000; seconds += 600) await join.scheduleAt(seconds);
    join.at(5100).right('paid', 3500);
    await join.deliver();
    await join.flush();
    expect(join.results().map(({ key, value }) => [key, value.right !== null])).toEqual([
      ['paid', true],
      ['unpaid', false],
    ]);
  });

  test("do not make a session of a copy that outlasts its original's run", async () => {
    const sessions = keyed('fullJoin', { id: 'id' }).window(session((event) => event.gapMs));
    const join = new Scenario(sessions, { deployment: { bufferBytes: 400_000 } });
    async function fillRun(prefix, seconds) {
      for (let index = 0; index < 450; index++) {
        const id = `${prefix} ${index}`;
        join.left(id, seconds, { id, gapMs: 9e7, noise: [...'123456'].map((n) => digest(n + id)).join() });
      }
      await join.deliver();
    }
    join.at(1).left('a', 1, { id: 'x', gapMs: 500_000 });
    await fillRun('first', 1);
    await join.scheduleAt(400);
    join.at(401).left('a', 1, { id: 'x', gapMs: 9_000_000 });
    await fillRun('second', 300);
    await join.scheduleAt(800);
    for (const seconds of [1200, 1600, 2000]) {
      join.at(seconds);
      await fillRun(seconds, seconds);
      await join.scheduleAt(seconds + 350);
    }
    await join.scheduleAt(10_000);
    expect(join.results().filter(({ key }) => key === 'a')).toHaveLength(1);
  });

  test('are made in steps of a look-back that has none and does not fit in memory', async () => {
    const bufferBytes = 200_000;
    const join = new Scenario(keyed().window(tumbling('1h')), { deployment: { bufferBytes } });
    for (let seconds = 0; seconds < 3000; seconds += 100) {
      join.at(seconds).right(`${seconds} 0`, seconds);
      for (let index = 0; index < 100; index++)
        join.left(`${seconds} ${index}`, seconds, {
          noise: [...'1234'].map((n) => digest(n + index + seconds)).join(),
        });
      for (const side of ['left', 'right']) await join.deliverBatch(side, join.stream(side).shards[0]);
    }
    await moveFrontier(join.table, (await readControl(join.table)).frontiers[0], {
      through: BASE_MS + 2_800_000,
    });
    await join.scheduleAt(3000);
    const sizes = (await runsOf(join)).live.map(({ bytes }) => bytes);
    expect(sizes.reduce((sum, bytes) => sum + bytes)).toBeGreaterThan(bufferBytes);
    expect(Math.max(...sizes)).toBeLessThan(bufferBytes / 4);
    await join.flush();
    expect(join.pairs()).toHaveLength(30);
  });

  test('are not written for the sake of events that wait above the watermark', async () => {
    const join = new Scenario(keyed('join', { outOfOrderness: '60s' }).between('0s', '1h'), {
      deployment: { bufferBytes: 1_000_000 },
    });
    for (let seconds = 100; seconds < 200; seconds++) {
      join.at(seconds).right('r', seconds);
      for (let index = 0; index < 20; index++)
        join.left(`${seconds} ${index}`, seconds - 3 * index, { noise: 'n'.repeat(200) });
      await join.deliver();
    }
    expect((await readControl(join.table)).runHeads[0].version).toBeLessThan(10);
  });

  test('stay few, however many are written', async () => {
    const join = new Scenario(keyed().between('0s', '30d'));
    for (let step = 0; step < 100; step++) {
      join.at(step * 600).left(`k${step}`, step * 600);
      await join.deliver();
      await join.scheduleAt(step * 600 + 400);
    }
    expect((await runsOf(join)).live.length).toBeLessThan(16);
    join.restart();
    for (let step = 0; step < 100; step++) join.at(60_000).right(`k${step}`, 60_000);
    await join.flush();
    expect(join.pairs()).toHaveLength(100);
  });

  test('that do not fit on the disk still give every result, and a warning with the cure', async () => {
    const join = new Scenario(keyed().between('0s', '1h'), withBucket({ diskBytes: 1000 }));
    for (const [index, prefix] of ['a', 'b'].entries()) {
      await sendMany(join, 'left', index * 600, prefix);
      await join.scheduleAt(index * 600 + 400);
    }
    for (const key of ['a1', 'b1', 'a2']) join.at(1500).right(key, 1500);
    await join.flush();
    expect(join.pairs()).toHaveLength(3);
    expect(join.warnings.at(-1).message).toMatch(/do not fit on the function's disk.*ephemeralStorageSize/);
  });

  test('have a filter that claims about one key in 800 wrongly', () => {
    const filter = KeyFilter.forKeys(50_000);
    const hashesOf = (key) => [keyHash(key), secondHash(key)];
    const keys = Array.from({ length: 250_000 }, (_, index) => `"order-${index}"`);
    for (const key of keys.slice(0, 50_000)) filter.add(...hashesOf(key));
    const claimed = keys.filter((key) => filter.mayHave(...hashesOf(key)));
    expect(claimed.slice(0, 50_000)).toEqual(keys.slice(0, 50_000));
    expect(claimed.length - 50_000).toBeLessThan(200_000 / 600);
  });
});

describe('a table', () => {
  const ROWS = 1500;

  const bytesOf = (runs) => runs.reduce((sum, { bytes }) => sum + bytes, 0);

  /** Only ingests, so that the watermark function finds them all at once. */
  async function sendRows(join, secondsOf) {
    join.at(secondsOf(0)).left('other', secondsOf(0));
    await join.deliver();
    for (let row = 0; row < ROWS; row++) {
      const seconds = secondsOf(row);
      join.at(Math.ceil(seconds)).right(`k${row}`, seconds, { noise: digest(`${row} ${seconds}`) });
      if (row % 20 === 19) await join.deliverBatch('right', join.stream('right').shards[0]);
    }
  }

  async function expectRowsOf(join, seconds, atSeconds) {
    join.restart();
    for (let row = 0; row < ROWS; row++) join.at(atSeconds).left(`k${row}`, atSeconds);
    await join.flush();
    expect(join.results().map(({ value }) => value.right.time)).toEqual(
      Array(ROWS).fill(BASE_MS + seconds * 1000),
    );
  }

  test('whose rows of one time do not fit in memory is written in small runs, over several invocations', async () => {
    const intercept = intercepting('s3', 'putObject', (input, call) => {
      join.clock.advance(input.Key.startsWith('runs/') ? 100_000 : 0);
      return call(input);
    });
    const join = new Scenario(keyed().asOf(), { ...withBucket({ bufferBytes: 120_000 }), intercept });
    await sendRows(join, () => 1);
    join.at(400);
    const stagedHashes = new Set();
    for (let turn = 0; turn < 20 && (await runsOf(join)).live.length === 0; turn++) {
      join.restart();
      const endMs = join.clock.nowMs() + 150_000;
      await join.handlers.watermark(
        { action: 'schedule' },
        { getRemainingTimeInMillis: () => endMs - join.clock.nowMs() },
      );
      const { staged, retired } = await runsOf(join);
      stagedHashes.add(staged?.nextHash);
      // The collector of a release that knows no staged runs spares only these.
      const sparedForGood = retired.flatMap(([name, sinceMs]) => (sinceMs > join.clock.nowMs() ? name : []));
      expect(sparedForGood).toEqual(staged?.live.flatMap(({ index, body }) => [index, body]) ?? []);
    }
    expect(stagedHashes.size).toBeGreaterThan(2);
    const { live } = await runsOf(join);
    expect(Math.max(...live.map(({ bytes }) => bytes))).toBeLessThan(bytesOf(live) / 2);
    expect(join.warnings.map(({ message }) => message)).toEqual([
      expect.stringMatching(/several passes.*memorySize/),
    ]);
    await expectRowsOf(join, 1, 5000);
  });

  test.each([
    ['in bursts', (round, row) => round * 4000 + row / 10],
    ['all at one time', (round) => round * 4000],
  ])('that is written over %s does not keep its old rows among the live ones', async (_name, secondsOf) => {
    const join = new Scenario(keyed().asOf(), withBucket({ bufferBytes: 100_000 }));
    const sizes = [];
    for (let round = 0; round < 6; round++) {
      await sendRows(join, (row) => secondsOf(round, row));
      for (let look = 1; look <= 12; look++) await join.scheduleAt(round * 4000 + 200 + look * 300);
      sizes.push(bytesOf((await runsOf(join)).live));
    }
    expect(sizes.at(-1)).toBeLessThan(2.2 * sizes[0]);
  });

  test('has no segment for good that a crash left without a TTL', async () => {
    let isBroken = true;
    const intercept = intercepting('dynamo', 'updateItem', (input, call) =>
      isBroken && input.Key.pk.S.startsWith('time#') ? Promise.reject(new Error('crash')) : call(input),
    );
    const join = new Scenario(keyed().asOf(), { intercept });
    await sendRows(join, () => 1);
    await expect(join.scheduleAt(400)).rejects.toThrow('crash');
    expect((await runsOf(join)).live).toHaveLength(1);
    isBroken = false;
    join.restart();
    for (const days of [1, 12, 24]) await join.scheduleAt(days * DAY_S);
    expect((await join.table.query('time#0#0').next()).done).toBe(true);
    await expectRowsOf(join, 1, 24 * DAY_S);
  });
});

describe.each(['time', 'key'])('buffered by %s', (bufferBy) => {
  function counting(definition) {
    const read = { items: 0 };
    const intercept = intercepting('dynamo', 'query', async (input, call) => {
      const page = await call(input);
      read.items += page.Items.filter(({ pk }) => /^(open|file)#/.test(pk.S)).length;
      return page;
    });
    return { join: new Scenario(definition.bufferBy(bufferBy), { intercept }), read };
  }

  test("only a late event reads a row's superseded versions, and gets the one of its time", async () => {
    const { join, read } = counting(keyed().asOf());
    for (let step = 0; step < 60; step++) {
      join.at(step * 600).right('a', step * 600);
      join.left('other', step * 600);
      await join.deliver();
      await join.scheduleAt(step * 600 + 400);
    }
    async function itemsFor(seconds) {
      join.restart();
      read.items = 0;
      join.left('a', seconds);
      await join.deliver();
      join.clock.advance(40_000);
      await join.invoke({ action: 'nudge' });
      return read.items;
    }
    join.at(36_000);
    expect(await itemsFor(36_000)).toBeLessThanOrEqual(3);
    expect(await itemsFor(1300)).toBeGreaterThan(6);
    expect(join.pairs()).toEqual(['L(a,1300) R(a,1200)', 'L(a,36000) R(a,35400)']);
  });

  test('a session that stays open is not read again by two containers in turn, and closes whole', async () => {
    const { join, read } = counting(keyed().window(session('1m')));
    let spare = join.handlers;
    join.restart();
    join.right('a', 0);
    for (let seconds = 0; seconds < 1200; seconds += 4) {
      if (seconds === 600) read.items = 0;
      join.at(seconds).left('a', seconds);
      join.right('other', seconds);
      await join.deliver();
      [join.handlers, spare] = [spare, join.handlers];
    }
    expect(read.items).toBeLessThan(20);
    await join.flush();
    expect(join.pairs()).toHaveLength(300);
  });
});

test('unwindowed events without a retention outlast a stall of any length, also before they are in a run', async () => {
  const join = new Scenario(keyedOnArrival().unwindowed());
  join.left('a', 0);
  await join.deliver();
  await join.scheduleAt(30 * DAY_S);
  join.right('a', 1);
  await join.deliver();
  await join.flush();
  expect(join.pairs()).toEqual(['L(a,0) R(a,1)']);
});

import { expect, test } from 'vitest';
import { redriveAll } from '../../../lib/cli/operate/rejects.js';
import { connectionTo } from '../../lib/cli/operate/memory-connection.js';
import { BASE_MS, intercepting, Scenario, tenSeconds } from '../../support/scenario.js';

const broken = () => {
  throw new Error('no such customer');
};

async function run(definition, keys = ['a'], options = {}) {
  const stack = new Scenario(definition, options);
  for (const key of keys) {
    stack.send(
      'left',
      `{"key":${JSON.stringify(key)},"time":${BASE_MS},"n":12345678901234567891,"price":1.10}`,
    );
    stack.right(key, 2);
  }
  await stack.flush();
  return stack;
}

test.each([
  ['apply', tenSeconds().apply((left, right, context) => ({ left, right, context }))],
  ['flatApply', tenSeconds().flatApply((left, right) => [left, right, 3])],
  ['no function', tenSeconds()],
])('with %s, a redrive emits the very records that a sound join would have', async (_name, mended) => {
  const keys: never[] = ['a', 'say ,"event":', ['b', 'c']] as never[];
  const stack = await run(tenSeconds().apply(broken), keys);
  stack.redeploy(mended);
  const expected = (await run(mended, keys)).outputLines();
  expect(await redriveAll(connectionTo(stack), {})).toMatchObject({ redriven: 3, results: expected.length });
  expect(stack.outputLines().sort()).toEqual(expected.sort());
  expect(await stack.rejects()).toEqual([]);
  expect(await redriveAll(connectionTo(stack), {})).toMatchObject({ redriven: 0, failedAgain: 0 });
  expect(stack.stream('left').shards[0].records).toHaveLength(3);
});

test('a result that is too large stays until the function returns less', async () => {
  const stack = await run(tenSeconds().apply(() => 'x'.repeat(2 ** 20)));
  const [{ id }] = await stack.rejects();
  expect(await redriveAll(connectionTo(stack), {})).toMatchObject({
    failedAgain: 1,
    firstFailure: { id, message: expect.stringContaining('Kinesis takes') },
  });
  stack.redeploy(tenSeconds().apply(() => 'x'));
  expect((await redriveAll(connectionTo(stack), { reasons: ['join-error'] })).redriven).toBe(0);
  expect((await redriveAll(connectionTo(stack), { sinceMs: BASE_MS + 1 })).redriven).toBe(0);
  await redriveAll(connectionTo(stack), {});
  expect(stack.results()).toMatchObject([{ id, value: 'x' }]);
});

test('a join-error from ingest is counted, and left alone', async () => {
  const stack = await run(tenSeconds('join', { map: broken }, {}));
  stack.redeploy(tenSeconds());
  expect(await redriveAll(connectionTo(stack), {})).toMatchObject({
    redriven: 0,
    eventRejects: { 'join-error': 1 },
  });
  expect(await stack.reasons()).toEqual(['join-error']);
});

test('invocations that run out of time go on where the last stopped, past rejects that fail again', async () => {
  const keys = Array.from({ length: 30 }, (_, index) => String(index));
  const stack = await run(tenSeconds().apply(broken), keys);
  stack.redeploy(tenSeconds().apply(({ key }) => (Number(key) % 3 === 0 ? broken() : key)));
  let resumptions = 0;
  const sum = await redriveAll(connectionTo(stack, { remainingMs: () => 0 }), {}, () => resumptions++);
  expect(sum).toMatchObject({ redriven: 20, failedAgain: 10 });
  expect(resumptions).toBe(29);
  expect(stack.results()).toHaveLength(20);
  expect(await stack.rejects()).toHaveLength(10);
});

test('a reject stays if its result could not be put', async () => {
  const intercept = intercepting('kinesis', 'putRecords', () => Promise.reject(new Error('denied')));
  const stack = await run(tenSeconds().apply(broken), ['a'], { intercept });
  stack.redeploy(tenSeconds());
  await expect(redriveAll(connectionTo(stack), {})).rejects.toThrow('denied');
  expect(await stack.reasons()).toEqual(['join-error']);
});

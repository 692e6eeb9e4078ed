import { crc32 } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { keyHash } from '../../../shared/state/keys.js';
import { intercepting, keyed, Scenario, tenSeconds } from '../../support/scenario.js';

/** Two pairs with one CRC-32 each, in order of hash and then of digest. */
const COLLIDING_KEYS = ['78a20e07', 'b853f23b', '5fb19e8e', '1fdc0ee9'];

describe.each([
  ['time', 2 ** 26],
  ['time', 2000],
  ['key', 2 ** 26],
  ['key', 2000],
])('buffered by %s in %i bytes', (bufferBy, bufferBytes) => {
  const scenario = (definition, options = {}) =>
    new Scenario(definition.bufferBy(bufferBy), { deployment: { bufferBytes }, ...options }).at(9);

  test('keys with one hash do not match each other', async () => {
    const [a, b, c, d] = COLLIDING_KEYS;
    expect([keyHash(`"${a}"`), keyHash(`"${c}"`)]).toEqual([keyHash(`"${b}"`), keyHash(`"${d}"`)]);
    const join = scenario(tenSeconds('fullJoin'));
    join.left(a, 1);
    join.right(b, 1);
    for (const key of [c, d]) join.left(key, 1);
    join.right(c, 2);
    await join.flush();
    expect(join.pairs()).toEqual([`- R(${b},1)`, `L(${d},1) -`, `L(${c},1) R(${c},2)`, `L(${a},1) -`]);
  });

  // A released frontier may hold a place in this order.
  test('keys come by CRC-32 and then by digest, also when every invocation stops at its first chance', async () => {
    let isShort = false;
    const intercept = intercepting('dynamo', 'query', (input, call) => {
      isShort ||= JSON.stringify(input).includes('time#');
      return call(input);
    });
    const join = scenario(tenSeconds(), { intercept });
    const keys = [...COLLIDING_KEYS, ...'abcdefgh'];
    for (const key of keys.toReversed()) {
      for (const seconds of [1, 2]) join.left(key, seconds);
      join.right(key, 1);
    }
    await join.deliver();
    let invocations = 0;
    for (let caughtUp = false; !caughtUp; invocations++) {
      expect(invocations).toBeLessThan(100);
      join.restart();
      isShort = false;
      const getRemainingTimeInMillis = () => (isShort ? 1000 : 60_000);
      ({ caughtUp } = await join.handlers.watermark({ action: 'flush' }, { getRemainingTimeInMillis }));
    }
    const inOrder = keys.toSorted((a, b) => crc32(`"${a}"`) - crc32(`"${b}"`));
    expect(join.results().map(({ key }) => key)).toEqual(inOrder.flatMap((key) => [key, key]));
    expect(invocations).toBeGreaterThan(keys.length);
  });
});

test.each(['time', 'key'])(
  'by %s, an event far ahead does not keep its whole batch in memory',
  async (bufferBy) => {
    const definition = keyed('join', { outOfOrderness: '0s', maxClockSkew: '1h' })
      .between('0s', '1s')
      .bufferBy(bufferBy);
    let segmentReads = 0;
    const intercept = intercepting('dynamo', 'query', async (input, call) => {
      const page = await call(input);
      segmentReads += page.Items.filter(({ pk }) => pk.S.startsWith('time#')).length;
      return page;
    });
    const join = new Scenario(definition, { deployment: { bufferBytes: 400_000 }, intercept });
    const seconds = 60;
    for (let second = 1; second <= seconds; second++) {
      join.at(second);
      join.left('ahead', 1000 + second);
      for (let index = 0; index < 20; index++) join.left(`k${index}`, second, { padding: 'x'.repeat(1000) });
      join.right('k0', second);
      await join.deliver();
    }
    await join.flush();
    expect(join.results()).toHaveLength(2 * seconds - 1);
    expect(segmentReads).toBe(2 * seconds);
  },
);

test('a look-back of one-event batches takes little more memory than its events', async () => {
  const join = new Scenario(tenSeconds(), { deployment: { bufferBytes: 150_000 } }).at(9);
  for (let index = 0; index < 400; index++) {
    join[index % 2 ? 'left' : 'right'](`key-${index >> 1}`, 1);
    await join.deliver();
  }
  await join.flush();
  expect([join.results().length, join.warnings]).toEqual([200, []]);
});

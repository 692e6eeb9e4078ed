import { testJoin } from 'kinesis-join/testing';
import { expect, test } from 'vitest';
import definition from './join.js';

test('ten quiet minutes end a visit', async () => {
  const join = testJoin(definition);
  await join.sendLeft({ userId: 'u-1', query: 'tent', at: '2026-03-02T09:00:00Z' });
  await join.sendRight({ userId: 'u-1', product: 'ridge tent', at: '2026-03-02T09:08:00Z' });
  await join.sendLeft({ userId: 'u-1', query: 'stove', at: '2026-03-02T09:30:00Z' });

  await join.flush();
  expect(join.values()).toEqual([
    { queries: ['tent'], products: ['ridge tent'] },
    { queries: ['stove'], products: [] },
  ]);
});

import { testJoin } from 'kinesis-join/testing';
import { expect, test } from 'vitest';
import definition from './join.js';

test('a sale takes the rate of its own time, not a later one', async () => {
  const join = testJoin(definition);
  await join.sendRight(
    { currency: 'EUR', usd: 1.08, quotedAt: '2026-03-02T09:00:00Z' },
    { currency: 'EUR', usd: 1.1, quotedAt: '2026-03-02T09:10:00Z' },
  );
  await join.sendLeft({ id: 's-1', currency: 'EUR', cents: 10_000, soldAt: '2026-03-02T09:04:00Z' });

  await join.flush();
  expect(join.values()).toEqual([{ sale: 's-1', usCents: 10_800 }]);
});

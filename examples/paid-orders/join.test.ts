import { testJoin } from 'kinesis-join/testing';
import { expect, test } from 'vitest';
import definition from './join.js';

test('an order is paid at once, or unpaid after 15 minutes', async () => {
  const join = testJoin(definition);
  await join.sendLeft(
    { id: 'o-1', customer: 'c-1', total: 40, placedAt: '2026-03-02T09:00:00Z' },
    { id: 'o-2', customer: 'c-2', total: 25, placedAt: '2026-03-02T09:00:00Z' },
  );
  await join.sendRight({ orderId: 'o-1', amount: 40, paidAt: '2026-03-02T09:02:00Z' });

  await join.advanceWatermark('2026-03-02T09:14:00Z');
  expect(join.values()).toEqual([{ customer: 'c-1', status: 'paid', due: 0 }]);

  await join.advanceWatermark('2026-03-02T09:16:00Z');
  expect(join.values().slice(1)).toEqual([{ customer: 'c-2', status: 'unpaid', due: 25 }]);
});

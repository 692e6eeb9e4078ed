import { testJoin } from 'kinesis-join/testing';
import { expect, test } from 'vitest';
import definition from './join.js';

test('a minute is counted when it has ended', async () => {
  const join = testJoin(definition);
  await join.sendLeft(
    { adId: 'boots', userId: 'u-1', shownAt: '2026-03-02T09:00:04Z' },
    { adId: 'boots', userId: 'u-2', shownAt: '2026-03-02T09:00:31Z' },
  );
  await join.sendRight({ adId: 'boots', userId: 'u-2', clickedAt: '2026-03-02T09:00:38Z' });
  expect(join.values()).toEqual([]);

  await join.advanceWatermark('2026-03-02T09:01:00Z');
  expect(join.values()).toEqual([{ impressions: 2, clicks: 1 }]);
});

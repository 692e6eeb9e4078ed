import { testJoin } from 'kinesis-join/testing';
import { expect, test } from 'vitest';
import definition from './join.js';

test('a click takes the name that its campaign has at that moment', async () => {
  const join = testJoin(definition);
  await join.sendRight({ id: 'c-1', name: 'Spring sale' });
  await join.sendLeft({ id: 'k-1', campaignId: 'c-1' });
  await join.sendRight({ id: 'c-1', deleted: true });
  await join.sendLeft({ id: 'k-2', campaignId: 'c-1' });

  expect(join.values()).toEqual([
    { click: 'k-1', campaign: 'Spring sale' },
    { click: 'k-2', campaign: 'Unknown campaign' },
  ]);
});

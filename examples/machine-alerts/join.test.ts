import { testJoin } from 'kinesis-join/testing';
import { expect, test } from 'vitest';
import definition from './join.js';

test('heat and vibration give an alert in each window that holds both', async () => {
  const join = testJoin(definition);
  await join.sendLeft(
    { machine: 'press-1', celsius: 94, at: '2026-03-02T09:01:00Z' },
    { machine: 'press-1', celsius: 70, at: '2026-03-02T09:02:00Z' },
  );
  await join.sendRight({ machine: 'press-1', mmPerSecond: 8.2, at: '2026-03-02T09:03:00Z' });

  await join.flush();
  const alert = { celsius: 94, mmPerSecond: 8.2 };
  expect(join.results()).toMatchObject([
    { window: { end: Date.parse('2026-03-02T09:05:00Z') }, value: alert },
    { window: { end: Date.parse('2026-03-02T09:10:00Z') }, value: alert },
  ]);
});

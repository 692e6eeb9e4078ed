import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type DeployedStack, deployApp, freshStackName } from './cdk-cli.js';
import { putEvents, readResults } from './streams.js';

let stack: DeployedStack;

beforeAll(async () => {
  const entries = ['windowed', 'interval', 'enriched'].map((name) => `test/localstack/joins/${name}.ts`);
  stack = await deployApp(freshStackName('Kinds'), entries);
});

afterAll(() => stack?.destroy());

/** The start of a window a little ahead of the clock, so that no event is late however slowly it is sent. */
const soon = () => Math.ceil(Date.now() / 2000) * 2000 + 4000;

describe.concurrent('three joins in one stack', () => {
  test('a window join pairs within each window, and its last window closes on idleness alone', async () => {
    const { left, right, output } = stack.joins.Windowed.streams;
    const t = soon();
    await putEvents(left, [
      { page: 'a', view: 'v1', at: t },
      'not JSON, and no obstacle to what follows',
      { page: 'b', view: 'v2', at: t + 1999 },
      { page: 'a', view: 'v3', at: t + 4000 },
    ]);
    await putEvents(right, [
      { page: 'a', click: 'c1', at: t + 1999 },
      { page: 'b', click: 'c2', at: t + 2000 },
      { page: 'a', click: 'c3', at: t + 4001 },
    ]);

    // Nothing is sent after this, so no event can carry the watermark past either window.
    const result = (start: number, value: string) => ({
      id: expect.any(String),
      partitionKey: 'a',
      key: 'a',
      time: start + 1999,
      window: { start, end: start + 2000 },
      value,
    });
    expect(await readResults(output, 2)).toEqual([result(t, 'v1+c1'), result(t + 4000, 'v3+c3')]);
  });

  test('an interval join matches up to both bounds and pads what is left', async () => {
    const { left, right, output } = stack.joins.Interval.streams;
    const t = soon();
    await putEvents(
      left,
      ['at-once', 'just-in-time', 'too-early', 'too-late'].map((id) => ({ id, at: t })),
    );
    await putEvents(right, [
      { to: 'too-early', at: t - 1 },
      { to: 'at-once', at: t },
      { to: 'just-in-time', at: t + 2000 },
      { to: 'too-late', at: t + 2001 },
    ]);

    expect(await readResults(output, 4)).toMatchObject([
      { key: 'at-once', time: t, value: { tookMs: 0 } },
      { key: 'too-early', time: t, value: { tookMs: null } },
      { key: 'too-late', time: t, value: { tookMs: null } },
      { key: 'just-in-time', time: t + 2000, value: { tookMs: 2000 } },
    ]);
  });

  test('an enrichment takes the version that held at the time of each event', async () => {
    const { left, right, output } = stack.joins.Enriched.streams;
    const t = soon();
    await putEvents(right, [
      { currency: 'EUR', rate: 2, at: t },
      { currency: 'EUR', rate: 3, at: t + 2000 },
    ]);
    await putEvents(left, [
      { currency: 'GBP', amount: 1, at: t + 1000 },
      { currency: 'EUR', amount: 10, at: t + 1999 },
      { currency: 'EUR', amount: 100, at: t + 2000 },
    ]);

    expect(await readResults(output, 2)).toMatchObject([
      { key: 'EUR', time: t + 1999, value: { dollars: 20 } },
      { key: 'EUR', time: t + 2000, value: { dollars: 300 } },
    ]);
  });
});

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Harness } from '../support/harness.js';
import { arbitraryJoin, definitionOf, KINDS, typesOf } from '../support/joins.js';
import { admit, inReferenceForm, referenceJoin, sortedText } from '../support/reference-join.js';

const RUNS = Number(process.env.PROPERTY_RUNS ?? 25);
const SEED = Number(process.env.PROPERTY_SEED ?? 20_260_101);

const arbitraryStep = fc.record({
  side: fc.constantFrom('left', 'right'),
  key: fc.constantFrom('a', 'a', 'a', 'b', 'b', 'c', null),
  shard: fc.nat(2),
  pause: fc.nat(3),
  delay: fc.oneof(fc.nat(3), fc.nat(20)),
  gap: fc.integer({ min: 1, max: 8 }),
  deleted: fc.constantFrom(false, false, false, true),
  copyOf: fc
    .option(fc.nat(), { nil: undefined, freq: 2 })
    .map((index) => (index % 2 === 0 ? index / 2 : undefined)),
  afterwards: fc.constantFrom(
    'nothing',
    'nothing',
    'one batch',
    'one batch',
    'deliver',
    'other container',
    'cold start',
  ),
  batchSize: fc.integer({ min: 1, max: 4 }),
});

const arbitrarySetUp = fc.record({
  shards: fc.integer({ min: 1, max: 3 }),
  keyGroups: fc.integer({ min: 1, max: 3 }),
  // The small budgets hold a few events, so ranges are cut short and read in slices.
  bufferBytes: fc.constantFrom(2 ** 26, 2 ** 26, 12_000, 2000),
  startMs: fc.constantFrom(-30, 1_767_225_600_000),
});

async function play(join, { shards, keyGroups, bufferBytes, startMs }, steps) {
  const harness = new Harness(definitionOf(join), {
    shards,
    nowMs: startMs,
    deployment: { keyGroups, bufferBytes },
  });
  let spare = harness.handlers;
  harness.restart();
  const sent = [];
  for (const [index, step] of steps.entries()) {
    harness.clock.advance(step.pause);
    const arrival = harness.clock.nowMs();
    const shard = step.shard % shards;
    const fresh = { side: step.side, key: step.key, time: arrival - step.delay, id: `id${index}` };
    const { side, key, time, id } = sent[step.copyOf % sent.length] ?? fresh;
    const event = { name: `e${index}`, key, time, id, gap: step.gap, deleted: step.deleted };
    harness.send(side, event, { shard });
    sent.push({ ...event, side, shard, arrival, order: [arrival, shard, index] });

    if (step.afterwards === 'cold start') harness.restart();
    if (step.afterwards === 'other container') [harness.handlers, spare] = [spare, harness.handlers];
    if (step.afterwards === 'one batch') {
      await harness.deliverBatch(side, harness.stream(side).shards[shard], step.batchSize);
      await harness.answerNudges();
    } else if (step.afterwards !== 'nothing') await harness.deliver();
  }
  await harness.flush();
  const ofShard = (side, shard) => sent.filter((event) => event.side === side && event.shard === shard);
  const admitted = ['left', 'right'].flatMap((side) =>
    [0, 1, 2].flatMap((shard) => admit(join, ofShard(side, shard))),
  );
  return { harness, admitted };
}

describe.each(KINDS)('%s', (kind) => {
  test.each(typesOf(kind))('%s join equals the reference join', async (type) => {
    let resultCount = 0;
    const steps = fc.array(arbitraryStep, { minLength: 1, maxLength: 50, size: 'max' });
    const property = fc.asyncProperty(
      arbitraryJoin(kind, type),
      arbitrarySetUp,
      steps,
      async (join, setUp, drawn) => {
        const { harness, admitted } = await play(join, setUp, drawn);
        const expected = referenceJoin(join, admitted);
        const results = harness.results();
        const rejects = (await harness.rejects()).map(({ event, reason }) => ({ name: event.name, reason }));

        expect(sortedText(results.map(inReferenceForm))).toEqual(sortedText(expected.results));
        expect(new Set(results.map(({ id }) => id)).size).toBe(results.length);
        expect(sortedText(rejects)).toEqual(sortedText(expected.rejects));
        resultCount += results.length;
      },
    );
    await fc.assert(property, { seed: SEED, numRuns: RUNS });
    expect(resultCount).toBeGreaterThan(RUNS);
  });
});

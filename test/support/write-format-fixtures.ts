// Run once for each new format version: npx tsx test/support/write-format-fixtures.ts
import assert from 'node:assert';
import { mkdirSync, writeFileSync } from 'node:fs';
import { FORMAT_VERSION } from '../../shared/state/manifest.js';
import { admit, inReferenceForm, referenceJoin, sortedText } from './reference-join.js';
import { FIXTURES, finishFixture, harnessFor, toJson } from './stored-format.js';

const START_MS = Date.UTC(2026, 0, 1);
const COMMON = { lateness: 0, outOfOrderness: 2000, dedupeWithin: 60_000 };
const JOINS = [
  { kind: 'tumbling', type: 'coGroup', size: 30_000, lateness: 5000 },
  { kind: 'sliding', type: 'inner', size: 30_000, slide: 20_000, withIds: true },
  { kind: 'session', type: 'full' },
  { kind: 'interval', type: 'full', lower: -5000, upper: 20_000, bufferBy: 'key' },
  { kind: 'asOf', type: 'left', lateness: 10_000, wait: 8000, withIds: true },
  { kind: 'latest', type: 'left', wait: 8000 },
  { kind: 'unwindowed', type: 'inner' },
];

function eventAt(index) {
  const side = index % 2 ? 'right' : 'left';
  const time =
    START_MS + Math.min(index, 20) * 2000 - (index === 12 ? 60_000 : 0) + Math.max(0, index - 20) * 100;
  const key = index === 7 ? null : ['a', 'b', 'é#\n'][(index >> 1) % 3];
  return {
    side,
    event: { name: `e${index}`, key, time, id: `id${index}`, gap: 13_000, deleted: index === 15 },
  };
}

const folder = new URL(`format-${FORMAT_VERSION}/`, FIXTURES);
mkdirSync(folder, { recursive: true });
for (const join of JOINS.map((each) => ({ ...COMMON, ...each }))) {
  const harness = harnessFor({ join, nowMs: START_MS });
  const events = Array.from({ length: 28 }, (_, index) => eventAt(index));
  for (const [index, { side, event }] of events.slice(0, 20).entries()) {
    harness.send(side, event);
    // A long first batch is compressed, and the short ones are not.
    if (index > 13 && index % 2 === 1) await harness.deliver();
    harness.clock.advance(2000);
  }
  const fixture = {
    join,
    nowMs: harness.clock.nowMs(),
    items: harness.dynamo.items().map(toJson),
    remaining: events.slice(20),
  };
  const { results, rejects } = await finishFixture(fixture);

  const sent = events.map(({ side, event }, index) => {
    const arrival = START_MS + Math.min(index, 20) * 2000;
    return { ...event, side, arrival, order: [arrival, 0, index] };
  });
  const admitted = ['left', 'right'].flatMap((side) =>
    admit(
      join,
      sent.filter((event) => event.side === side),
    ),
  );
  const all = [...harness.outputLines(), ...results].map((line) => inReferenceForm(JSON.parse(line)));
  assert.deepEqual(sortedText(all), sortedText(referenceJoin(join, admitted).results));

  const content = { ...fixture, results, rejectIds: rejects.map(({ id }) => id).sort() };
  const lines = Object.entries(content).map(([name, value]) => {
    const text = Array.isArray(value)
      ? `[\n${value.map((each) => JSON.stringify(each)).join(',\n')}\n]`
      : JSON.stringify(value);
    return `"${name}": ${text}`;
  });
  writeFileSync(new URL(`${join.kind}.json`, folder), `{\n${lines.join(',\n')}\n}\n`, { flag: 'wx' });
}

import { resultId, solitaryKey } from '../../shared/output/identity.js';
import { readRejects } from '../../shared/state/rejects.js';
import { positionOf, toSequence } from '../../shared/streams/sequence.js';
import { inReferenceForm, referenceJoin } from '../support/reference-join.js';

const namesIn = ({ left, right }) =>
  Object.entries({ left, right }).flatMap(([side, names]) =>
    [names ?? []].flat().map((name) => `${side} ${name}`),
  );

/** The id that a reference result must have. It is made of the ledger's facts alone, so no fault can bear on it. */
function idOf({ join, deployment }, { key, window, left, right }, eventsByName) {
  const identified = (name) => {
    const event = eventsByName.get(name);
    return event ? { ...event, id: join.withIds ? JSON.stringify(event.id) : '' } : null;
  };
  const keyText = key === null ? solitaryKey(identified(namesIn({ left, right })[0])) : JSON.stringify(key);
  const pair = { is: 'pair', left: identified(`left ${left}`), right: identified(`right ${right}`) };
  return resultId(deployment.name, keyText, {
    window,
    ...(join.type === 'coGroup' ? { is: 'group' } : pair),
  });
}

/** Both answers are maps from what names an entry to `{ key, text }`. */
function expectedAnswer({ plan, ledger, log }) {
  const eventsByName = new Map(ledger.admitted.map((event) => [`${event.side} ${event.name}`, event]));
  // An event on both sides has one name, and the reference's rejects are by name alone.
  const named = ledger.admitted.map((event) => ({ ...event, name: `${event.side} ${event.name}` }));
  const { results, rejects } = referenceJoin(plan.join, named);
  const plain = (names) => (Array.isArray(names) ? names.map(plain) : (names?.split(' ')[1] ?? null));
  const answer = new Map();
  for (const found of results) {
    const result = { ...found, left: plain(found.left), right: plain(found.right) };
    const id = idOf(plan, result, eventsByName);
    if (answer.has(id)) log.fail('answer', `Two results share the id ${id}.`);
    const throws = namesIn(result).some((name) => eventsByName.get(name).poison);
    answer.set(id, { key: result.key, text: `${throws ? 'join-error ' : ''}${JSON.stringify(result)}` });
  }
  const turnedAway = rejects.map(({ name, reason }) => ({ ...eventsByName.get(name), reason }));
  for (const { side, position, reason, key } of [...turnedAway, ...ledger.rejects])
    answer.set(`${side} ${position}`, { key, text: reason });
  return answer;
}

async function actualAnswer({ plan, kinesis, log, reader, ledger }) {
  const answer = new Map();
  const lines = new Map();
  const joined = new Set();
  for (const { data } of kinesis.stream(plan.deployment.streams.output).shards[0].records) {
    const line = Buffer.from(data).toString();
    const record = JSON.parse(line);
    if (lines.has(record.id)) {
      log.count('repeated result');
      if (!plan.hasFaults) log.fail('answer', `Without any fault, this came twice: ${line}`);
      if (lines.get(record.id) !== line && !ledger.uncertainKeys.has(record.key))
        log.fail('answer', `${lines.get(record.id)} was repeated as ${line}`);
      continue;
    }
    log.count('result');
    lines.set(record.id, line);
    const result = inReferenceForm(record);
    for (const name of namesIn(result)) joined.add(name);
    answer.set(record.id, { key: record.key, text: JSON.stringify(result) });
  }
  for await (const { reject } of readRejects(reader)) {
    const { id, side, reason, source, event } = reject;
    log.count(`${reason} reject`);
    if (side === null) {
      const text = `${reason} ${JSON.stringify(inReferenceForm({ ...reject, value: event }))}`;
      answer.set(id, { key: reject.key, text });
      continue;
    }
    if (joined.has(`${side} ${event?.name}`) && !ledger.uncertainKeys.has(event.key))
      log.fail('answer', `The ${side} event ${event.name} is both joined and rejected.`);
    const position = positionOf(source.shardId, toSequence(source.sequenceNumber), source.subRecord);
    answer.set(`${side} ${position}`, { key: event?.key, text: reason });
  }
  return answer;
}

/** Compares results and rejects with the reference join's. A join that has stopped may lack some, but has no others. */
export async function checkAnswer(world, { isComplete }) {
  const { log, ledger } = world;
  const expected = expectedAnswer(world);
  const actual = await actualAnswer(world);
  const isCertain = ({ key }) => !ledger.uncertainKeys.has(key) && !(key === undefined && ledger.mustAlarm);
  for (const [name, entry] of actual) {
    const wanted = expected.get(name)?.text;
    if (isCertain(entry) && entry.text !== wanted)
      log.fail('answer', `${name} is ${entry.text}, but should be ${wanted ?? 'absent'}.`);
  }
  if (!isComplete) return;
  for (const [name, entry] of expected) {
    if (isCertain(entry) && !actual.has(name)) log.fail('answer', `${name} is missing: ${entry.text}`);
  }
}

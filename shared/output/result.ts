import type { JoinContext, JoinSpec } from '../definition/spec.js';
import { BEFORE_ALL, type Match, type Window } from '../joins/model.js';
import { parseJson, stringifyJson } from '../records/json.js';
import { ByteWriter } from '../runtime/byte-writer.js';
import { synchronous } from '../runtime/synchronous.js';
import { quote } from '../runtime/user-error.js';
import { writeJson } from '../state/stored-event.js';
import { MAX_RECORD_BYTES, type OutgoingRecord, partitionKeyOf, recordBytes } from '../streams/put.js';
import { keyValueOf, valueId } from './identity.js';

const BEFORE = {
  id: Buffer.from('{"id":"'),
  key: Buffer.from('","key":'),
  time: Buffer.from(',"time":'),
  windowStart: Buffer.from(',"window":{"start":'),
  windowEnd: Buffer.from(',"end":'),
  value: Buffer.from(',"value":'),
  deleted: Buffer.from(',"deleted":true'),
  left: Buffer.from('{"left":'),
  right: Buffer.from(',"right":'),
};
const CLOSING_BRACE = 0x7d;

/** With any partition key. */
const SURELY_FITS_BYTES = MAX_RECORD_BYTES / 2;

const output = new ByteWriter(2 ** 16);

/** What the records of one result have in common. */
export interface Heading {
  readonly keyJson: string;
  readonly time: number;
  readonly window: Window | undefined;
}

/** Not a literal: V8 sees those outlive a collection while they wait for their call, and then makes all in the old heap. */
class ResultRecord implements OutgoingRecord {
  constructor(
    readonly Data: Uint8Array,
    readonly PartitionKey: string,
  ) {}
}

/** A key's own text; for a composite key, the JSON of its parts. */
export function keyTextOf(keyJson: string): string {
  if (keyJson[0] !== '"') return keyJson;
  return keyJson.includes('\\') ? (JSON.parse(keyJson) as string) : keyJson.slice(1, -1);
}

const isDelete = (match: Match) => match.is === 'pair' && match.row?.isDeleted === true;

/** @param value its JSON, or a match that is a delete or whose payloads are the value as they stand */
export function resultRecord(
  id: string,
  { keyJson, time, window }: Heading,
  value: string | Match,
): OutgoingRecord {
  output.begin().bytes(BEFORE.id).text(id).bytes(BEFORE.key).text(keyJson).bytes(BEFORE.time).number(time);
  if (window) {
    output.bytes(BEFORE.windowStart).number(window.start);
    output.bytes(BEFORE.windowEnd).number(window.end).byte(CLOSING_BRACE);
  }
  if (typeof value === 'string') output.bytes(BEFORE.value).text(value);
  else if (isDelete(value)) output.bytes(BEFORE.deleted);
  else {
    output.bytes(BEFORE.value);
    writeBoth(value);
  }
  const partitionKey = keyJson === 'null' ? id : partitionKeyOf(keyTextOf(keyJson));
  return new ResultRecord(output.byte(CLOSING_BRACE).take(), partitionKey);
}

/** The record of one of a result's values or, if Kinesis would refuse it, the reason. */
export function valueRecord(
  id: string,
  index: number,
  heading: Heading,
  value: string | Match,
): OutgoingRecord | string {
  const record = resultRecord(valueId(id, index), heading, value);
  if (record.Data.length <= SURELY_FITS_BYTES) return record;
  const bytes = recordBytes(record);
  return bytes <= MAX_RECORD_BYTES
    ? record
    : `A result is ${bytes} bytes, and Kinesis takes ${MAX_RECORD_BYTES}. Return less from apply.`;
}

/** The value of a result without `apply`, as text. A reject keeps it, and a redrive sends it as it stands. */
export function bothJsonOf(match: Match): string {
  output.begin();
  writeBoth(match);
  return Buffer.from(output.borrow()).toString();
}

export const valueJson = (value: string | Match) => (typeof value === 'string' ? value : bothJsonOf(value));

function writeBoth({ left, right }: Match): void {
  output.bytes(BEFORE.left);
  writeSide(left);
  output.bytes(BEFORE.right);
  writeSide(right);
  output.byte(CLOSING_BRACE);
}

function writeSide(side: Match['left']): void {
  if (side && 'json' in side) writeJson(output, side);
  else output.text(sideJsonOf(side));
}

function sideJsonOf(side: Match['left']): string {
  if (side === null) return 'null';
  return 'json' in side ? side.json : `[${side.map((event) => event.json).join(',')}]`;
}

const valueJsonOf = (value: unknown) => stringifyJson(synchronous(value));

/** Runs the user's function. It gives all of its values or throws, so that no result is half sent. */
export function valuesOf(
  { flat, compute }: NonNullable<JoinSpec['result']>,
  left: unknown,
  right: unknown,
  context: JoinContext,
): string[] {
  const returned = compute(left, right, context);
  if (!flat || returned instanceof Promise) return [valueJsonOf(returned)];
  if (typeof returned === 'object' && returned !== null && Symbol.iterator in returned) {
    return Array.from(returned as Iterable<unknown>, valueJsonOf);
  }
  throw new Error(`It returned ${quote(returned)}, but it must return an array. Return [] for no result.`);
}

/** A loaded row may have no time. */
const timeOf = (side: Match['left']) => (side && 'time' in side && side.time > BEFORE_ALL ? side.time : null);

export function contextOf(key: string, { window, time, left, right }: Match): JoinContext {
  return {
    key: keyValueOf(key),
    window: window && { ...window },
    time,
    leftTime: timeOf(left),
    rightTime: timeOf(right),
  };
}

/** The values of a match's records. Without a function, its payloads are never parsed again. */
export function matchValues({ result }: JoinSpec, key: string, match: Match): readonly (string | Match)[] {
  if (!result || isDelete(match)) return [match];
  // Each call gets copies of its own, so a function that changes its arguments cannot affect another result.
  return valuesOf(
    result,
    parseJson(sideJsonOf(match.left)),
    parseJson(sideJsonOf(match.right)),
    contextOf(key, match),
  );
}

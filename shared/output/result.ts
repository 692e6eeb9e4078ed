import type { JoinContext, JoinSpec } from '../definition/spec.js';
import type { Window } from '../joins/model.js';
import { stringifyJson } from '../records/json.js';
import { quote } from '../runtime/user-error.js';
import { type OutgoingRecord, partitionKeyOf } from '../streams/put.js';

/** What the records of one result have in common. */
export interface Heading {
  readonly keyJson: string;
  readonly time: number;
  readonly window: Window | undefined;
}

/** A key's own text; for a composite key, the JSON of its parts. */
export function keyTextOf(keyJson: string): string {
  if (keyJson[0] !== '"') return keyJson;
  return keyJson.includes('\\') ? (JSON.parse(keyJson) as string) : keyJson.slice(1, -1);
}

export function resultRecord(
  id: string,
  { keyJson, time, window }: Heading,
  valueJson: string,
): OutgoingRecord {
  const windowField = window ? `"window":{"start":${window.start},"end":${window.end}},` : '';
  return {
    Data: Buffer.from(`{"id":"${id}","key":${keyJson},"time":${time},${windowField}"value":${valueJson}}`),
    PartitionKey: keyJson === 'null' ? id : partitionKeyOf(keyTextOf(keyJson)),
  };
}

function valueJsonOf(value: unknown): string {
  if (!(value instanceof Promise)) return stringifyJson(value);
  // Left alone, its rejection would end the process.
  value.catch(() => undefined);
  throw new Error('It returned a promise, but it must be synchronous.');
}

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

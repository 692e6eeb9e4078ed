import { UserError } from '../../runtime/user-error.js';
import type { Decoded, DecodedEvent } from '../decoded.js';
import { stringifyJson } from '../json.js';

/** Gives the events in an envelope: none for a control message. A throw rejects the envelope. */
export type OpenEnvelope = (envelope: Record<string, unknown>) => Decoded[];

export function rowEvent(row: object, timeMs: number | undefined, deleted = false): DecodedEvent {
  return { value: row, json: stringifyJson(row), deleted, timeMs };
}

export function notThisFormat(name: string, lack: string): UserError {
  return new UserError(`This is not ${name}: ${lack}. Check the stream's \`format\`.`);
}

/** A join keeps its rows by key and cannot drop them all, so a truncation must not pass unseen. */
export function truncation(): UserError {
  return new UserError(
    'The source table was truncated, which names no rows, so the join still has them. Delete rows one by one.',
  );
}

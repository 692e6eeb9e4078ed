import type { JoinEvent } from '../joins/model.js';
import { ByteWriter } from '../runtime/byte-writer.js';
import { StoredEvent } from './stored-event.js';

/*
 * A run of events is UTF-8 text. Its first line is the prefix that their positions share. Then, for each event:
 *
 *   mark, at - the previous at, at - time, detail, the rest of the position, id, key, payload
 *
 * with a tab between fields and a line feed at the end. The mark is `l`, `r`, or `d` for a delete on the right.
 * A capital mark says that the event's note, as JSON, and a tab come before the payload.
 * A key stands next to its payload, which usually repeats it, so that the second copy compresses away.
 */

export const TAB = 0x09;
export const LINE_FEED = 0x0a;
export const MARKS = { left: 0x6c, right: 0x72, delete: 0x64 } as const;

/** A mark without this bit is a capital. */
export const LOWER_CASE = 0x20;

const scratch = new ByteWriter(2 ** 18);

/** A timer is a row with a key and a due time (as `at`), and no position. */
export function timerRow(key: string, dueAt: number): JoinEvent {
  return {
    side: 'left',
    key,
    time: dueAt,
    at: dueAt,
    position: '',
    id: '',
    deleted: false,
    detailMs: 0,
    json: '',
  };
}

/** A timer that lets the key's history entries from `first` to `last` expire. */
export function sweepRow(key: string, dueAt: number, first: number, last: number): JoinEvent {
  return { ...timerRow(key, dueAt), side: 'right', time: first, detailMs: last };
}

export function isSweep(row: JoinEvent): boolean {
  return row.side === 'right' && isTimer(row);
}

export function isTimer(row: JoinEvent): boolean {
  return row.position === '';
}

export function sharedLength(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

export function positionSpan(events: readonly JoinEvent[]): { first: string; last: string } {
  let first = events[0]?.position ?? '';
  let last = first;
  for (const { position } of events) {
    if (position > last) last = position;
    else if (position < first) first = position;
  }
  return { first, last };
}

/** The bytes last until the next call. */
export function encodeRows(events: readonly JoinEvent[], { first, last } = positionSpan(events)): Uint8Array {
  const prefixLength = sharedLength(first, last);
  scratch.begin().text(first.slice(0, prefixLength)).byte(LINE_FEED);
  let previousAt = 0;
  for (const event of events) {
    const mark = event.deleted ? MARKS.delete : event.side === 'left' ? MARKS.left : MARKS.right;
    scratch.byte(event.note ? mark - LOWER_CASE : mark).byte(TAB);
    scratch.number(event.at - previousAt).byte(TAB);
    scratch.number(event.at - event.time).byte(TAB);
    scratch.number(event.detailMs).byte(TAB);
    const note = event.note ? `${JSON.stringify(event.note)}\t` : '';
    // Each write of text is a call into the runtime, which costs more than joining them.
    const fields = `${event.position.slice(prefixLength)}\t${event.id}\t${event.key}\t${note}`;
    if (event instanceof StoredEvent) event.writeJson(scratch.text(fields));
    else scratch.text(fields + event.json);
    scratch.byte(LINE_FEED);
    previousAt = event.at;
  }
  return scratch.borrow();
}

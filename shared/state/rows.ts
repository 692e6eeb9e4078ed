import type { JoinEvent, Side } from '../joins/model.js';

/*
 * A run of events is UTF-8 text. Its first line is the prefix that their positions share. Then, for each event:
 *
 *   mark, at - the previous at, at - time, detail, the rest of the position, id, key, payload
 *
 * with a tab between fields and a line feed at the end. The mark is `l`, `r`, or `d` for a delete on the right.
 * A key stands next to its payload, which usually repeats it, so that the second copy compresses away.
 */

const TAB = 9;
const LINE_FEED = 10;
const MINUS = 45;
const ZERO = 48;
const LEFT = 108;
const DELETE = 100;

/** What an event costs on the heap besides its row: the object, its key, and its place in a map. */
const EVENT_OVERHEAD_BYTES = 320;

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

export function encodeRows(events: readonly JoinEvent[], { first, last } = positionSpan(events)): string {
  const prefixLength = sharedLength(first, last);
  let text = `${first.slice(0, prefixLength)}\n`;
  let previousAt = 0;
  for (const event of events) {
    const mark = event.deleted ? 'd' : event.side === 'left' ? 'l' : 'r';
    const times = `${event.at - previousAt}\t${event.at - event.time}\t${event.detailMs}`;
    text += `${mark}\t${times}\t${event.position.slice(prefixLength)}\t${event.id}\t${event.key}\t${event.json}\n`;
    previousAt = event.at;
  }
  return text;
}

/** An event whose text stays in its buffer, off the heap, until a result needs it. */
export class StoredEvent implements JoinEvent {
  constructor(
    readonly side: Side,
    readonly key: string,
    readonly time: number,
    readonly at: number,
    readonly id: string,
    readonly deleted: boolean,
    readonly detailMs: number,
    private readonly positionPrefix: string,
    private bytes: Buffer,
    private positionStart: number,
    private readonly positionLength: number,
    /** From `positionStart`, as is `endOffset`. */
    private readonly jsonOffset: number,
    private readonly endOffset: number,
  ) {}

  get position(): string {
    const start = this.positionStart;
    return this.positionPrefix + this.bytes.toString('latin1', start, start + this.positionLength);
  }

  get json(): string {
    return this.bytes.toString(
      'utf8',
      this.positionStart + this.jsonOffset,
      this.positionStart + this.endOffset,
    );
  }

  get memoryBytes(): number {
    return EVENT_OVERHEAD_BYTES + this.endOffset;
  }

  /** Moves the events to a buffer of their own, so that a few of them do not keep whole segments in memory. */
  static compact(events: readonly StoredEvent[]): void {
    const bytes = Buffer.allocUnsafeSlow(events.reduce((sum, event) => sum + event.endOffset, 0));
    let offset = 0;
    for (const event of events) {
      event.bytes.copy(bytes, offset, event.positionStart, event.positionStart + event.endOffset);
      event.bytes = bytes;
      event.positionStart = offset;
      offset += event.endOffset;
    }
  }
}

export function memoryBytesOf(events: readonly StoredEvent[]): number {
  let bytes = 0;
  for (const event of events) bytes += event.memoryBytes;
  return bytes;
}

export function decodeRows(bytes: Buffer): StoredEvent[] {
  let offset = bytes.indexOf(LINE_FEED) + 1;
  const positionPrefix = bytes.toString('latin1', 0, offset - 1);

  function readInteger(): number {
    const negative = bytes[offset] === MINUS;
    if (negative) offset++;
    let value = 0;
    for (let byte = bytes[offset++] ?? TAB; byte !== TAB; byte = bytes[offset++] ?? TAB) {
      value = value * 10 + (byte - ZERO);
    }
    return negative ? -value : value;
  }

  /** Returns where the field ends, and moves past its tab. */
  function skipField(): number {
    while ((bytes[offset] ?? TAB) !== TAB) offset++;
    return offset++;
  }

  const events: StoredEvent[] = [];
  for (let at = 0; offset < bytes.length; ) {
    const mark = bytes[offset];
    offset += 2;
    at += readInteger();
    const time = at - readInteger();
    const detailMs = readInteger();
    const start = offset;
    const positionEnd = skipField();
    const idEnd = skipField();
    const keyEnd = skipField();
    const end = bytes.indexOf(LINE_FEED, offset);
    if (end < 0) throw new Error('A stored segment ends in the middle of a row.');
    events.push(
      new StoredEvent(
        mark === LEFT ? 'left' : 'right',
        bytes.toString('utf8', idEnd + 1, keyEnd),
        time,
        at,
        idEnd === positionEnd + 1 ? '' : bytes.toString('utf8', positionEnd + 1, idEnd),
        mark === DELETE,
        detailMs,
        positionPrefix,
        bytes,
        start,
        positionEnd - start,
        offset - start,
        end - start,
      ),
    );
    offset = end + 1;
  }
  return events;
}

import type { EventNote, JoinEvent, Side } from '../joins/model.js';
import type { ByteWriter } from '../runtime/byte-writer.js';

/** What an event costs on the heap besides its row: the object, its key, and its place in a list. */
const EVENT_OVERHEAD_BYTES = 320;

/** Bytes that rows lie in. */
export class RowText {
  private readonly memory: ArrayBufferLike;
  private readonly offset: number;

  constructor(readonly bytes: Buffer) {
    this.memory = bytes.buffer;
    this.offset = bytes.byteOffset;
  }

  /** As `subarray`, in a fifth of the time. */
  view(start: number, end: number): Uint8Array {
    return new Uint8Array(this.memory, this.offset + start, end - start);
  }

  text(start: number, end: number): string {
    return start === end ? '' : this.bytes.toString('utf8', start, end);
  }
}

/** What the positions of a run of rows begin with. */
export interface PositionPrefix {
  readonly text: string;
  readonly bytes: Uint8Array;
}

export function positionPrefixOf(text: string): PositionPrefix {
  return { text, bytes: new Uint8Array(Buffer.from(text)) };
}

const NO_PREFIX = positionPrefixOf('');

/** An event whose position and payload stay in their buffer, off the heap, and go from there into a result. */
export class StoredEvent implements JoinEvent {
  constructor(
    readonly side: Side,
    readonly key: string,
    readonly time: number,
    readonly at: number,
    readonly id: string,
    readonly deleted: boolean,
    readonly detailMs: number,
    readonly note: EventNote | undefined,
    private prefix: PositionPrefix,
    private source: RowText,
    private positionStart: number,
    private positionLength: number,
    /** From `positionStart`, as is `endOffset`. */
    private jsonOffset: number,
    private endOffset: number,
  ) {}

  get position(): string {
    return this.prefix.text + this.source.text(this.positionStart, this.positionStart + this.positionLength);
  }

  get json(): string {
    return this.source.text(this.positionStart + this.jsonOffset, this.positionStart + this.endOffset);
  }

  /** About what its row takes. */
  get rowBytes(): number {
    return this.endOffset;
  }

  get memoryBytes(): number {
    const noteBytes = this.note ? this.jsonOffset : 0;
    return EVENT_OVERHEAD_BYTES + this.prefix.bytes.length + this.endOffset + noteBytes;
  }

  writePosition(writer: ByteWriter): ByteWriter {
    const start = this.positionStart;
    return writer.bytes(this.prefix.bytes).fewBytes(this.source.bytes, start, start + this.positionLength);
  }

  writeJson(writer: ByteWriter): ByteWriter {
    return writer.bytes(this.view(this.jsonOffset, this.endOffset));
  }

  private view(startOffset: number, endOffset: number): Uint8Array {
    return this.source.view(this.positionStart + startOffset, this.positionStart + endOffset);
  }

  /** Moves the events to a buffer of their own, so that a few of them do not keep whole segments in memory. */
  static compact(events: readonly StoredEvent[]): void {
    const size = events.reduce((sum, event) => sum + event.prefix.bytes.length + event.endOffset, 0);
    const source = new RowText(Buffer.allocUnsafeSlow(size));
    let offset = 0;
    for (const event of events) offset = event.moveTo(source, offset);
  }

  /** The prefix comes along as bytes, which are smaller than the objects that it would keep alive. */
  private moveTo(source: RowText, start: number): number {
    const prefixBytes = this.prefix.bytes.length;
    source.bytes.set(this.prefix.bytes, start);
    source.bytes.set(this.view(0, this.endOffset), start + prefixBytes);
    this.prefix = NO_PREFIX;
    this.source = source;
    this.positionStart = start;
    this.positionLength += prefixBytes;
    this.jsonOffset += prefixBytes;
    this.endOffset += prefixBytes;
    return start + this.endOffset;
  }
}

export function writePosition(writer: ByteWriter, event: JoinEvent): ByteWriter {
  return event instanceof StoredEvent ? event.writePosition(writer) : writer.text(event.position);
}

export function writeJson(writer: ByteWriter, event: JoinEvent): ByteWriter {
  return event instanceof StoredEvent ? event.writeJson(writer) : writer.text(event.json);
}

export function memoryBytesOf(events: readonly StoredEvent[]): number {
  let bytes = 0;
  for (const event of events) bytes += event.memoryBytes;
  return bytes;
}

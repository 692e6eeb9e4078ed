import { type EventNote, type EventTiming, type Side, type TimeRange, within } from '../joins/model.js';
import { keyHash } from './keys.js';
import { LINE_FEED, LOWER_CASE, MARKS, sharedLength, TAB } from './row-format.js';
import { type PositionPrefix, positionPrefixOf, RowText, StoredEvent } from './stored-event.js';

const MINUS = 0x2d;
const ZERO = 0x30;

// A row's cells: what its first fields say, then where the others begin and where it ends.
const AT = 0;
const TIME = 1;
const DETAIL = 2;
const MARK = 3;
const POSITION = 4;
const ID = 5;
const KEY = 6;
const JSON_TEXT = 7;
const END = 8;
const CELLS = 9;

const CACHE_LINE_BYTES = 64;
const TOUCHED_BYTES = 5 * CACHE_LINE_BYTES;

/** The objects and buffers of a run, however few its rows. */
const RUN_OVERHEAD_BYTES = 1000;

/** Picked rows share memory, since they live only for their key's turn. */
const SLAB_BYTES = 2 ** 16;
let slab = new RowText(Buffer.alloc(0));
let slabEnd = 0;
let pickedCells = new Float64Array(0);

/** Some rows of a run. */
export interface Selection {
  readonly run: Rows;
  readonly rows: readonly number[];
}

/**
 * A run of rows, read in place. It makes an object of a row only on request, because the collector would have to
 * copy and mark a look-back of objects again and again.
 */
export class Rows {
  readonly firstAt: number;
  readonly lastAt: number;
  private hashes: Uint32Array | undefined;

  private constructor(
    readonly count: number,
    private readonly prefix: PositionPrefix,
    private readonly source: RowText,
    private readonly cells: Float64Array,
  ) {
    let [firstAt, lastAt] = [Infinity, -Infinity];
    for (let row = 0; row < count; row++) {
      firstAt = Math.min(firstAt, this.at(row));
      lastAt = Math.max(lastAt, this.at(row));
    }
    this.firstAt = firstAt;
    this.lastAt = lastAt;
  }

  static decode(bytes: Buffer): Rows {
    const ends: number[] = [];
    for (let end = bytes.indexOf(LINE_FEED); end >= 0; end = bytes.indexOf(LINE_FEED, end + 1))
      ends.push(end);
    if (ends.at(-1) !== bytes.length - 1) throw new Error('A stored segment ends in the middle of a row.');
    const prefix = positionPrefixOf(bytes.toString('utf8', 0, ends[0]));
    return new Rows(
      ends.length - 1,
      prefix,
      new RowText(bytes),
      cellsOf(bytes, ends, new Float64Array((ends.length - 1) * CELLS), 0),
    );
  }

  /**
   * The events of some consecutive rows, without decoding the others or allocating a buffer, which together would
   * cost ten times as much. They are copied, so `bytes` may be overwritten afterwards.
   */
  static pick(bytes: Buffer, start: number, first: number, count: number, events: StoredEvent[]): void {
    const prefixEnd = bytes.indexOf(LINE_FEED, start);
    let [offset, at] = [prefixEnd + 1, 0];
    for (let row = 0; row < first; row++) {
      at += integerAt(bytes, offset + 2);
      offset = bytes.indexOf(LINE_FEED, offset) + 1;
    }
    const ends = [offset - 1];
    while (ends.length <= count) ends.push(bytes.indexOf(LINE_FEED, (ends.at(-1) as number) + 1));
    const size = prefixEnd - start + (ends.at(-1) as number) + 1 - offset;
    if (slabEnd + size > slab.bytes.length)
      [slab, slabEnd] = [new RowText(Buffer.allocUnsafeSlow(Math.max(size, SLAB_BYTES))), 0];
    const rowsStart = slabEnd + bytes.copy(slab.bytes, slabEnd, start, prefixEnd);
    const prefix = { text: slab.text(slabEnd, rowsStart), bytes: slab.view(slabEnd, rowsStart) };
    slabEnd = rowsStart + bytes.copy(slab.bytes, rowsStart, offset, (ends.at(-1) as number) + 1);
    if (count * CELLS > pickedCells.length) pickedCells = new Float64Array(count * CELLS);
    const cells = cellsOf(
      slab.bytes,
      ends.map((end) => end + rowsStart - offset),
      pickedCells,
      at,
    );
    const rows = new Rows(count, prefix, slab, cells);
    for (let row = 0; row < count; row++) events.push(rows.event(row));
  }

  /** One run of these rows alone, in memory of its own. */
  static gather(selections: readonly Selection[]): Rows {
    let shared = selections[0]?.run.prefix.text ?? '';
    for (const { run } of selections) shared = shared.slice(0, sharedLength(shared, run.prefix.text));
    const prefix = positionPrefixOf(shared);
    let [count, size] = [0, 0];
    for (const { run, rows } of selections) {
      count += rows.length;
      size += rows.length * (run.prefix.bytes.length - prefix.bytes.length);
      for (const row of rows) size += run.cell(row, END) - run.cell(row, POSITION);
    }
    const bytes = Buffer.allocUnsafeSlow(size);
    const cells = new Float64Array(count * CELLS);
    const hashes = new Uint32Array(count);
    let [copy, offset] = [0, 0];
    for (const { run, rows } of selections) {
      const restOfPrefix = run.prefix.bytes.subarray(prefix.bytes.length);
      for (const row of rows) {
        const shift = offset + restOfPrefix.length - run.cell(row, POSITION);
        for (let cell = 0; cell < CELLS; cell++) {
          cells[copy * CELLS + cell] =
            cell === POSITION ? offset : run.cell(row, cell) + (cell < POSITION ? 0 : shift);
        }
        bytes.set(restOfPrefix, offset);
        bytes.set(run.source.view(run.cell(row, POSITION), run.cell(row, END)), offset + restOfPrefix.length);
        offset = run.cell(row, END) + shift;
        hashes[copy++] = run.keyHashes[row] as number;
      }
    }
    const gathered = new Rows(count, prefix, new RowText(bytes), cells);
    gathered.hashes = hashes;
    return gathered;
  }

  get memoryBytes(): number {
    const hashBytes = this.count * Uint32Array.BYTES_PER_ELEMENT;
    return RUN_OVERHEAD_BYTES + this.source.bytes.length + this.cells.byteLength + hashBytes;
  }

  get keyHashes(): Uint32Array {
    this.hashes ??= new Uint32Array(this.count).map((_, row) => keyHash(this.keyBytes(row)));
    return this.hashes;
  }

  at(row: number): number {
    return this.cell(row, AT);
  }

  side(row: number): Side {
    return (this.cell(row, MARK) | LOWER_CASE) === MARKS.left ? 'left' : 'right';
  }

  timing(row: number): EventTiming {
    return {
      side: this.side(row),
      time: this.cell(row, TIME),
      at: this.at(row),
      detailMs: this.cell(row, DETAIL),
    };
  }

  key(row: number): string {
    return this.source.text(this.cell(row, KEY), this.cell(row, JSON_TEXT) - 1);
  }

  hasKeyOf(row: number, other: Rows, otherRow: number): boolean {
    const start = this.cell(row, KEY) | 0;
    const otherStart = other.cell(otherRow, KEY) | 0;
    const { bytes } = this.source;
    const otherBytes = other.source.bytes;
    for (let offset = 0; bytes[start + offset] === otherBytes[otherStart + offset]; offset++) {
      if (bytes[start + offset] === TAB) return true;
    }
    return false;
  }

  /** @param key the row's key, where the caller has it already */
  event(row: number, key = this.key(row)): StoredEvent {
    const start = this.cell(row, POSITION) | 0;
    const idStart = this.cell(row, ID) | 0;
    const mark = this.cell(row, MARK) | 0;
    let jsonStart = this.cell(row, JSON_TEXT) | 0;
    let note: EventNote | undefined;
    if (!(mark & LOWER_CASE)) {
      const noteEnd = this.source.bytes.indexOf(TAB, jsonStart);
      note = JSON.parse(this.source.text(jsonStart, noteEnd)) as EventNote;
      jsonStart = noteEnd + 1;
    }
    return new StoredEvent(
      this.side(row),
      key,
      this.cell(row, TIME),
      this.at(row),
      this.source.text(idStart, this.cell(row, KEY) - 1),
      (mark | LOWER_CASE) === MARKS.delete,
      this.cell(row, DETAIL),
      note,
      this.prefix,
      this.source,
      start,
      idStart - 1 - start,
      jsonStart - start,
      (this.cell(row, END) | 0) - start,
    );
  }

  events(): StoredEvent[] {
    return Array.from({ length: this.count }, (_, row) => this.event(row));
  }

  /** The rows that were admitted in the range. */
  within(range: TimeRange): Selection {
    const rows: number[] = [];
    for (let row = 0; row < this.count; row++) {
      if (within(range, this.at(row))) rows.push(row);
    }
    return { run: this, rows };
  }

  /** Reads from the row's cells, for the sake of having them cached. */
  touchCells(row: number): number {
    return (this.cell(row, AT) + this.cell(row, END)) | 0;
  }

  /** The same for its first cache lines. Always as many, since a branch that is guessed wrongly would end the overlap. */
  touchBytes(row: number): number {
    const { bytes } = this.source;
    const start = this.cell(row, POSITION) | 0;
    const last = bytes.length - 1;
    let sum = 0;
    for (let offset = 0; offset < TOUCHED_BYTES; offset += CACHE_LINE_BYTES)
      sum += bytes[Math.min(start + offset, last)] as number;
    return sum;
  }

  private keyBytes(row: number): Uint8Array {
    return this.source.view(this.cell(row, KEY), this.cell(row, JSON_TEXT) - 1);
  }

  private cell(row: number, cell: number): number {
    return this.cells[row * CELLS + cell] as number;
  }
}

/** The number that runs from `start` to the next tab. */
function integerAt(bytes: Buffer, start: number): number {
  const isNegative = bytes[start] === MINUS;
  let value = 0;
  for (let offset = isNegative ? start + 1 : start; (bytes[offset] as number) >= ZERO; offset++)
    value = value * 10 + ((bytes[offset] as number) - ZERO);
  return isNegative ? -value : value;
}

/** @param ends where each line ends, with that of the line before the first row */
function cellsOf(
  bytes: Buffer,
  ends: readonly number[],
  cells: Float64Array,
  previousAt: number,
): Float64Array {
  let at = previousAt;
  for (let line = 1, first = 0; line < ends.length; line++, first += CELLS) {
    const end = ends[line] as number;
    let offset = (ends[line - 1] as number) + 1;
    cells[first + MARK] = bytes[offset] as number;
    offset += 2;
    for (let cell = AT; cell <= DETAIL; cell++) {
      cells[first + cell] = integerAt(bytes, offset);
      while (offset < end && bytes[offset] !== TAB) offset++;
      offset++;
    }
    at += cells[first + AT] as number;
    cells[first + AT] = at;
    cells[first + TIME] = at - (cells[first + TIME] as number);
    cells[first + POSITION] = offset;
    for (let cell = ID; cell <= JSON_TEXT; cell++) {
      while (offset < end && bytes[offset] !== TAB) offset++;
      cells[first + cell] = ++offset;
    }
    if (offset > end) throw new Error('A stored row lacks a field.');
    cells[first + END] = end;
  }
  return cells;
}

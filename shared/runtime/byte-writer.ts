const MINUS = 0x2d;
const ZERO = 0x30;
const MAX_ASCII = 0x7f;
const MAX_BYTES_PER_CHAR = 3;
/** Up to here, a loop is quicker than a call into the runtime. */
const MAX_LOOPED_BYTES = 16;
/** A chunk that has grown further for one piece is not kept for the next. */
const MAX_KEPT_GROWTH = 16;
/** Of a safe integer, with its sign. */
const MAX_INTEGER_BYTES = 17;
const INT32_DIGITS = 9;
const INT32_DECIMAL_LIMIT = 10 ** INT32_DIGITS;

/** Builds pieces of UTF-8, one after another in shared chunks, without the garbage that joining strings leaves. */
export class ByteWriter {
  private chunk = Buffer.allocUnsafeSlow(0);
  /** The chunk's own getter is a call into the runtime. */
  private memory = this.chunk.buffer;
  private start = 0;
  private end = 0;

  constructor(private readonly chunkBytes: number) {}

  /** Begins a piece, whatever became of the last one. */
  begin(): this {
    this.end = this.start;
    if (this.chunk.length > MAX_KEPT_GROWTH * this.chunkBytes) this.moveToNewChunk(0);
    return this;
  }

  byte(value: number): this {
    this.reserve(1);
    this.chunk[this.end++] = value;
    return this;
  }

  bytes(bytes: Uint8Array): this {
    if (bytes.length <= MAX_LOOPED_BYTES) return this.fewBytes(bytes, 0, bytes.length);
    this.reserve(bytes.length);
    this.chunk.set(bytes, this.end);
    this.end += bytes.length;
    return this;
  }

  /** For a short stretch, this is quicker than making a view of it. */
  fewBytes(source: Uint8Array, start: number, end: number): this {
    this.reserve(end - start);
    const { chunk } = this;
    const shift = this.end - start;
    for (let at = start; at < end; at++) chunk[at + shift] = source[at] as number;
    this.end = end + shift;
    return this;
  }

  text(text: string): this {
    if (text.length <= MAX_LOOPED_BYTES && this.tryAscii(text)) return this;
    // Measuring costs as much as writing, so it is left out while even the worst case fits.
    if (this.end + text.length * MAX_BYTES_PER_CHAR > this.chunk.length)
      this.reserve(Buffer.byteLength(text));
    this.end += this.chunk.write(text, this.end);
    return this;
  }

  /** As `String` writes it. */
  number(value: number): this {
    if (value === 0) return this.byte(ZERO);
    if (!Number.isSafeInteger(value)) return this.text(String(value));
    this.reserve(MAX_INTEGER_BYTES);
    if (value < 0) this.chunk[this.end++] = MINUS;
    const size = Math.abs(value);
    const high = Math.floor(size / INT32_DECIMAL_LIMIT);
    if (high > 0) this.digits(high, 1);
    this.digits(size - high * INT32_DECIMAL_LIMIT, high > 0 ? INT32_DIGITS : 1);
    return this;
  }

  /** The piece, for the caller to keep. */
  take(): Uint8Array {
    const piece = this.borrow();
    this.start = this.end;
    return piece;
  }

  /** The piece, until the next one overwrites it. */
  borrow(): Uint8Array {
    return new Uint8Array(this.memory, this.start, this.end - this.start);
  }

  private tryAscii(text: string): boolean {
    this.reserve(text.length);
    const { chunk, end } = this;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code > MAX_ASCII) return false;
      chunk[end + index] = code;
    }
    this.end = end + text.length;
    return true;
  }

  private digits(value: number, minDigits: number): void {
    let count = minDigits;
    for (let above = minDigits === 1 ? 10 : INT32_DECIMAL_LIMIT; value >= above; above *= 10) count++;
    const { chunk, end } = this;
    for (let at = end + count - 1, rest = value | 0; at >= end; at--) {
      const next = (rest / 10) | 0;
      chunk[at] = ZERO + rest - next * 10;
      rest = next;
    }
    this.end = end + count;
  }

  private reserve(bytes: number): void {
    if (this.end + bytes > this.chunk.length) this.moveToNewChunk(bytes);
  }

  private moveToNewChunk(moreBytes: number): void {
    const begun = this.borrow();
    this.chunk = Buffer.allocUnsafeSlow(Math.max(this.chunkBytes, 2 * begun.length + moreBytes));
    this.memory = this.chunk.buffer;
    this.chunk.set(begun);
    this.start = 0;
    this.end = begun.length;
  }
}

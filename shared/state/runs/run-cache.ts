import { LRUCache } from 'lru-cache';
import type { Disk } from '../../runtime/services.js';
import { decompress, unpooled } from '../blob.js';
import type { Rows } from '../rows.js';
import type { StoredEvent } from '../stored-event.js';
import { addEventsOfHash, decodeBlock } from './row-block.js';
import type { RunFiles } from './run-files.js';
import type { RunEntry } from './run-head.js';
import { RunIndex } from './run-index.js';
import { TimerBlock } from './timer-block.js';

/** Unpacking a run costs as much as reading each of its blocks once. One that gets this far is nearly always read many times over. */
const UNPACK_AFTER_READS_PER_BLOCK = 1 / 8;
/** The rest is kept for the runs that are yet to come. */
const UNPACKED_SHARE_OF_DISK = 0.6;

/** A sorted run whose index is in memory. */
export interface Run {
  readonly id: number;
  readonly entry: RunEntry;
  readonly index: RunIndex;
  readonly files: RunFiles;
}

interface LocalBody {
  readonly fileName: string;
  readonly bytes: number;
  readonly isPacked: boolean;
  reads: number;
}

/** One container's copies of runs: indexes in memory, and bodies on its disk. Runs never change. */
export class RunCache {
  /** Whether a body has had to make way for another, so that it may be fetched again and again. */
  hasOverflowed = false;
  private readonly runs = new Map<string, Run>();
  private readonly bodies: LRUCache<number, LocalBody>;
  private scratch = Buffer.alloc(0);
  private nextId = 0;

  constructor(
    private readonly disk: Disk,
    private readonly diskBytes: number,
  ) {
    this.bodies = new LRUCache({
      maxSize: diskBytes,
      // One that is larger than the whole disk budget must still be readable.
      sizeCalculation: ({ bytes }) => Math.min(bytes, diskBytes),
      dispose: ({ fileName }, _id, reason) => {
        this.hasOverflowed ||= reason === 'evict';
        disk.remove(fileName);
      },
    });
  }

  get indexBytes(): number {
    return [...this.runs.values()].reduce((sum, { index }) => sum + index.memoryBytes, 0);
  }

  async open(files: RunFiles, entry: RunEntry): Promise<Run> {
    return this.runs.get(nameOf(files, entry)) ?? this.withIndex(files, entry, await files.read(entry.index));
  }

  /** Spares the writer of a run from fetching it. */
  keep(files: RunFiles, entry: RunEntry, { index, body }: { index: Uint8Array; body: Uint8Array }): void {
    this.store(this.withIndex(files, entry, index), true, [body]);
  }

  /** Drops the group's runs that are not among these. */
  keepOnly(files: RunFiles, entries: readonly RunEntry[]): void {
    const kept = new Set(entries.map((entry) => nameOf(files, entry)));
    for (const [name, run] of this.runs) {
      if (run.files.register !== files.register || kept.has(name)) continue;
      this.runs.delete(name);
      this.bodies.delete(run.id);
    }
  }

  isLocal(run: Run): boolean {
    return this.bodies.has(run.id);
  }

  /** The methods below need the body here. It stays only until the caller next waits: another may need the room. */
  async fetch(run: Run): Promise<void> {
    const body = await run.files.read(run.entry.body);
    if (!this.isLocal(run)) this.store(run, true, [body]);
  }

  addEvents(run: Run, hash: number, events: StoredEvent[]): void {
    const { first, end } = run.index.blocksOf(hash, hash + 1);
    for (let block = first; block < end; block++) {
      this.unpackIfWorthIt(run);
      addEventsOfHash(this.read(run, block), hash, events);
    }
  }

  rows(run: Run, block: number): Rows {
    return decodeBlock(unpooled(this.read(run, block)));
  }

  timers(run: Run, timerBlock: number): TimerBlock {
    return new TimerBlock(this.read(run, run.index.firstHashes.length + timerBlock));
  }

  private withIndex(files: RunFiles, entry: RunEntry, index: Uint8Array): Run {
    const run = { id: this.nextId++, entry, index: new RunIndex(index), files };
    this.runs.set(nameOf(files, entry), run);
    return run;
  }

  /** The bytes last until the next call. */
  private read({ id, index }: Run, block: number): Buffer {
    const { fileName, isPacked } = this.bodies.get(id) as LocalBody;
    const sizeIn = (offsets: Uint32Array) => (offsets[block + 1] as number) - (offsets[block] as number);
    const offsets = isPacked ? index.offsets : index.rawOffsets;
    if (this.scratch.length < sizeIn(offsets)) this.scratch = Buffer.allocUnsafeSlow(2 * sizeIn(offsets));
    const bytes = this.scratch.subarray(0, sizeIn(offsets));
    this.disk.read(fileName, offsets[block] as number, bytes);
    return isPacked ? decompress(bytes, sizeIn(index.rawOffsets)) : bytes;
  }

  private unpackIfWorthIt(run: Run): void {
    const body = this.bodies.get(run.id) as LocalBody;
    const { rawOffsets } = run.index;
    const blockCount = rawOffsets.length - 1;
    if (!body.isPacked || ++body.reads <= UNPACK_AFTER_READS_PER_BLOCK * blockCount) return;
    if (this.bodies.calculatedSize + (rawOffsets.at(-1) as number) > this.diskBytes * UNPACKED_SHARE_OF_DISK)
      return;
    this.store(run, false, this.allBlocks(run, blockCount));
  }

  private *allBlocks(run: Run, count: number): Generator<Buffer> {
    for (let block = 0; block < count; block++) yield this.read(run, block);
  }

  private store({ id, index }: Run, isPacked: boolean, pieces: Iterable<Uint8Array>): void {
    const fileName = `${id}${isPacked ? '.br' : ''}`;
    this.disk.write(fileName, pieces);
    const bytes = (isPacked ? index.offsets : index.rawOffsets).at(-1) as number;
    this.bodies.set(id, { fileName, bytes, isPacked, reads: 0 });
  }
}

const nameOf = ({ register }: RunFiles, { body }: RunEntry) => `${register} ${body}`;

import { memoryBytesOf, type StoredEvent } from '../../../shared/state/rows.js';
import { type Reach, readSegments, type Segment } from '../../../shared/state/segments.js';
import type { ItemKey, Table } from '../../../shared/state/table.js';

export interface Demand {
  /** The batch must reach this time, and may not pass `limit`. */
  readonly atLeast: number;
  readonly limit: number;
  readonly reach: Reach;
  /** Past `atLeast`, the batch ends once it has read this much. */
  readonly enoughBytes: number;
  readonly maxBytes: number;
}

export type Batch =
  | { readonly fits: true; readonly through: number; readonly rows: StoredEvent[] }
  /** The feed is spent. `through` is an end that makes the rereading worth while. */
  | { readonly fits: false; readonly through: number };

/**
 * Hands out a key group's rows in order of `at`, reading each segment once.
 * A segment that is committed later begins above the watermark, so it is never behind the feed.
 */
export class Feed {
  /** Rows above `through`, from segments that begin at or below it. */
  private early: StoredEvent[] = [];
  private earlyBytes = 0;
  private hasRead = false;
  private unexpiring: Pick<Segment, 'lastAt' | 'unexpiringKeys'>[] = [];

  constructor(
    private readonly table: Table,
    private readonly group: number,
    public through: number,
  ) {}

  get memoryBytes(): number {
    return this.earlyBytes;
  }

  async next({ atLeast, limit, reach, enoughBytes, maxBytes }: Demand): Promise<Batch> {
    const after = this.through;
    const query = { group: this.group, reach, after, through: limit, onlyBeginningInside: this.hasRead };
    const read = this.early;
    let readBytes = 0;
    let through = limit;
    let lastFirstAt = after;
    for await (const segment of readSegments(this.table, query)) {
      if (readBytes >= enoughBytes && segment.firstAt > Math.max(atLeast, lastFirstAt)) {
        through = segment.firstAt - 1;
        break;
      }
      lastFirstAt = segment.firstAt;
      this.note(segment);
      const rows = segment.rows();
      for (const row of rows) if (row.at > after) read.push(row);
      readBytes += memoryBytesOf(rows);
      if (this.earlyBytes + readBytes > maxBytes) {
        return { fits: false, through: Math.min(limit, Math.max(atLeast, lastFirstAt, medianAt(read))) };
      }
    }
    this.early = read.filter((row) => row.at > through);
    this.earlyBytes = memoryBytesOf(this.early);
    this.through = through;
    this.hasRead ||= through > after;
    return {
      fits: true,
      through,
      rows: this.early.length === 0 ? read : read.filter((row) => row.at <= through),
    };
  }

  note({ lastAt, unexpiringKeys }: Segment): void {
    if (unexpiringKeys.length > 0) this.unexpiring.push({ lastAt, unexpiringKeys });
  }

  /** The items without a TTL that lie wholly at or below `through`, each once. */
  takePassed(through: number): ItemKey[] {
    const passed = this.unexpiring.filter(({ lastAt }) => lastAt <= through);
    this.unexpiring = this.unexpiring.filter(({ lastAt }) => lastAt > through);
    const keys = passed.flatMap(({ unexpiringKeys }) => unexpiringKeys);
    return [...new Map(keys.map((key) => [`${key.pk} ${key.sk}`, key])).values()];
  }
}

function medianAt(rows: readonly StoredEvent[]): number {
  return Float64Array.from(rows, (row) => row.at).sort()[rows.length >> 1] ?? Number.NEGATIVE_INFINITY;
}

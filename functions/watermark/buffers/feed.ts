import type { TimeRange } from '../../../shared/joins/model.js';
import type { Rows } from '../../../shared/state/rows.js';
import { type Reach, readSegments, type Segment } from '../../../shared/state/segments.js';
import type { ItemKey, Table } from '../../../shared/state/table.js';
import type { Selection } from './rows-by-hash.js';

/** A run is copied once no more than this share of it is needed, so that a few rows do not hold all its memory. */
const SPARSE_SHARE = 1 / 4;

export interface Demand {
  /** The batch must reach this time, and may not pass `limit`. */
  readonly atLeast: number;
  readonly limit: number;
  readonly reach: Reach;
  /** Past `atLeast`, the batch ends once it has read this much. */
  readonly enoughBytes: number;
  /** For all that the feed holds. */
  readonly maxBytes: number;
}

export interface Batch {
  /** If not, the feed is spent, and `through` is an end that makes the rereading worth while. */
  readonly fits: boolean;
  readonly through: number;
}

export interface HeldRun {
  readonly run: Rows;
  /** No row lies outside these. */
  readonly firstAt: number;
  readonly lastAt: number;
}

/**
 * Reads a key group's segments in order of `at`, each once, and holds them until they are let go.
 * A segment that is committed later begins above the watermark, so it is never behind the feed.
 */
export class Feed {
  memoryBytes = 0;
  /** They have every row up to `through` that was not let go, and some rows on either side of those. */
  held: HeldRun[] = [];
  private hasRead = false;
  private unexpiring: Pick<Segment, 'lastAt' | 'unexpiringKeys'>[] = [];

  constructor(
    private readonly table: Table,
    private readonly group: number,
    public through: number,
  ) {}

  async next({ atLeast, limit, reach, enoughBytes, maxBytes }: Demand): Promise<Batch> {
    const after = this.through;
    const query = { group: this.group, reach, after, through: limit, onlyBeginningInside: this.hasRead };
    const enoughHeldBytes = this.memoryBytes + enoughBytes;
    let through = limit;
    let lastFirstAt = after;
    for await (const segment of readSegments(this.table, query)) {
      const { firstAt, lastAt } = segment;
      if (this.memoryBytes >= enoughHeldBytes && firstAt > Math.max(atLeast, lastFirstAt)) {
        through = firstAt - 1;
        break;
      }
      lastFirstAt = firstAt;
      this.note(segment);
      this.hold({ run: segment.rows(), firstAt, lastAt }, after);
      if (this.memoryBytes > maxBytes) {
        return {
          fits: false,
          through: Math.min(limit, Math.max(atLeast, lastFirstAt, this.medianAt(after))),
        };
      }
    }
    this.through = through;
    this.hasRead ||= through > after;
    return { fits: true, through };
  }

  select(range: TimeRange): Selection[] {
    return this.held
      .filter(({ firstAt }) => firstAt <= range.through)
      .map(({ run }) => ({ run, rows: run.within(range) }));
  }

  letGoThrough(time: number): void {
    const { held } = this;
    this.held = [];
    this.memoryBytes = 0;
    for (const each of held) this.hold(each, time);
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

  private hold(whole: HeldRun, after: number): void {
    const { run, firstAt, lastAt } = whole;
    if (lastAt <= after) return;
    const needed = firstAt > after ? undefined : run.within({ after, through: lastAt });
    const isSparse = needed && needed.length <= run.count * SPARSE_SHARE;
    const kept = isSparse ? { run: run.copyOf(needed), firstAt: after + 1, lastAt } : whole;
    this.held.push(kept);
    this.memoryBytes += kept.run.memoryBytes;
  }

  private medianAt(after: number): number {
    const selections = this.select({ after, through: Infinity });
    const times = Float64Array.from(selections.flatMap(({ run, rows }) => rows.map((row) => run.at(row))));
    return times.sort()[times.length >> 1] ?? -Infinity;
  }
}

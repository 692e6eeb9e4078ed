import { dedupesInChains } from '../../../shared/joins/look-back.js';
import { BEFORE_ALL, type TimeRange } from '../../../shared/joins/model.js';
import type { Rows, Selection } from '../../../shared/state/rows.js';
import type { SegmentLevels } from '../../../shared/state/segments.js';
import type { ItemKey } from '../../../shared/state/table.js';
import type { DeployedJoin } from '../../deployed-join.js';
import type { Slice } from '../runs/build-runs.js';
import { type LoadRequest, RANGE_SHARE_OF_BUDGET } from './buffer.js';
import { DueRows } from './due-rows.js';
import { ALL_HASHES, type HashPairs } from './hash-pairs.js';
import { SegmentReader } from './segment-reader.js';
import { readSlices } from './slices.js';

/** Part of the slice before may not be collected yet, and a slice's run is built in memory too. */
const SLICE_SHARE_OF_BUDGET = 2 / 3;

/** The events that a buffer by time takes from segments: in memory, or else read again in slices. */
export class RecentRows {
  private segments!: SegmentReader;
  private fits = false;
  private reach: SegmentLevels = {};
  /** Events up to here are in runs, or no longer needed. */
  private passed = BEFORE_ALL;
  private frontier = BEFORE_ALL;
  private readonly dueRows: DueRows;
  private readonly neededUntil = new WeakMap<Rows, number>();
  private readonly keepsAll: boolean;

  constructor(
    private readonly join: DeployedJoin,
    private readonly group: number,
    private readonly budgetBytes: number,
  ) {
    this.dueRows = new DueRows(join.rules);
    this.keepsAll = dedupesInChains(join.spec.shape);
  }

  get isInMemory(): boolean {
    return this.fits;
  }

  get memoryBytes(): number {
    return this.fits ? this.segments.memoryBytes : 0;
  }

  /** What a run that reaches this time would free. */
  bytesThrough(through: number): number {
    if (!this.fits) return Infinity;
    return this.segments.runs.reduce((sum, run) => (run.lastAt <= through ? sum + run.memoryBytes : sum), 0);
  }

  /** Reads on, at least up to `atLeast`, and returns how far. */
  async load(
    { after, limit, reach }: Pick<LoadRequest, 'after' | 'limit' | 'reach'>,
    passed: number,
    atLeast: number,
  ): Promise<number> {
    const { table } = this.join;
    this.reach = reach;
    if (!this.fits || this.segments.through < passed)
      this.segments = new SegmentReader(table, this.group, passed, (run) => this.isNeeded(run));
    this.moveTo(after, passed);
    const enoughBytes = this.budgetBytes * RANGE_SHARE_OF_BUDGET;
    const batch = await this.segments.next({
      atLeast,
      limit,
      reach,
      enoughBytes,
      maxBytes: this.budgetBytes,
    });
    this.fits = batch.fits;
    if (!batch.fits) this.segments = new SegmentReader(table, this.group, batch.through);
    return batch.through;
  }

  moveTo(frontier: number, passed: number): void {
    this.frontier = frontier;
    this.passed = passed;
    this.segments.letGoThrough(passed);
  }

  /** The rows of the keys that may have results due, where all are in memory. */
  due(range: TimeRange, alsoDue: HashPairs): Selection[] {
    return this.dueRows.select(this.segments.runs, range, this.passed, alsoDue);
  }

  /** All rows up to `through`, from a hash on. */
  async *slices(through: number, firstHash: number): AsyncGenerator<Slice> {
    const range = { after: this.passed, through };
    if (this.fits) yield { ...ALL_HASHES, low: firstHash, selections: this.segments.select(range) };
    else {
      const options = {
        firstHash,
        maxBytes: this.budgetBytes * SLICE_SHARE_OF_BUDGET,
        onSegment: this.segments.note.bind(this.segments),
      };
      yield* readSlices(this.join.table, { ...range, group: this.group, reach: this.reach }, options);
    }
  }

  /** The items without a TTL that lie wholly at or below `through`, each once. */
  takePassed(through: number): ItemKey[] {
    return this.segments.takePassed(through);
  }

  firstDueAfter(after: number): number {
    return this.dueRows.firstDueAfter(this.segments.runs, after);
  }

  /** A segment has one side's events, so the left side of an enrichment goes as soon as it is done with. */
  private isNeeded(run: Rows): boolean {
    if (this.keepsAll || run.lastAt > this.frontier) return true;
    let until = this.neededUntil.get(run);
    if (until === undefined) {
      until = -Infinity;
      for (let row = 0; row < run.count; row++)
        until = Math.max(until, this.join.rules.neededUntil(run.timing(row)));
      this.neededUntil.set(run, until);
    }
    return until > this.frontier;
  }
}

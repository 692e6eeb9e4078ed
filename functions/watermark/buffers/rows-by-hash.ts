import { compareText } from '../../../shared/joins/order.js';
import { digest } from '../../../shared/runtime/digest.js';
import type { Rows, Selection } from '../../../shared/state/rows.js';
import type { StoredEvent } from '../../../shared/state/stored-event.js';
import { HashPairs } from './hash-pairs.js';

const ROWS_PER_PREFETCH = 64;

export interface KeyEvents {
  readonly key: string;
  readonly events: StoredEvent[];
}

/** The selected rows in order of their keys' hashes. */
export class RowsByHash {
  readonly count: number;
  /** Kept only so that the compiler cannot leave the prefetch out. */
  prefetchedSum = 0;
  private prefetchedCount = 0;
  /** Each hash with its row's number among all. */
  private readonly pairs: HashPairs;
  /** Each row's selection and its number in that run, in the order of the hashes. */
  private readonly places: Uint32Array;

  constructor(private readonly selections: readonly Selection[]) {
    this.count = selections.reduce((count, { rows }) => count + rows.length, 0);
    this.pairs = new HashPairs(this.count);
    const unsorted = new Uint32Array(2 * this.count);
    let number = 0;
    selections.forEach(({ run: { keyHashes }, rows }, selection) => {
      for (const row of rows) {
        this.pairs.add(keyHashes[row] as number, number);
        unsorted[2 * number] = selection;
        unsorted[2 * number++ + 1] = row;
      }
    });
    this.pairs.sort();
    this.places = new Uint32Array(2 * this.count);
    for (let index = 0; index < this.count; index++) {
      const from = 2 * this.pairs.number(index);
      this.places[2 * index] = unsorted[from] as number;
      this.places[2 * index + 1] = unsorted[from + 1] as number;
    }
  }

  /**
   * In this order, every row is a cache miss. The processor waits for many at once if they are read in a short loop,
   * in which no read depends on another miss.
   */
  prefetchFrom(first: number): void {
    if (first < this.prefetchedCount) return;
    const end = Math.min(this.count, first + ROWS_PER_PREFETCH);
    let sum = 0;
    for (let index = first; index < end; index++) sum += this.run(index).touchCells(this.row(index));
    for (let index = first; index < end; index++) sum += this.run(index).touchBytes(this.row(index));
    this.prefetchedSum = sum;
    this.prefetchedCount = end;
  }

  hash(index: number): number {
    return this.pairs.hash(index);
  }

  run(index: number): Rows {
    return (this.selections[this.places[2 * index] as number] as Selection).run;
  }

  row(index: number): number {
    return this.places[2 * index + 1] as number;
  }

  /** The events from `first` up to `end`, which have one hash, and so nearly always one key. */
  keysOf(first: number, end: number): KeyEvents[] {
    const firstRun = this.run(first);
    const firstRow = this.row(first);
    const key = firstRun.key(firstRow);
    const events = new Array<StoredEvent>(end - first);
    let isOneKey = true;
    for (let index = first; index < end; index++) {
      const run = this.run(index);
      const row = this.row(index);
      isOneKey &&= index === first || run.hasKeyOf(row, firstRun, firstRow);
      events[index - first] = isOneKey ? run.event(row, key) : run.event(row);
    }
    return isOneKey ? [{ key, events }] : inDigestOrder(events);
  }
}

export function inDigestOrder(events: readonly StoredEvent[]): KeyEvents[] {
  const keys = new Map<string, KeyEvents & { digest: string }>();
  for (const event of events) {
    const known = keys.get(event.key);
    if (known) known.events.push(event);
    else keys.set(event.key, { key: event.key, events: [event], digest: digest(event.key) });
  }
  return [...keys.values()].sort((a, b) => compareText(a.digest, b.digest));
}

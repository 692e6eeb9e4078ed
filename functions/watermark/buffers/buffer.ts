import type { JoinEvent, TimeRange } from '../../../shared/joins/model.js';
import { compareText } from '../../../shared/joins/order.js';
import { digest } from '../../../shared/runtime/digest.js';
import type { Lifetime } from '../../../shared/state/expiry.js';
import type { Place } from '../../../shared/state/frontiers.js';
import { keyHash } from '../../../shared/state/keys.js';
import type { Reach } from '../../../shared/state/segments.js';

export interface Turn {
  readonly key: string;
  readonly keyHash: number;
}

/** A key that may have results due, with all events that they can depend on. */
export interface DueKey extends Turn {
  readonly events: readonly JoinEvent[];
}

export interface LoadRequest {
  readonly after: number;
  /** The range ends here, or earlier if that much would not fit in memory. */
  readonly limit: number;
  /** Whether it must end at `limit`, because part of it has been emitted. */
  readonly isFixed: boolean;
  readonly reach: Reach;
}

/** What a save wrote, for the frontier to record. */
export interface Filed {
  readonly reach: Reach;
  readonly lifetimes: readonly Lifetime[];
}

/** One key group's events, as the watermark function reads them. Its methods are called in this order. */
export interface GroupBuffer {
  readonly memoryBytes: number;
  /** Reads the next range and returns its end. */
  load(request: LoadRequest): Promise<number>;
  /** In a fixed order, from `place` on. */
  dueKeys(range: TimeRange, place: Place | undefined): AsyncIterable<Iterable<DueKey>>;
  /** The key's results in the range have been made. */
  settle(due: DueKey, range: TimeRange): void;
  /** Every key has been settled. */
  close(range: TimeRange): void;
  /** Writes what `settle` and `close` have left to write. */
  save(): Promise<Filed>;
}

export function isAt(turn: Turn, place: Place): boolean {
  return turn.keyHash === place.keyHash && digest(turn.key) === place.keyDigest;
}

/** Keys take turns by hash, so that a slice of the hashes is a stretch of the order. */
export function inTurn(keys: Iterable<string>, place: Place | undefined): Turn[] {
  const turns: Turn[] = [];
  for (const key of keys) {
    const hash = keyHash(key);
    const isDone =
      place && (hash < place.keyHash || (hash === place.keyHash && digest(key) < place.keyDigest));
    if (!isDone) turns.push({ key, keyHash: hash });
  }
  return turns.sort((a, b) => a.keyHash - b.keyHash || compareText(digest(a.key), digest(b.key)));
}

export function addByKey<Event extends JoinEvent>(byKey: Map<string, Event[]>, events: readonly Event[]) {
  for (const event of events) {
    const ofKey = byKey.get(event.key);
    if (ofKey) ofKey.push(event);
    else byKey.set(event.key, [event]);
  }
  return byKey;
}

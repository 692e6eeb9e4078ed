import { compareText } from '../../../shared/joins/order.js';
import { digest } from '../../../shared/runtime/digest.js';
import type { Place } from '../../../shared/state/frontiers.js';
import { keyHash } from '../../../shared/state/keys.js';
import type { StoredEvent } from '../../../shared/state/rows.js';

// Keys take turns by hash, so that a slice of the hashes is a stretch of the order. The digest breaks ties.

export interface KeyEvents {
  readonly key: string;
  events: StoredEvent[];
}

export function byKey(events: Iterable<StoredEvent>): KeyEvents[] {
  const keys = new Map<string, KeyEvents>();
  for (const event of events) {
    const known = keys.get(event.key);
    if (known) known.events.push(event);
    else keys.set(event.key, { key: event.key, events: [event] });
  }
  return [...keys.values()];
}

export function placeAt(key: string, index: number): Place {
  return { keyHash: keyHash(key), keyDigest: digest(key), index };
}

export function isAt(key: string, place: Place): boolean {
  return keyHash(key) === place.keyHash && digest(key) === place.keyDigest;
}

/** The keys in their order, from `place` on. */
export function inTurn(keys: readonly KeyEvents[], place: Place | undefined): KeyEvents[] {
  const hashes = new Uint32Array(keys.length);
  const digestAt = (index: number) => digest((keys[index] as KeyEvents).key);
  const indexes: number[] = [];
  keys.forEach(({ key }, index) => {
    const hash = keyHash(key);
    hashes[index] = hash;
    const isDone =
      place && (hash < place.keyHash || (hash === place.keyHash && digest(key) < place.keyDigest));
    if (!isDone) indexes.push(index);
  });
  indexes.sort(
    (a, b) => (hashes[a] as number) - (hashes[b] as number) || compareText(digestAt(a), digestAt(b)),
  );
  return indexes.map((index) => keys[index] as KeyEvents);
}

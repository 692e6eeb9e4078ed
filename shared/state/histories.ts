import { BEFORE_ALL, type JoinEvent } from '../joins/model.js';
import { digest } from '../runtime/digest.js';
import { type Blob, blobOf, blobsIn, toItems } from './blob.js';
import { timeBounds, timeKey } from './keys.js';
import { decodeRows, encodeRows, type StoredEvent } from './rows.js';
import type { Item, ItemKey, Table } from './table.js';

/*
 * A key's history is one entry for each range in which the key had events that later results need.
 * An entry is named after its range's end. If earlier events were still needed then, `since` is the first one's `at`,
 * so a reader starts at the newest entry and goes back no further than it must.
 */

/** An entry that has no TTL, because only later events can tell when it stops being needed. */
export interface UnexpiringEntry {
  readonly keys: readonly ItemKey[];
  readonly positions: readonly string[];
}

export interface History {
  readonly events: readonly StoredEvent[];
  readonly unexpiring: readonly UnexpiringEntry[];
}

const partitionOf = (key: string) => `key#${digest(key)}`;

export function historyItems(
  key: string,
  through: number,
  events: readonly JoinEvent[],
  attributes: { since: number | undefined; expiresAt: number | undefined },
): Item[] {
  return toItems(partitionOf(key), timeKey(through), encodeRows(events), attributes);
}

/** The key's events admitted up to `through` that later results may need, and perhaps some more. */
export async function readHistory(table: Table, key: string, through: number): Promise<History> {
  const pk = partitionOf(key);
  const newestFirst = table.query(pk, {
    between: timeBounds(BEFORE_ALL, through),
    newestFirst: true,
    pageSize: 1,
  });
  const { value: newest, done } = await newestFirst.next();
  const blobs: Blob[] = [];
  if (!done && newest.since === undefined && newest.parts === undefined) blobs.push(blobOf([newest]));
  else if (!done) {
    const since = newest.since as number | undefined;
    // An entry in parts may be half of a crashed attempt, so the entries before it are read as well.
    const between = timeBounds(
      newest.parts === undefined && since !== undefined ? since : BEFORE_ALL,
      through,
    );
    for await (const blob of blobsIn(table.query(pk, { between }))) blobs.push(blob);
  }
  const entries = blobs.map((blob) => ({ blob, events: decodeRows(blob.read()) }));
  return {
    events: entries.flatMap(({ events }) => events),
    unexpiring: entries
      .filter(({ blob }) => blob.unexpiring)
      .map(({ blob, events }) => ({ keys: blob.keys, positions: events.map((event) => event.position) })),
  };
}

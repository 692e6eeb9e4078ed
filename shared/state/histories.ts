import { BEFORE_ALL, type JoinEvent, type JoinRules } from '../joins/model.js';
import { digest } from '../runtime/digest.js';
import { type Blob, blobsIn, toItems } from './blob.js';
import { timeBounds, timeKey } from './keys.js';
import { encodeRows } from './row-format.js';
import { Rows } from './rows.js';
import type { StoredEvent } from './stored-event.js';
import type { Item, ItemKey, Table } from './table.js';

/*
 * A key's history has an entry for each range in which the key had events that later results need. An entry is named
 * after its range's end. There are two sorts, kept apart so that an old table version does not make a reader go
 * through every left event since:
 *
 * - Events that are needed for a known time have a TTL, and are found within one look-back.
 * - Events that are needed until later ones say otherwise have none at first. If earlier ones were still needed when
 *   an entry was written, its `since` is the first one's `at`, so a reader begins with the newest entry.
 */

export interface UnexpiringEntry {
  readonly keys: readonly ItemKey[];
  readonly positions: readonly string[];
}

export interface History {
  readonly events: readonly StoredEvent[];
  /** The entries that have no TTL yet. */
  readonly unexpiring: readonly UnexpiringEntry[];
  /** A time for which the key is known to have a timer. The table does not say; only the writer knows. */
  readonly timerAt?: number;
}

const boundedPartition = (key: string) => `key#${digest(key)}`;
const openEndedPartition = (key: string) => `open#${digest(key)}`;

export function boundedEntry(
  key: string,
  through: number,
  events: readonly JoinEvent[],
  ttlS: number,
): Item[] {
  return toItems(boundedPartition(key), timeKey(through), encodeRows(events), { expiresAt: ttlS });
}

export function openEndedEntry(
  key: string,
  through: number,
  events: readonly JoinEvent[],
  since: number | undefined,
): Item[] {
  return toItems(openEndedPartition(key), timeKey(through), encodeRows(events), { since });
}

async function readBetween(table: Table, pk: string, first: number, last: number): Promise<Blob[]> {
  const blobs: Blob[] = [];
  for await (const blob of blobsIn(table.query(pk, { between: timeBounds(first, last) }))) blobs.push(blob);
  return blobs;
}

async function readOpenEnded(table: Table, pk: string, through: number): Promise<Blob[]> {
  const newestFirst = table.query(pk, {
    between: timeBounds(BEFORE_ALL, through),
    newestFirst: true,
    pageSize: 1,
  });
  const newest = await blobsIn(newestFirst).next();
  if (newest.done) return [];
  const since = newest.value.item.since as number | undefined;
  return since === undefined ? [newest.value] : readBetween(table, pk, since, through);
}

/** The key's events admitted up to `through` that later results may need, and perhaps some more. */
export async function readHistory(
  table: Table,
  rules: JoinRules,
  key: string,
  through: number,
): Promise<History> {
  const { lookBackMs } = rules;
  const bounded =
    lookBackMs > 0 ? await readBetween(table, boundedPartition(key), through - lookBackMs, through) : [];
  const openEnded = Number.isFinite(rules.horizon(through))
    ? []
    : await readOpenEnded(table, openEndedPartition(key), through);
  const entries = [...bounded, ...openEnded].map((blob) => ({
    blob,
    events: Rows.decode(blob.read()).events(),
  }));
  return {
    events: entries.flatMap(({ events }) => events),
    unexpiring: entries
      .filter(({ blob }) => blob.unexpiring)
      .map(({ blob, events }) => ({ keys: blob.keys, positions: events.map((event) => event.position) })),
  };
}

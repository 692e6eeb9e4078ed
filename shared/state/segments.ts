import { BEFORE_ALL, type JoinEvent } from '../joins/model.js';
import { mapSettled } from '../runtime/concurrency.js';
import { type Blob, blobsIn, toItems } from './blob.js';
import { withBodies } from './bodies.js';
import { timeBounds, timeKey, timeOfKey } from './keys.js';
import { encodeRows, isTimer, positionSpan, sharedLength } from './row-format.js';
import { Rows } from './rows.js';
import type { StoredEvent } from './stored-event.js';
import type { Item, ItemKey, Table } from './table.js';

/*
 * A segment is a run of one key group's events, filed under its first `at` and its level. The level bounds how
 * much time it spans, so a range read knows how far back an overlapping segment can begin, and one wide segment
 * does not widen the reads of all the narrow ones.
 */

/** For each level of segments that is in use, the highest `at` in it. Readers skip the others. */
export type SegmentLevels = Readonly<Record<string, number>>;

const FIRST_LEVEL_SPAN_MS = 2 ** 14;
const LEVEL_GROWTH = 16;
const MAX_SEGMENT_CHARS = 2 ** 20;
const CONCURRENT_UPDATES = 32;
const STRAGGLERS_PER_PAGE = 4;

const levelSpanMs = (level: number) => FIRST_LEVEL_SPAN_MS * LEVEL_GROWTH ** level;
/** Up to the first that can span all time. */
const ALL_LEVELS = Array.from({ length: 16 }, (_, level) => level).filter(
  (level) => levelSpanMs(level - 1) < -2 * BEFORE_ALL,
);
const partitionOf = (table: Table, group: number, level: number) => table.named(`time#${group}#${level}`);

export function mergeLevels(reaches: readonly SegmentLevels[]): SegmentLevels {
  const merged: Record<string, number> = {};
  for (const [level, at] of reaches.flatMap((reach) => Object.entries(reach))) {
    merged[level] = Math.max(merged[level] ?? at, at);
  }
  return merged;
}

export function highestAt(reach: SegmentLevels): number {
  return Math.max(BEFORE_ALL, ...Object.values(reach));
}

export function charsOf({ json, key, position, note }: JoinEvent): number {
  return json.length + key.length + position.length + (note?.row?.length ?? 0);
}

/** Cuts the rows into runs of a segment's size. If there are several, each is a stretch of time. */
export function* cutIntoSegments(rows: readonly JoinEvent[]): Generator<readonly JoinEvent[]> {
  if (rows.reduce((chars, row) => chars + charsOf(row), 0) <= MAX_SEGMENT_CHARS) {
    if (rows.length > 0) yield rows;
    return;
  }
  let run: JoinEvent[] = [];
  let chars = 0;
  for (const row of rows.toSorted((a, b) => a.at - b.at)) {
    run.push(row);
    chars += charsOf(row);
    if (chars <= MAX_SEGMENT_CHARS) continue;
    yield run;
    run = [];
    chars = 0;
  }
  if (run.length > 0) yield run;
}

export function lastAtOf(run: readonly JoinEvent[]): number {
  return run.reduce((at, row) => Math.max(at, row.at), -Infinity);
}

/** Without `ttlS` the segment stays until the watermark function has passed it and calls `expire`. */
export function segmentItems(
  table: Table,
  group: number,
  run: readonly JoinEvent[],
  ttlS?: number,
): { items: Item[]; reach: SegmentLevels } {
  const firstAt = run.reduce((at, row) => Math.min(at, row.at), Infinity);
  const lastAt = lastAtOf(run);
  let level = 0;
  while (levelSpanMs(level) < lastAt - firstAt) level++;
  const span = positionSpan(run);
  const name = `${timeKey(firstAt)}#${span.first}#${span.last.slice(sharedLength(span.first, span.last))}`;
  const items = toItems(partitionOf(table, group, level), name, encodeRows(run, span), {
    lastAt,
    expiresAt: ttlS,
  });
  return { items, reach: { [level]: lastAt } };
}

export interface Segment {
  readonly firstAt: number;
  readonly lastAt: number;
  /** Its items, if they have no TTL yet. */
  readonly unexpiringKeys: readonly ItemKey[];
  rows(): Rows;
}

/** The segment's rows as objects, without its timers. */
export function eventsIn(segment: Segment): StoredEvent[] {
  return segment
    .rows()
    .events()
    .filter((row) => !isTimer(row));
}

export interface SegmentQuery {
  readonly group: number;
  readonly reach: SegmentLevels;
  readonly after: number;
  readonly through: number;
  /** For a reader that already has every segment that begins at or before `after`. */
  readonly onlyBeginningInside?: boolean;
}

/** The segments with rows that may lie in `(after, through]`, in order of their first `at`. */
export async function* readSegments(table: Table, query: SegmentQuery): AsyncGenerator<Segment> {
  const { group, reach, after, through } = query;
  if (through <= after) return;
  const levels = Object.entries(reach).flatMap(([level, at]) => (at > after ? Number(level) : []));
  const readers = await mapSettled(levels, levels.length + 1, async (level) => {
    const first = after + 1 - (query.onlyBeginningInside ? 0 : levelSpanMs(level));
    const items = table.query(partitionOf(table, group, level), { between: timeBounds(first, through) });
    const blobs = blobsIn(withBodies(table, endingAfter(after, items)));
    return { blobs, head: await nextSegment(blobs) };
  });
  for (;;) {
    const [reader] = readers
      .filter(({ head }) => head)
      .sort((a, b) => (a.head?.firstAt ?? 0) - (b.head?.firstAt ?? 0));
    if (!reader?.head) return;
    yield reader.head;
    reader.head = await nextSegment(reader.blobs);
  }
}

/** The items, of any level, that have one of the shard's events above `after`. They may be either side's. */
export async function* segmentItemsOfShard(
  table: Table,
  group: number,
  shardId: string,
  after: number,
): AsyncGenerator<Item> {
  for (const level of ALL_LEVELS) {
    const between = timeBounds(after + 1 - levelSpanMs(level), -BEFORE_ALL);
    for await (const item of endingAfter(after, table.query(partitionOf(table, group, level), { between })))
      if (item.sk.includes(`#${shardId}/`)) yield item;
  }
}

async function* endingAfter(after: number, items: AsyncIterable<Item>): AsyncGenerator<Item> {
  for await (const item of items) if ((item.lastAt as number) > after) yield item;
}

async function nextSegment(blobs: AsyncGenerator<Blob>): Promise<Segment | undefined> {
  const next = await blobs.next();
  if (next.done) return undefined;
  const blob = next.value;
  return {
    firstAt: timeOfKey(blob.item.sk),
    lastAt: blob.item.lastAt as number,
    unexpiringKeys: blob.unexpiring ? blob.parts.map(({ pk, sk }) => ({ pk, sk })) : [],
    rows: () => Rows.decode(blob.read()),
  };
}

/** Gives a TTL to items that were written without one. They are not deleted: a slow reader may still need them. */
export async function expire(table: Table, keys: readonly ItemKey[], ttlS: number): Promise<void> {
  await mapSettled(keys, CONCURRENT_UPDATES, (key) =>
    table.update(key, { expiresAt: ttlS }, [['pk', 'exists']]),
  );
}

/**
 * A crash before `expire`, or a slow attempt's copy that lands after it, leaves items without a TTL. They become
 * their partition's oldest as TTL takes the others, so looking only there finds them all in the end, for a few read units.
 */
export async function expireStragglers(
  table: Table,
  { group, through }: Pick<SegmentQuery, 'group' | 'through'>,
  ttlS: number,
  mustStop: () => boolean,
): Promise<void> {
  // No cursor knows the level of an attempt that never committed.
  await mapSettled(ALL_LEVELS, ALL_LEVELS.length, async (level) => {
    const query = { between: timeBounds(BEFORE_ALL, through), pageSize: STRAGGLERS_PER_PAGE };
    for await (const item of table.query(partitionOf(table, group, level), query)) {
      if (item.expiresAt !== undefined || (item.lastAt as number) > through || mustStop()) break;
      await expire(table, [item], ttlS);
    }
  });
}

import { within } from '../../../shared/joins/model.js';
import { keyHash } from '../../../shared/state/keys.js';
import { memoryBytesOf, StoredEvent } from '../../../shared/state/rows.js';
import { readSegments, type Segment, type SegmentQuery } from '../../../shared/state/segments.js';
import type { Table } from '../../../shared/state/table.js';
import { byKey, type KeyEvents } from './turns.js';

const HASH_LIMIT = 2 ** 32;

/**
 * Reads a range that does not fit in memory, in several passes. Each pass keeps the next stretch of key hashes,
 * as long a one as fits. One key is never split, so a single key may exceed the budget.
 */
export async function* readSlices(
  table: Table,
  query: SegmentQuery,
  {
    firstHash,
    maxBytes,
    onSegment,
  }: { firstHash: number; maxBytes: number; onSegment?: (segment: Segment) => void },
): AsyncGenerator<KeyEvents[]> {
  for (let low = firstHash; low < HASH_LIMIT; ) {
    let high = HASH_LIMIT;
    let chunks: StoredEvent[][] = [];
    let bytes = 0;
    let allowedBytes = maxBytes;
    const keepSlice = (rows: readonly StoredEvent[]) => {
      const kept = rows.filter((row) => {
        const hash = keyHash(row.key);
        return hash >= low && hash < high && within(query, row.at);
      });
      StoredEvent.compact(kept);
      bytes += memoryBytesOf(kept);
      return kept;
    };
    for await (const segment of readSegments(table, query)) {
      onSegment?.(segment);
      chunks.push(keepSlice(segment.rows()));
      if (bytes <= allowedBytes) continue;
      high = cutOf(chunks);
      bytes = 0;
      chunks = chunks.map(keepSlice);
      // If one key is all that is left, cutting again at every segment would free nothing.
      allowedBytes = Math.max(maxBytes, bytes * 1.25);
    }
    const slice = byKey(chunks.splice(0).flat());
    yield slice;
    // The caller's variable would keep this slice alive through the next pass.
    slice.length = 0;
    low = high;
  }
}

/** A hash that about two thirds of the rows lie below, and at least the first key's. */
function cutOf(chunks: readonly StoredEvent[][]): number {
  const hashes = Uint32Array.from(chunks.flat(), (row) => keyHash(row.key)).sort();
  return Math.max(hashes[Math.floor((hashes.length * 2) / 3)] as number, (hashes[0] as number) + 1);
}

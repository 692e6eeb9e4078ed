import type { Case } from './case.js';

export interface Disagreement {
  onlyFlink: string[];
  onlyOurs: string[];
}

/** What is left of `results` when each of `others` cancels one. */
function surplus(results: string[], others: string[]): string[] {
  const counts = new Map<string, number>();
  for (const other of others) counts.set(other, (counts.get(other) ?? 0) + 1);
  return results.filter((result) => {
    const count = counts.get(result) ?? 0;
    counts.set(result, count - 1);
    return count <= 0;
  });
}

/**
 * Compares results as multisets, and gives null if they agree. Within the allowed lateness Flink repeats a whole
 * window on each arrival, so there its repeats count once. Ours always count.
 */
export function disagreement({ join }: Case, flink: string[], ours: string[]): Disagreement | null {
  const expected = join.allowedLatenessMs ? [...new Set(flink)] : flink;
  const [onlyFlink, onlyOurs] = [surplus(expected, ours), surplus(ours, expected)];
  return onlyFlink.length + onlyOurs.length === 0 ? null : { onlyFlink, onlyOurs };
}

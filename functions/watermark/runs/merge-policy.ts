import type { RunEntry, RunList } from '../../../shared/state/runs/run-head.js';

/** A key costs one test of a filter for each run, which is little, so a few are left as they are. */
const MAX_UNMERGED_RUNS = 12;
const MIN_RUNS_PER_MERGE = 4;
/** Runs as small as this are swept whenever that may help, so that a quiet join keeps nothing that is done with. */
const SMALL_LIST_BYTES = 2 ** 16;
/** A merged archive run lasts as long as its newest part. */
const ARCHIVE_SPAN_SHARE = 1 / 4;

export const bytesOf = (runs: readonly RunEntry[]) => runs.reduce((sum, { bytes }) => sum + bytes, 0);

/** The run at `first`, and those after it while they fit. */
function neighbours(
  runs: readonly RunEntry[],
  first: number,
  fits: (chosen: RunEntry[]) => boolean,
): RunEntry[] {
  let end = first + 1;
  while (end < runs.length && fits(runs.slice(first, end + 1))) end++;
  return runs.slice(first, end);
}

/** Neighbours of which none is over half the whole, so that an event is copied a logarithmic number of times. */
function ofLikeSize(
  runs: readonly RunEntry[],
  fits: (chosen: RunEntry[]) => boolean,
): RunEntry[] | undefined {
  for (let first = 0; runs.length > MAX_UNMERGED_RUNS && first < runs.length; first++) {
    const chosen = neighbours(runs, first, fits);
    const largest = Math.max(...chosen.map(({ bytes }) => bytes));
    if (chosen.length >= MIN_RUNS_PER_MERGE && 2 * largest <= bytesOf(chosen)) return chosen;
  }
  return undefined;
}

export function liveRunsToMerge({ live }: RunList, maxBytes: number): RunEntry[] | undefined {
  return ofLikeSize(live, (chosen) => bytesOf(chosen) <= maxBytes);
}

/**
 * Events that later ones have made needless are found only by a sweep. A run is due for one when as much has been
 * written since its last as half of all runs, so that the garbage and the work both stay in proportion.
 */
export function liveRunsToSweep(
  { live, writtenBytes }: RunList,
  through: number,
  maxBytes: number,
): RunEntry[] | undefined {
  const allBytes = bytesOf(live);
  const isDue = ({ sweptAtBytes, lastDueAt = Infinity }: RunEntry) =>
    allBytes <= SMALL_LIST_BYTES
      ? sweptAtBytes < writtenBytes || lastDueAt <= through
      : 2 * (writtenBytes - sweptAtBytes) >= allBytes;
  const first = live.findIndex((run) => run.neededUntil === null && isDue(run));
  return first < 0 ? undefined : neighbours(live, first, (chosen) => bytesOf(chosen) <= maxBytes);
}

export function archiveRunsToMerge({ archive }: RunList, maxBytes: number): RunEntry[] | undefined {
  return ofLikeSize(archive, (chosen) => {
    const [first, last] = [chosen[0], chosen.at(-1)] as [RunEntry, RunEntry];
    const lifeMs = (last.neededUntil ?? 0) - last.through;
    return bytesOf(chosen) <= maxBytes && last.through - first.after <= lifeMs * ARCHIVE_SPAN_SHARE;
  });
}

import { mapSettled } from '../../../shared/runtime/concurrency.js';
import {
  filesOf,
  moveRunHead,
  NO_RUNS,
  type RunEntry,
  type RunHead,
  type RunList,
  type StagedRuns,
} from '../../../shared/state/runs/run-head.js';
import type { DeployedJoin } from '../../deployed-join.js';
import { ALL_HASHES } from '../buffers/hash-pairs.js';
import { type Deadline, LONGEST_INVOCATION_MS } from '../deadline.js';
import { buildRuns, mergeArchives, type Slice, slicesOfRuns } from './build-runs.js';
import { archiveRunsToMerge, bytesOf, liveRunsToMerge, liveRunsToSweep } from './merge-policy.js';
import { RunView } from './run-view.js';

/*
 * What lies at or below the frontier never changes, so runs can be made of it without the lease. A writer claims the
 * head, writes its files under the claimed version, and then moves the head by compare-and-set. Until then nobody
 * reads them, and if the head has moved on without them, nobody ever will.
 */

/** The writer that retires a file may take one invocation to say so, and a reader of the old list another. */
export const RETIRED_FILE_LIFE_MS = 3 * LONGEST_INVOCATION_MS;
/** A merge holds its output in memory, and takes about a second for each 10 MB. */
const MERGED_SHARE_OF_BUDGET = 1 / 4;
const MIN_MERGING_MS = 60_000;
const CONCURRENT_OPENS = 8;
const NOT_YET_MS = Number.MAX_SAFE_INTEGER;

const replaced = (runs: readonly RunEntry[], old: readonly RunEntry[], by: readonly RunEntry[]) =>
  runs.flatMap((run) => (run === old[0] ? by : old.includes(run) ? [] : run));

const runsAsText = ({ live, archive, staged }: RunList) => JSON.stringify([live, archive, staged]);

/** Writes one key group's runs. Each step returns the view afterwards, or nothing if another function came first. */
export class RunKeeper {
  constructor(
    private readonly join: DeployedJoin,
    private readonly budgetBytes: number,
  ) {}

  /**
   * Writes the slice's runs. They are staged, unless it is the last.
   * @param slice the next of the events that were admitted above the runs and up to `through`, which the frontier has reached
   */
  cover(view: RunView, through: number, slice: Slice, deadline: Deadline): Promise<RunView | undefined> {
    const { list, head } = view;
    const isLast = slice.high >= ALL_HASHES.high;
    return this.change(view, isLast ? through : head.through, deadline, async (version) => {
      const range = { after: head.through, through };
      const build = {
        range,
        slices: [slice],
        replaces: [],
        through,
        sweeps: false,
        version,
        sweptAtBytes: list.writtenBytes,
      };
      const added = await buildRuns(this.join, view, build);
      const earlier = slice.low > 0 ? (list.staged as StagedRuns) : NO_RUNS;
      const built = {
        live: [...earlier.live, ...added.live],
        archive: [...earlier.archive, ...added.archive],
      };
      if (!isLast) return { ...list, staged: { ...range, nextHash: slice.high, ...built } };

      const writtenBytes = list.writtenBytes + bytesOf(built.live);
      const isNeeded = ({ neededUntil }: RunEntry) => (neededUntil ?? Infinity) > through;
      // A run's own figure is from the lateness that it was written under, which a redeploy may have raised.
      const horizon = this.join.rules.horizon(through);
      const isInLookBack = (run: RunEntry) => Number.isFinite(horizon) && run.through > horizon;
      return {
        ...list,
        staged: undefined,
        writtenBytes,
        live: [
          ...list.live.filter((run) => isNeeded(run) || isInLookBack(run)),
          ...built.live.map((run) => ({ ...run, sweptAtBytes: writtenBytes })),
        ],
        archive: [...list.archive.filter(isNeeded), ...built.archive],
      };
    });
  }

  /** @param isBehind whether results are waiting, so that only what keeps look-ups short is done */
  nextMerge({ list, head }: RunView, isBehind: boolean, deadline: Deadline) {
    const maxBytes = this.budgetBytes * MERGED_SHARE_OF_BUDGET;
    const toSweep = isBehind ? undefined : liveRunsToSweep(list, head.through, maxBytes);
    const live = toSweep ?? liveRunsToMerge(list, maxBytes);
    const archive = archiveRunsToMerge(list, maxBytes);
    const isDue = (live || archive) && deadline.usableMs() >= MIN_MERGING_MS;
    return isDue ? { live, archive, isSweep: toSweep !== undefined } : undefined;
  }

  async merge(view: RunView, isBehind: boolean, deadline: Deadline): Promise<RunView | undefined> {
    const next = this.nextMerge(view, isBehind, deadline);
    if (!next) return view;
    const { live, archive, isSweep } = next;
    const { through } = view.head;

    return this.change(view, through, deadline, async (version) => {
      let { list } = view;
      const buildOf = async (entries: readonly RunEntry[], sweeps: boolean) => {
        const replaces = await mapSettled(entries, CONCURRENT_OPENS, (entry) =>
          view.cache.open(view.files, entry),
        );
        const range = {
          after: (entries[0] as RunEntry).after,
          through: (entries.at(-1) as RunEntry).through,
        };
        const sweptAtBytes = sweeps
          ? list.writtenBytes
          : Math.min(...entries.map((entry) => entry.sweptAtBytes));
        return {
          range,
          slices: slicesOfRuns(view, replaces),
          replaces,
          through,
          sweeps,
          version,
          sweptAtBytes,
        };
      };
      if (archive) {
        list = {
          ...list,
          archive: replaced(list.archive, archive, await mergeArchives(view, await buildOf(archive, false))),
        };
      }
      if (!live) return list;
      const built = await buildRuns(this.join, view, await buildOf(live, isSweep));
      return {
        ...list,
        live: replaced(list.live, live, built.live),
        archive: [...list.archive, ...built.archive],
      };
    });
  }

  private async change(
    view: RunView,
    through: number,
    deadline: Deadline,
    write: (version: number) => Promise<RunList>,
  ): Promise<RunView | undefined> {
    const { table, services } = this.join;
    const claimed = await moveRunHead(table, view.head, {
      claimedUntilMs: services.clock.nowMs() + deadline.remainingMs(),
    });
    if (!claimed) return undefined;
    const written = await write(claimed.version);
    const nowMs = services.clock.nowMs();
    const list = withRetired(view, written, nowMs);
    const isSame = runsAsText(list) === runsAsText(view.list);
    const name = isSame
      ? view.head.list
      : await view.files.write(claimed.version, Buffer.from(JSON.stringify(list)));
    const ends = [...list.live, ...list.archive].flatMap(({ neededUntil, lastDueAt = through }) =>
      neededUntil === null ? (lastDueAt > through ? lastDueAt : []) : Math.max(neededUntil, through + 1),
    );
    // A quiet join must come back to finish what is staged, or to drop it.
    if (list.staged?.after === through) ends.push(list.staged.through);
    const reviewAt = ends.length > 0 ? Math.min(...ends) : undefined;
    const changes: Partial<RunHead> = {
      through,
      list: name,
      reviewAt,
      movedAtMs: through > view.head.through ? nowMs : view.head.movedAtMs,
      claimedUntilMs: undefined,
    };
    const head = await moveRunHead(table, claimed, changes);
    return head && RunView.open(this.join, view.cache, view.files, head, isSame ? view.list : list);
  }
}

function withRetired({ list: before, head }: RunView, list: RunList, nowMs: number): RunList {
  const kept = new Set(filesOf(list));
  const dropped = [...filesOf(before), ...(head.list === undefined ? [] : [head.list])].filter(
    (name) => !kept.has(name),
  );
  const isKept = (sinceMs: number) => sinceMs !== NOT_YET_MS && nowMs - sinceMs < RETIRED_FILE_LIFE_MS;
  const since = (names: readonly string[], sinceMs: number) => names.map((name) => [name, sinceMs] as const);
  // After a rollback to a release that knows no staged runs, only this keeps its collector from them.
  const staged = filesOf({ ...NO_RUNS, staged: list.staged });
  const retired = before.retired.filter(([, sinceMs]) => isKept(sinceMs));
  return { ...list, retired: [...retired, ...since(dropped, nowMs), ...since(staged, NOT_YET_MS)] };
}

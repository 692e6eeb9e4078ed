import { pads, type TimeRange } from '../../../shared/joins/model.js';
import { inAdmissionOrder } from '../../../shared/joins/order.js';
import type { Checkpoint } from '../../../shared/state/frontiers.js';
import { familyStartOf } from '../../../shared/state/keys.js';
import type { Rows, Selection } from '../../../shared/state/rows.js';
import { usesRuns } from '../../../shared/state/runs/coverage.js';
import type { RunCache } from '../../../shared/state/runs/run-cache.js';
import { readRunHead } from '../../../shared/state/runs/run-head.js';
import type { SegmentLevels } from '../../../shared/state/segments.js';
import type { DeployedJoin } from '../../deployed-join.js';
import { withEarlierEvents } from '../runs/due-keys.js';
import { membersInTurn } from '../runs/family-turns.js';
import { GroupRuns } from '../runs/group-runs.js';
import { hashTurns } from '../runs/hash-turns.js';
import { RunTimers } from '../runs/run-timers.js';
import type { DueKey, GroupBuffer, LoadRequest, TidyRequest, WrittenState } from './buffer.js';
import { ALL_HASHES, type HashPairs, type HashStretch } from './hash-pairs.js';
import { RecentRows } from './recent-rows.js';
import { keysInTurn } from './turns.js';

/*
 * For each range, this reads the new segments and finds the keys that may have a result due, among the recent events
 * and the runs' timers. Each has its turn with its recent events and what the runs have of it. Between ranges, recent
 * events that are still needed are written as a new run, and runs are merged.
 */

/** Recent rows go into a run when they take this much of the budget; at twice that, whoever else is at it. */
const RUN_SHARE_OF_BUDGET = 1 / 3;

/**
 * Keeps the recent segments in memory. A join that looks back further than that also writes what it still needs of
 * them as sorted runs, every few minutes, and looks each due key up in those.
 */
export class TimeBuffer implements GroupBuffer {
  private readonly recent: RecentRows;
  private readonly timers: RunTimers;
  private readonly runs: GroupRuns;
  private usesRuns = false;
  private reach: SegmentLevels = {};
  /** With `nearest`, every waiting key has a turn in every range, and only all its events tell when it is due. */
  private firstKeyDueAt: number | undefined;

  constructor(
    private readonly join: DeployedJoin,
    private readonly group: number,
    private readonly budgetBytes: number,
    cache: RunCache,
  ) {
    this.recent = new RecentRows(join, group, budgetBytes);
    this.timers = new RunTimers(join.rules, cache);
    this.runs = new GroupRuns(join, group, budgetBytes, cache);
  }

  get memoryBytes(): number {
    return this.recent.memoryBytes;
  }

  async load(request: LoadRequest): Promise<number | undefined> {
    const { rules, spec, services } = this.join;
    const { after, limit, isFixed, reach, deadline } = request;
    const { runs } = this;
    await runs.follow(request.runHead);
    this.usesRuns = usesRuns(spec.shape, runs.view.head);
    this.reach = request.reach;
    const firstDue = this.usesRuns ? after + 1 : rules.firstDueAfter(after);
    const loadRecent = () =>
      this.recent.load(request, runs.passedAt(after), isFixed ? limit : Math.min(limit, firstDue));
    let through = await loadRecent();
    if (this.usesRuns && !this.recent.isInMemory) {
      const passed = runs.passedAt(after);
      if ((await runs.coverInSteps(after, reach, deadline)) === 'paused') return undefined;
      if (runs.passedAt(after) > passed) through = await loadRecent();
    }
    // Whoever covered those has given them their TTL.
    this.recent.takePassed(runs.view.head.through);
    if (this.recent.isInMemory || this.usesRuns) return through;
    services.telemetry.warn(
      "The join's look-back does not fit in memory, so it is read in several passes. More memory would cost less.",
      { group: this.group, budgetBytes: Math.round(this.budgetBytes) },
    );
    // The look-back is read again for each range, so the range should be no shorter than it.
    return Math.min(limit, Math.max(through, after + rules.lookBackMs));
  }

  async *dueKeys(range: TimeRange, place: Checkpoint | undefined): AsyncGenerator<Iterable<DueKey>> {
    const { recent, timers } = this;
    const { view } = this.runs;
    const firstHash = place?.keyHash ?? 0;
    this.firstKeyDueAt = this.join.spec.shape.choice === 'nearest' && !place ? Infinity : undefined;
    if (this.join.rules.hasFamilies)
      return yield* membersInTurn(view, recent.slices(range.through, familyStartOf(firstHash)), range, place);
    const passes = timers.passesFor(view.live, range);
    if (recent.isInMemory && passes === 1) {
      const stretch = { ...ALL_HASHES, low: firstHash };
      const due = await timers.due(view.live, range, stretch);
      yield* this.keysIn(recent.due(range, due), stretch, due, range, place);
      return;
    }
    const hashesPerPass = Math.ceil(ALL_HASHES.high / passes);
    for await (const slice of recent.slices(range.through, firstHash)) {
      for (let { low } = slice; low < slice.high; low += hashesPerPass) {
        const stretch = { low, high: Math.min(slice.high, low + hashesPerPass) };
        yield* this.keysIn(
          slice.selections,
          stretch,
          await timers.due(view.live, range, stretch),
          range,
          place,
        );
      }
    }
  }

  settle({ events }: DueKey, { through }: TimeRange): void {
    if (this.firstKeyDueAt === undefined) return;
    this.firstKeyDueAt = Math.min(
      this.firstKeyDueAt,
      this.join.rules.keyDueAfter?.(events, through) ?? through,
    );
  }

  close({ through }: TimeRange): void {
    this.timers.close();
    this.recent.moveTo(through, this.runs.passedAt(through));
  }

  async save(): Promise<WrittenState> {
    return { reach: {}, lifetimes: [] };
  }

  async tidy({ through, isOverdue, isBehind, deadline }: TidyRequest): Promise<void> {
    const { table, services, deployment } = this.join;
    const { recent, runs } = this;
    // All groups must be able to stay warm together.
    const fullBytes = Math.min(
      this.budgetBytes * RUN_SHARE_OF_BUDGET,
      deployment.bufferBytes / (2 * deployment.keyGroups),
    );
    const fullness = () => recent.bytesThrough(through) / fullBytes;
    const wantsRun = isOverdue || fullness() >= 1;
    // Runs that are written in a burst are swept in the quiet after it.
    const wantsMerge = !isBehind && runs.isMergeDue(deadline);
    if (!this.usesRuns || deadline.isNear() || !(wantsRun || wantsMerge)) return;
    const head = await readRunHead(table, this.group);
    // A run beyond our frontier lacks events that our next range would need.
    if (head.through > through) return;
    const hasMoved = head.through > runs.view.head.through;
    await runs.follow(head);
    recent.moveTo(through, runs.passedAt(through));
    recent.takePassed(head.through);
    const isClaimed = (head.claimedUntilMs ?? 0) > services.clock.nowMs();
    if (wantsRun && head.through < through && fullness() >= (isClaimed ? 2 : hasMoved ? 1 : 0)) {
      const covering = recent.isInMemory
        ? await runs.cover(recent, through, deadline)
        : await runs.coverInSteps(through, this.reach, deadline);
      if (covering !== 'done') return;
    } else if (!wantsMerge || isClaimed) return;
    await runs.merge(isBehind, deadline);
  }

  firstDueAfter(after: number): number {
    return Math.max(
      after + 1,
      this.firstKeyDueAt ??
        Math.min(this.recent.firstDueAfter(after), this.timers.firstDue(this.runs.view.live)),
    );
  }

  private async *keysIn(
    selections: readonly Selection[],
    stretch: HashStretch,
    timers: HashPairs,
    range: TimeRange,
    place: Checkpoint | undefined,
  ): AsyncGenerator<Iterable<DueKey>> {
    if (this.usesRuns)
      yield* withEarlierEvents(
        this.join.rules,
        this.runs.view,
        hashTurns(selections, stretch, timers),
        range,
        place,
      );
    else yield this.inOrder(selections, place);
  }

  private *inOrder(selections: readonly Selection[], place: Checkpoint | undefined): Generator<DueKey> {
    const { rules, spec } = this.join;
    const isPadded = (run: Rows, row: number) => pads(spec.shape.type, run.side(row));
    for (const { key, events } of keysInTurn(selections, place, isPadded)) {
      yield { key, events: rules.distinct(inAdmissionOrder(events)) };
    }
  }
}

import { expiryAfter } from '../../../shared/state/expiry.js';
import { segmentsPassedThrough } from '../../../shared/state/runs/coverage.js';
import type { RunCache } from '../../../shared/state/runs/run-cache.js';
import { RunFiles } from '../../../shared/state/runs/run-files.js';
import { type RunHead, readRunHead, type StagedRuns } from '../../../shared/state/runs/run-head.js';
import { expire, type SegmentLevels } from '../../../shared/state/segments.js';
import type { DeployedJoin } from '../../deployed-join.js';
import { RecentRows } from '../buffers/recent-rows.js';
import type { Deadline } from '../deadline.js';
import { RunKeeper } from './run-keeper.js';
import { RunView } from './run-view.js';

/** A pass over a range's segments takes about as long as the one before it, and Lambda must not cut it off. */
const PASS_TIME_FACTOR = 1.5;
/** After this long, further merges are left to the next look, for which results may be waiting. */
const FURTHER_MERGES_MS = 2000;

/** `paused` has recorded some of the work, and left the rest for lack of time. */
export type Covering = 'done' | 'paused' | 'overtaken';

/** One container's view of a key group's runs, and its turns at writing them from the segments. */
export class GroupRuns {
  view!: RunView;

  private readonly keeper: RunKeeper;

  constructor(
    private readonly join: DeployedJoin,
    private readonly group: number,
    private readonly budgetBytes: number,
    private readonly cache: RunCache,
  ) {
    this.keeper = new RunKeeper(join, budgetBytes);
  }

  async follow(head: RunHead): Promise<void> {
    const known: RunView | undefined = this.view;
    if (known && known.head.version >= head.version) return;
    const files = new RunFiles(this.join.table, this.group);
    const list = head.list === known?.head.list ? known?.list : undefined;
    this.view = await RunView.open(this.join, this.cache, files, head, list);
  }

  passedAt(frontier: number): number {
    return segmentsPassedThrough(this.join.spec.shape, frontier, this.view.head);
  }

  /** Writes what is still needed of the rows up to `through`, and then lets their segments expire. */
  async cover(rows: RecentRows, through: number, deadline: Deadline): Promise<Covering> {
    const { table, services, deployment } = this.join;
    const covering = await this.write(rows, through, deadline);
    if (covering !== 'done') return covering;

    rows.moveTo(through, this.passedAt(through));
    const { ttlS } = expiryAfter(services.clock.nowMs(), deployment.ttlMarginMs);
    await expire(table, rows.takePassed(through), ttlS);
    return covering;
  }

  /**
   * The same for more segments than fit in memory, such as the look-back of a table from before there were runs.
   * Each step is recorded, so the work can span invocations.
   */
  async coverInSteps(frontier: number, reach: SegmentLevels, deadline: Deadline): Promise<Covering> {
    const head = await readRunHead(this.join.table, this.group);
    if (head.through > frontier) return 'overtaken';
    await this.follow(head);
    const rows = new RecentRows(this.join, this.group, this.budgetBytes);
    for (let after = this.passedAt(frontier); after < frontier; ) {
      const begun = this.staged?.through ?? after;
      if (begun > frontier) return 'overtaken';
      const [atLeast, limit] = begun > after ? [begun, begun] : [after + 1, frontier];
      after = await rows.load({ after, limit, reach }, after, atLeast);
      const covering = await this.cover(rows, after, deadline);
      if (covering !== 'done') return covering;
      if (after < frontier && deadline.isNear()) return 'paused';
    }
    return 'done';
  }

  isMergeDue(deadline: Deadline): boolean {
    return this.keeper.nextMerge(this.view, false, deadline)?.live !== undefined;
  }

  async merge(isBehind: boolean, deadline: Deadline): Promise<void> {
    const { clock } = this.join.services;
    const endMs = clock.nowMs() + FURTHER_MERGES_MS;
    do {
      const view = await this.keeper.merge(this.view, isBehind, deadline);
      if (!view) return;
      this.view = view;
    } while (!isBehind && clock.nowMs() < endMs && this.isMergeDue(deadline));
  }

  /** A release that knows no staged runs leaves them in the list when it moves the head. */
  private get staged(): StagedRuns | undefined {
    const { list, head } = this.view;
    return list.staged?.after === head.through ? list.staged : undefined;
  }

  private async write(rows: RecentRows, through: number, deadline: Deadline): Promise<Covering> {
    const { clock, telemetry } = this.join.services;
    let beganAtMs = clock.nowMs();
    for await (const slice of rows.slices(
      through,
      this.staged?.through === through ? this.staged.nextHash : 0,
    )) {
      const view = await this.keeper.cover(this.view, through, slice, deadline);
      if (!view) return 'overtaken';
      this.view = view;
      if (!this.staged) break;
      if (slice.low === 0) {
        telemetry.warn(
          'More events take effect at once than fit in memory, so they are read in several passes, and results ' +
            'wait. A higher memorySize would be quicker.',
          { group: this.group, budgetBytes: Math.round(this.budgetBytes) },
        );
      }
      deadline.stopUnlessFits(PASS_TIME_FACTOR * (clock.nowMs() - beganAtMs));
      if (deadline.isNear()) return 'paused';
      beganAtMs = clock.nowMs();
    }
    return 'done';
  }
}

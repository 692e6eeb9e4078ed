import type { TimeRange } from '../../../shared/joins/model.js';
import { inAdmissionOrder } from '../../../shared/joins/order.js';
import type { Place } from '../../../shared/state/frontiers.js';
import type { Reach } from '../../../shared/state/segments.js';
import type { DeployedJoin } from '../../deployed-join.js';
import {
  type DueKey,
  type Filed,
  type GroupBuffer,
  type LoadRequest,
  RANGE_SHARE_OF_BUDGET,
} from './buffer.js';
import { Feed } from './feed.js';
import { LookBack } from './look-back.js';
import { readSlices } from './slices.js';
import { inTurn, type KeyEvents } from './turns.js';

/** For joins that look back only a short way: the whole look-back is kept in memory, and nothing is written. */
export class TimeBuffer implements GroupBuffer {
  /** Absent while the look-back does not fit. */
  private held: { readonly feed: Feed; readonly lookBack: LookBack } | undefined;
  private reach: Reach = {};

  constructor(
    private readonly join: DeployedJoin,
    private readonly group: number,
    private readonly budgetBytes: number,
  ) {}

  get memoryBytes(): number {
    return this.held ? this.held.feed.memoryBytes + this.held.lookBack.memoryBytes : 0;
  }

  async load({ after, limit, isFixed, reach }: LoadRequest): Promise<number> {
    const { spec, rules, table, services } = this.join;
    const horizon = rules.horizon(after);
    this.reach = reach;
    if (!this.held || this.held.feed.through < horizon) {
      this.held = {
        feed: new Feed(table, this.group, horizon),
        lookBack: new LookBack(rules, spec.shape.type),
      };
    }
    const { feed, lookBack } = this.held;
    lookBack.evictThrough(horizon);
    const batch = await feed.next({
      atLeast: isFixed ? limit : Math.min(limit, rules.firstDueAfter(after)),
      limit,
      reach,
      enoughBytes: this.budgetBytes * RANGE_SHARE_OF_BUDGET,
      maxBytes: this.budgetBytes - lookBack.memoryBytes,
    });
    if (batch.fits) {
      lookBack.add(batch.rows);
      return batch.through;
    }
    this.held = undefined;
    services.telemetry.warn(
      "The join's look-back does not fit in memory, so it is read in several passes. More memory would cost less.",
      { group: this.group, budgetBytes: Math.round(this.budgetBytes) },
    );
    // The look-back is read again for each range, so the range should be no shorter than it.
    return Math.min(limit, Math.max(batch.through, after + rules.lookBackMs));
  }

  async *dueKeys(range: TimeRange, place: Place | undefined): AsyncGenerator<Iterable<DueKey>> {
    const { rules, table } = this.join;
    if (this.held) {
      yield this.inOrder(this.held.lookBack.takeDue(range), place);
      return;
    }
    const query = {
      group: this.group,
      reach: this.reach,
      after: rules.horizon(range.after),
      through: range.through,
    };
    for await (const slice of readSlices(table, query, {
      firstHash: place?.keyHash ?? 0,
      maxBytes: this.budgetBytes,
    })) {
      yield this.inOrder(slice, place);
    }
  }

  settle(): void {}

  close({ through }: TimeRange): void {
    this.held?.lookBack.evictThrough(this.join.rules.horizon(through));
  }

  async save(): Promise<Filed> {
    return { reach: {}, lifetimes: [] };
  }

  private *inOrder(keys: readonly KeyEvents[], place: Place | undefined): Generator<DueKey> {
    for (const { key, events } of inTurn(keys, place)) {
      yield { key, events: this.join.rules.distinct(inAdmissionOrder(events)) };
    }
  }
}

import type { TimeRange } from '../../../shared/joins/model.js';
import { inAdmissionOrder } from '../../../shared/joins/order.js';
import type { Place } from '../../../shared/state/frontiers.js';
import { memoryBytesOf, type StoredEvent } from '../../../shared/state/rows.js';
import type { Reach } from '../../../shared/state/segments.js';
import type { DeployedJoin } from '../../deployed-join.js';
import { addByKey, type DueKey, type Filed, type GroupBuffer, inTurn, type LoadRequest } from './buffer.js';
import { Feed } from './feed.js';
import { readSlices } from './slices.js';

/** The events of one load, with what lets most ranges pass them by unread. */
interface Cohort {
  events: StoredEvent[];
  firstAt: number;
  nextDueAt: number;
}

const RANGE_SHARE_OF_BUDGET = 1 / 8;

/** For joins that look back only a short way: the whole look-back is kept in memory, and nothing is written. */
export class TimeBuffer implements GroupBuffer {
  private feed: Feed | undefined;
  private cohorts: Cohort[] = [];
  private byKey = new Map<string, StoredEvent[]>();
  private heldBytes = 0;
  private reach: Reach = {};

  constructor(
    private readonly join: DeployedJoin,
    private readonly group: number,
    private readonly budgetBytes: number,
  ) {}

  get memoryBytes(): number {
    return this.heldBytes + (this.feed?.memoryBytes ?? 0);
  }

  async load({ after, limit, isFixed, reach }: LoadRequest): Promise<number> {
    const { rules, table, services } = this.join;
    const horizon = rules.horizon(after);
    this.reach = reach;
    if (!this.feed || this.feed.through < horizon) {
      this.clear();
      this.feed = new Feed(table, this.group, horizon);
    }
    this.evictThrough(horizon);
    const batch = await this.feed.next({
      atLeast: isFixed ? limit : Math.min(limit, rules.firstDueAfter(after)),
      limit,
      reach,
      enoughBytes: this.budgetBytes * RANGE_SHARE_OF_BUDGET,
      maxBytes: this.budgetBytes - this.heldBytes,
    });
    if (batch.fits) {
      this.cohorts.push({ events: batch.rows, firstAt: horizon, nextDueAt: after });
      addByKey(this.byKey, batch.rows);
      this.heldBytes += memoryBytesOf(batch.rows);
      return batch.through;
    }
    this.clear();
    services.telemetry.warn(
      "The join's look-back does not fit in memory, so it is read in several passes. More memory would cost less.",
      { group: this.group, budgetBytes: Math.round(this.budgetBytes) },
    );
    // The look-back is read again for each range, so the range should be no shorter than it.
    return Math.min(limit, Math.max(batch.through, after + rules.lookBackMs));
  }

  async *dueKeys(range: TimeRange, place: Place | undefined): AsyncGenerator<Iterable<DueKey>> {
    const { rules, table } = this.join;
    if (this.feed) {
      yield this.withEvents(this.byKey, this.keysDue(range), place);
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
      yield this.withEvents(slice, slice.keys(), place);
    }
  }

  settle(): void {}

  close({ through }: TimeRange): void {
    this.evictThrough(this.join.rules.horizon(through));
  }

  async save(): Promise<Filed> {
    return { reach: {}, lifetimes: [] };
  }

  private *withEvents(byKey: Map<string, StoredEvent[]>, keys: Iterable<string>, place: Place | undefined) {
    for (const { key, keyHash } of inTurn(keys, place)) {
      yield { key, keyHash, events: this.join.rules.distinct(inAdmissionOrder(byKey.get(key) ?? [])) };
    }
  }

  private keysDue({ after, through }: TimeRange): Set<string> {
    const { rules } = this.join;
    const keys = new Set<string>();
    for (const cohort of this.cohorts) {
      if (cohort.nextDueAt > through) continue;
      let nextDueAt = Number.POSITIVE_INFINITY;
      for (const event of cohort.events) {
        let dueAt = rules.dueAfter(event, after);
        if (dueAt <= through) {
          keys.add(event.key);
          dueAt = rules.dueAfter(event, through);
        }
        if (dueAt < nextDueAt) nextDueAt = dueAt;
      }
      cohort.nextDueAt = nextDueAt;
    }
    return keys;
  }

  private evictThrough(horizon: number): void {
    for (const cohort of this.cohorts) {
      if (cohort.firstAt > horizon) continue;
      const kept: StoredEvent[] = [];
      cohort.firstAt = Number.POSITIVE_INFINITY;
      const trimmedKeys = new Set<string>();
      for (const event of cohort.events) {
        if (event.at > horizon) {
          kept.push(event);
          cohort.firstAt = Math.min(cohort.firstAt, event.at);
          continue;
        }
        this.heldBytes -= event.memoryBytes;
        const ofKey = this.byKey.get(event.key);
        if (!ofKey || trimmedKeys.has(event.key)) continue;
        const rest = ofKey.filter((each) => each.at > horizon);
        if (rest.length === 0) this.byKey.delete(event.key);
        else {
          this.byKey.set(event.key, rest);
          trimmedKeys.add(event.key);
        }
      }
      cohort.events = kept;
    }
    this.cohorts = this.cohorts.filter((cohort) => cohort.events.length > 0);
  }

  private clear(): void {
    this.feed = undefined;
    this.cohorts = [];
    this.byKey = new Map();
    this.heldBytes = 0;
  }
}

import type { JoinEvent, TimeRange } from '../../../shared/joins/model.js';
import { expiryAfter, type Lifetime, mergeLifetimes } from '../../../shared/state/expiry.js';
import { type History, historyItems, type UnexpiringEntry } from '../../../shared/state/histories.js';
import { timerRow } from '../../../shared/state/rows.js';
import { expire, mergeReach, runsOf, segmentItems } from '../../../shared/state/segments.js';
import type { Item, ItemKey } from '../../../shared/state/table.js';
import type { DeployedJoin } from '../../deployed-join.js';
import type { Filed } from './buffer.js';

/** The writes that carry keys over from one range to the next: history entries, timers, and TTLs for what is done. */
export class Filing {
  private items: Item[] = [];
  private timers: JoinEvent[] = [];
  private lifetimes: Lifetime[] = [];
  private unneeded: ItemKey[] = [];

  constructor(
    private readonly join: DeployedJoin,
    private readonly group: number,
  ) {}

  /** Returns the key's entries that are left without a TTL. */
  file(
    key: string,
    before: History,
    kept: readonly JoinEvent[],
    range: TimeRange,
  ): readonly UnexpiringEntry[] {
    const { rules } = this.join;
    const dueAt = this.nextDueAt(kept, range.through);
    // A key always has a timer for its next look, so the one from the last range may serve.
    if (dueAt < Infinity && dueAt !== this.nextDueAt(rules.retain(before.events, range.after), range.after)) {
      this.timers.push(timerRow(key, dueAt));
    }
    const fresh = kept.filter((event) => event.at > range.after);
    const old = kept.length === fresh.length ? [] : kept.filter((event) => event.at <= range.after);
    const stillNeeded = this.letGo(before, old);
    return fresh.length === 0 ? stillNeeded : [...stillNeeded, ...this.addEntry(key, fresh, old, range)];
  }

  letExpire(keys: readonly ItemKey[]): void {
    for (const key of keys) this.unneeded.push(key);
  }

  async write(): Promise<Filed> {
    const { table, deployment, services } = this.join;
    const { items, timers, lifetimes, unneeded } = this;
    [this.items, this.timers, this.lifetimes, this.unneeded] = [[], [], [], []];
    const nowMs = services.clock.nowMs();
    const segments = [...runsOf(timers)].map((run) => segmentItems(this.group, run));
    await table.putAll([...items, ...segments.flatMap((segment) => segment.items)]);
    await expire(table, unneeded, expiryAfter(nowMs, deployment.ttlMarginMs).ttlS);
    return {
      reach: mergeReach(segments.map(({ reach }) => reach)),
      lifetimes: mergeLifetimes(lifetimes, nowMs),
    };
  }

  private nextDueAt(events: readonly JoinEvent[], after: number): number {
    return events.reduce((dueAt, event) => Math.min(dueAt, this.join.rules.dueAfter(event, after)), Infinity);
  }

  private letGo({ unexpiring }: History, stillKept: readonly JoinEvent[]): readonly UnexpiringEntry[] {
    if (unexpiring.length === 0) return unexpiring;
    const positions = new Set(stillKept.map((event) => event.position));
    return unexpiring.filter((entry) => {
      const isNeeded = entry.positions.some((position) => positions.has(position));
      if (!isNeeded) this.letExpire(entry.keys);
      return isNeeded;
    });
  }

  private addEntry(
    key: string,
    fresh: readonly JoinEvent[],
    old: readonly JoinEvent[],
    { through }: TimeRange,
  ) {
    const { rules, deployment, services } = this.join;
    const neededUntil = fresh.reduce((until, event) => Math.max(until, rules.neededUntil(event)), -Infinity);
    const lastAt = fresh.reduce((at, event) => Math.max(at, event.at), services.clock.nowMs());
    const expiry =
      neededUntil === Infinity ? undefined : expiryAfter(lastAt, rules.lookBackMs + deployment.ttlMarginMs);
    const since = old.length === 0 ? undefined : old.reduce((at, event) => Math.min(at, event.at), Infinity);
    const items = historyItems(key, through, fresh, { since, expiresAt: expiry?.ttlS });
    this.items.push(...items);
    if (expiry) this.lifetimes.push([expiry.promisedS, neededUntil]);
    const keys = items.map(({ pk, sk }) => ({ pk, sk }));
    return expiry ? [] : [{ keys, positions: fresh.map((event) => event.position) }];
  }
}

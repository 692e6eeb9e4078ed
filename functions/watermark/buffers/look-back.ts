import { type JoinRules, type JoinType, pads, type TimeRange } from '../../../shared/joins/model.js';
import type { StoredEvent } from '../../../shared/state/rows.js';
import type { KeyEvents } from './turns.js';

interface Holder extends KeyEvents {
  /** The last sweep that has dealt with it, so that each does so once. */
  sweep: number;
}

/** The events of one load, with what lets most ranges pass them by unread. */
interface Cohort {
  events: StoredEvent[];
  /** Each event's holder: looking keys up again would take most of a range's time. */
  holders: Holder[];
  firstAt: number;
  nextDueAt: number;
}

/** One look-back of a key group's events, by key and by when they are due. */
export class LookBack {
  memoryBytes = 0;
  private sweeps = 0;
  private cohorts: Cohort[] = [];
  private readonly holders = new Map<string, Holder>();

  constructor(
    private readonly rules: JoinRules,
    private readonly type: JoinType,
  ) {}

  add(events: StoredEvent[]): void {
    let firstAt = Infinity;
    const holders = events.map((event) => {
      const { key } = event;
      this.memoryBytes += event.memoryBytes;
      firstAt = Math.min(firstAt, event.at);
      const known = this.holders.get(key);
      if (known) {
        // `push` would make room for sixteen more, and most keys have two.
        if (known.events.length === 1) known.events = [known.events[0] as StoredEvent, event];
        else known.events.push(event);
        return known;
      }
      const holder = { key, events: [event], sweep: 0 };
      this.holders.set(key, holder);
      return holder;
    });
    this.cohorts.push({ events, holders, firstAt, nextDueAt: -Infinity });
  }

  /** The keys that may have results in the range. Each range is asked for once, in order. */
  takeDue({ after, through }: TimeRange): KeyEvents[] {
    const { rules, type } = this;
    const due: Holder[] = [];
    const sweep = ++this.sweeps;
    for (const cohort of this.cohorts) {
      if (cohort.nextDueAt > through) continue;
      let nextDueAt = Infinity;
      cohort.events.forEach((event, index) => {
        let dueAt = rules.dueAfter(event, after);
        if (dueAt <= through) {
          const holder = cohort.holders[index] as Holder;
          if (holder.sweep !== sweep && (holder.events.length > 1 || pads(type, event.side))) {
            holder.sweep = sweep;
            due.push(holder);
          }
          dueAt = rules.dueAfter(event, through);
        }
        if (dueAt < nextDueAt) nextDueAt = dueAt;
      });
      cohort.nextDueAt = nextDueAt;
    }
    return due;
  }

  evictThrough(horizon: number): void {
    const sweep = ++this.sweeps;
    for (const cohort of this.cohorts) {
      if (cohort.firstAt > horizon) continue;
      const { events, holders } = cohort;
      cohort.events = [];
      cohort.holders = [];
      cohort.firstAt = Infinity;
      events.forEach((event, index) => {
        const holder = holders[index] as Holder;
        if (event.at > horizon) {
          cohort.events.push(event);
          cohort.holders.push(holder);
          cohort.firstAt = Math.min(cohort.firstAt, event.at);
          return;
        }
        this.memoryBytes -= event.memoryBytes;
        if (holder.sweep === sweep) return;
        holder.sweep = sweep;
        holder.events = holder.events.filter(({ at }) => at > horizon);
        if (holder.events.length === 0) this.holders.delete(holder.key);
      });
    }
    this.cohorts = this.cohorts.filter((cohort) => cohort.events.length > 0);
  }
}

import type { JoinEvent, TimeRange } from '../../../shared/joins/model.js';
import type { Refusal } from '../../../shared/output/reject.js';
import type { Lifetime } from '../../../shared/state/expiry.js';
import type { Checkpoint } from '../../../shared/state/frontiers.js';
import type { RunHead } from '../../../shared/state/runs/run-head.js';
import type { SegmentLevels } from '../../../shared/state/segments.js';
import type { Deadline } from '../deadline.js';

/** A backlog is worked off in ranges of about this share of the memory. */
export const RANGE_SHARE_OF_BUDGET = 1 / 8;

/** An event that ingest stored, and that turned out unfit once its key's earlier events were known. */
export interface RefusedEvent {
  readonly event: JoinEvent;
  readonly json: string;
  readonly refusal: Refusal;
}

/** A key that may have results due, with all events that they can depend on. */
export interface DueKey {
  readonly key: string;
  readonly events: readonly JoinEvent[];
  readonly refused?: readonly RefusedEvent[];
}

export interface LoadRequest {
  readonly after: number;
  /** The range ends here, or earlier if that much would not fit in memory. */
  readonly limit: number;
  /** Whether it must end at `limit`, because part of it has been emitted. */
  readonly isFixed: boolean;
  readonly reach: SegmentLevels;
  readonly runHead: RunHead;
  readonly deadline: Deadline;
}

export interface TidyRequest {
  /** The frontier. */
  readonly through: number;
  /** Whether the events up to it have gone long enough without a run. */
  readonly isOverdue: boolean;
  /** Whether further results are waiting. */
  readonly isBehind: boolean;
  readonly deadline: Deadline;
}

/** What a save wrote, for the frontier to record. */
export interface WrittenState {
  readonly reach: SegmentLevels;
  readonly lifetimes: readonly Lifetime[];
}

/** One key group's events, as the watermark function reads them. Its methods are called in this order. */
export interface GroupBuffer {
  readonly memoryBytes: number;
  /** Reads the next range and returns its end, or nothing if the work that must come first has used up the time. */
  load(request: LoadRequest): Promise<number | undefined>;
  /** In a fixed order, from `place` on. */
  dueKeys(range: TimeRange, place: Checkpoint | undefined): AsyncIterable<Iterable<DueKey>>;
  /** The key's results in the range have been made. */
  settle(due: DueKey, range: TimeRange): void;
  /** Every key has been settled. */
  close(range: TimeRange): void;
  /** Writes what `settle` and `close` have left to write. */
  save(): Promise<WrittenState>;
  /** The frontier has recorded the range. No result depends on what this does. */
  tidy(request: TidyRequest): Promise<void>;
  /** Between ranges: the first due time above `after` that no timer and no later event's admission shows. */
  firstDueAfter(after: number): number;
}

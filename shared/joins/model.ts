export type Side = 'left' | 'right';
export const SIDES: readonly Side[] = ['left', 'right'];

export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti' | 'coGroup';

/** Stands for minus infinity, which neither JSON nor DynamoDB can hold. It is below every event time. */
export const BEFORE_ALL = -4e15;

export type JoinKind =
  | { readonly name: 'tumbling'; readonly sizeMs: number; readonly offsetMs: number }
  | { readonly name: 'sliding'; readonly sizeMs: number; readonly slideMs: number; readonly offsetMs: number }
  /** The gap is null where each event gives its own. */
  | { readonly name: 'session'; readonly gapMs: number | null }
  /** Both bounds are inclusive. */
  | { readonly name: 'interval'; readonly lowerMs: number; readonly upperMs: number }
  | { readonly name: 'asOf' | 'latest'; readonly waitMs: number }
  | { readonly name: 'unwindowed'; readonly retentionMs: number | null };

/** All that decides which events match, as plain data: tools can rebuild the rules from the table alone. */
export interface JoinShape {
  readonly kind: JoinKind;
  readonly type: JoinType;
  readonly allowedLatenessMs: number;
  /** Whether earlier events are found by a range of time, or are also filed under their key. */
  readonly bufferBy: 'time' | 'key';
  /** For a side with `id`, how far apart two copies' times may be (0 on event time). Otherwise null. */
  readonly dedupeWithinMs: Readonly<Record<Side, number | null>>;
}

export interface Window {
  readonly start: number;
  readonly end: number;
}

export interface JoinEvent {
  readonly side: Side;
  /** The key as JSON text. An event without a key has one of its own, which begins with `null`. */
  readonly key: string;
  readonly time: number;
  /** The admission time: `time`, or just above its shard's watermark if that had passed it. */
  readonly at: number;
  /** Shard, sequence number and sub-record, as text that sorts in stream order. */
  readonly position: string;
  /** The producer's id as JSON text, or empty. */
  readonly id: string;
  readonly deleted: boolean;
  /** A session event's gap or a table version's arrival time; otherwise 0. */
  readonly detailMs: number;
  /** The payload, on one line. */
  readonly json: string;
}

/** All of an event that says when it is due. */
export type EventTiming = Pick<JoinEvent, 'side' | 'time' | 'at' | 'detailMs'>;

export type Outcome =
  | {
      readonly is: 'pair';
      readonly time: number;
      readonly window: Window | undefined;
      readonly left: JoinEvent | null;
      readonly right: JoinEvent | null;
    }
  | {
      readonly is: 'group';
      readonly time: number;
      readonly window: Window;
      readonly left: readonly JoinEvent[];
      readonly right: readonly JoinEvent[];
    }
  /** Only sessions find lateness here: it depends on the key's other events. */
  | { readonly is: 'late'; readonly event: JoinEvent; readonly byMs: number };

/** An outcome that gives a result. */
export type Match = Exclude<Outcome, { is: 'late' }>;

/** The times in `(after, through]`. */
export interface TimeRange {
  readonly after: number;
  readonly through: number;
}

/**
 * One join kind, as pure functions. `events` are always one key's, in order of admission, each position once,
 * with `at <= through`. They include all that `retain` kept, and may include any that it let go.
 */
export interface JoinRules {
  /** The most that a finite `neededUntil` can lie above its event's `at`. */
  readonly lookBackMs: number;
  /** By how much the event missed its last chance to take part. Zero or less if it did not. */
  lateByMs(event: JoinEvent): number;
  /** The first time above `after` at which the event's key needs a look for its sake, or infinity. */
  dueAfter(event: EventTiming, after: number): number;
  /** When the event's own results are all out, if no further event comes. */
  finalAt(event: JoinEvent): number;
  /** The last due time of any result that the event bears on. Infinite if later events decide that. */
  neededUntil(event: JoinEvent): number;
  /** The first time above `after` at which any result could be due. */
  firstDueAfter(after: number): number;
  /** Results due above `after` depend on no event admitted at or below this time, which may be minus infinity. */
  horizon(after: number): number;
  /** Drops the second copies of what producers sent twice. */
  distinct(events: readonly JoinEvent[]): readonly JoinEvent[];
  /** The results due in the range, in a fixed order. */
  outcomes(events: readonly JoinEvent[], range: TimeRange): Iterable<Outcome>;
  /** The events that results due above `through` may depend on. */
  retain(events: readonly JoinEvent[], through: number): readonly JoinEvent[];
}

/** Whether an event of this side that finds no partner gives a result. */
export function pads(type: JoinType, side: Side): boolean {
  return type === 'full' || type === 'coGroup' || type === side || (type === 'anti' && side === 'left');
}

export function givesPairs(type: JoinType): boolean {
  return type !== 'semi' && type !== 'anti' && type !== 'coGroup';
}

export function isTable(kind: JoinKind): boolean {
  return kind.name === 'asOf' || kind.name === 'latest';
}

export function usesArrivalTime(kind: JoinKind): boolean {
  return kind.name === 'latest' || kind.name === 'unwindowed';
}

export function within(range: TimeRange, time: number): boolean {
  return time > range.after && time <= range.through;
}

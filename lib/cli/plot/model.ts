import type { JoinEvent, Side, Window } from '../../../shared/joins/model.js';

/** `undecided` where the answer lies among more of the key's events than were read. */
export type Fate = 'matched' | 'unmatched' | 'late' | 'version' | 'delete' | 'undecided';

export interface Mark {
  readonly event: JoinEvent;
  readonly fate: Fate;
  /** On the axis: its time or, for a join on arrival time, its turn. */
  readonly place: number;
}

export interface Span {
  readonly from: number;
  readonly to: number;
}

/** What is drawn of one key. */
export interface Panel {
  readonly key: string;
  /** All the key's events, drawn or not. */
  readonly eventCount: number;
  readonly copyCount: number;
  readonly emptySide: Side | undefined;
  readonly marks: readonly Mark[];
  readonly pairs: readonly (readonly [left: Mark, right: Mark])[];
  readonly windows: readonly Window[];
  readonly hasMoreWindows: boolean;
}

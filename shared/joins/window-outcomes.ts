import {
  givesPairs,
  type JoinEvent,
  type JoinType,
  type Outcome,
  pads,
  type TimeRange,
  type Window,
  within,
} from './model.js';

/** One key's events in one window. */
export interface Pane {
  readonly window: Window;
  readonly left: readonly JoinEvent[];
  readonly right: readonly JoinEvent[];
  /** When the pairs of its events so far are due. */
  readonly dueAt: number;
  /** When no further event can enter it. */
  readonly sealedAt: number;
}

/** The pane's results that are due in the range. Tumbling, sliding and session windows share this. */
export function* paneOutcomes(pane: Pane, type: JoinType, range: TimeRange): Generator<Outcome> {
  const { window, left, right } = pane;
  if (pane.dueAt > range.through) return;
  const time = window.end - 1;
  const isNew = (event: JoinEvent) => pane.dueAt > range.after || event.at > range.after;

  if (givesPairs(type)) {
    const newRight = pane.dueAt > range.after ? right : right.filter(isNew);
    for (const one of left) {
      for (const other of isNew(one) ? right : newRight) {
        yield { is: 'pair', time, window, left: one, right: other };
      }
    }
  } else if (type === 'semi' && right.length > 0) {
    for (const one of right.every(isNew) ? left : left.filter(isNew)) {
      yield { is: 'pair', time, window, left: one, right: null };
    }
  }

  if (!within(range, pane.sealedAt)) return;
  if (type === 'coGroup') {
    if (left.length + right.length > 0) yield { is: 'group', time, window, left, right };
  } else if (right.length === 0 && pads(type, 'left')) {
    for (const one of left) yield { is: 'pair', time, window, left: one, right: null };
  } else if (left.length === 0 && pads(type, 'right')) {
    for (const other of right) yield { is: 'pair', time, window, left: null, right: other };
  }
}

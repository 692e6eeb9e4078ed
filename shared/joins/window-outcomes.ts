import {
  type Conditions,
  givesPairs,
  type JoinEvent,
  type JoinType,
  type Outcome,
  otherSide,
  pads,
  SIDES,
  type Side,
  type TimeRange,
  type Window,
  within,
} from './model.js';
import { alone, firstMatchedAt, mayMatch, undecidedPair } from './partners.js';

/** One key's events in one window. */
export interface Pane {
  readonly window: Window;
  readonly left: readonly JoinEvent[];
  readonly right: readonly JoinEvent[];
  /** When the pairs of its events so far are due. */
  readonly dueAt: number;
  /** When no further event of each side can enter it. */
  readonly sealedAt: Readonly<Record<Side, number>>;
}

/** The pane's results that are due in the range. Tumbling, sliding and session windows share this. */
export function paneOutcomes(
  pane: Pane,
  type: JoinType,
  conditions: Conditions,
  range: TimeRange,
): Iterable<Outcome> {
  if (pane.dueAt > range.through) return [];
  // A generator's size counts for every key, so an inner join gets only the small one.
  return type === 'inner'
    ? pairsIn(pane, true, conditions, range)
    : allOutcomesIn(pane, type, conditions, range);
}

/** @param paired whether the pairs themselves are results, and not only those that `matching` cannot decide */
function* pairsIn(pane: Pane, paired: boolean, conditions: Conditions, range: TimeRange): Generator<Outcome> {
  const { left, right } = pane;
  const isAllNew = pane.dueAt > range.after;
  const newRight = isAllNew ? right : admittedAfter(right, range);
  for (let one = 0; one < left.length; one++) {
    const event = left[one] as JoinEvent;
    const partners = event.at > range.after ? right : newRight;
    for (let other = 0; other < partners.length; other++) {
      const outcome = pairOf(pane, event, partners[other] as JoinEvent, paired, conditions);
      if (outcome) yield outcome;
    }
  }
}

const admittedAfter = (events: readonly JoinEvent[], { after }: TimeRange) =>
  events.filter(({ at }) => at > after);

function pairOf(
  { window, dueAt }: Pane,
  left: JoinEvent,
  right: JoinEvent,
  paired: boolean,
  { matching }: Conditions,
): Outcome | undefined {
  const time = window.end - 1;
  const verdict = matching ? matching(left, right) : true;
  if (typeof verdict !== 'boolean') return undecidedPair(verdict, { time, window }, left, right);
  if (!verdict || !paired) return undefined;
  return { is: 'pair', time, dueAt: Math.max(dueAt, left.at, right.at), window, left, right };
}

function* allOutcomesIn(
  pane: Pane,
  type: Exclude<JoinType, 'inner'>,
  conditions: Conditions,
  range: TimeRange,
): Generator<Outcome> {
  const { window, left, right, sealedAt } = pane;
  const { matching } = conditions;
  const time = window.end - 1;
  if (givesPairs(type) || matching) yield* pairsIn(pane, givesPairs(type), conditions, range);
  if (type === 'semi') {
    for (const one of left) {
      const dueAt = Math.max(pane.dueAt, firstMatchedAt(conditions, one, right));
      if (within(range, dueAt)) yield alone(one, dueAt, time, window);
    }
  } else if (type === 'coGroup') {
    const dueAt = Math.max(sealedAt.left, sealedAt.right);
    if (within(range, dueAt) && left.length + right.length > 0)
      yield { is: 'group', time, dueAt, window, left, right };
  } else {
    for (const side of SIDES) {
      const others = pane[otherSide(side)];
      if (!pads(type, side) || (others.length > 0 && !matching)) continue;
      for (const event of pane[side]) {
        const dueAt = Math.max(event.at, sealedAt[otherSide(side)]);
        if (!within(range, dueAt)) continue;
        if (!others.some((other) => mayMatch(conditions, event, other)))
          yield alone(event, dueAt, time, window);
      }
    }
  }
}

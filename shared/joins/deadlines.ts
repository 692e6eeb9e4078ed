import {
  BEFORE_ALL,
  isTable,
  type JoinShape,
  type LatenessStep,
  type LatenessSteps,
  SIDES,
  type Side,
} from './model.js';

export function fixedLateness(leftMs: number, rightMs: number): LatenessSteps {
  return { left: [[BEFORE_ALL, leftMs]], right: [[BEFORE_ALL, rightMs]] };
}

export function latenessOf({ lateness, allowedLatenessMs, kind }: JoinShape): LatenessSteps {
  return lateness ?? fixedLateness(allowedLatenessMs, isTable(kind) ? 0 : allowedLatenessMs);
}

/**
 * Until when a join waits for each side's events. A deadline never falls as event time rises, or a result could end up
 * behind the frontier: after lateness is lowered, deadlines stand still until the new ones have caught up.
 */
export class Deadlines {
  readonly longestMs: number;

  constructor(private readonly steps: LatenessSteps) {
    this.longestMs = Math.max(...SIDES.map((side) => this.longestOf(side)));
  }

  longestOf(side: Side): number {
    return Math.max(...this.steps[side].map(([, latenessMs]) => latenessMs));
  }

  /** The last admission time at which an event of this side and time takes part. */
  of(side: Side, time: number): number {
    const steps = side === 'left' ? this.steps.left : this.steps.right;
    let deadline = Number.NEGATIVE_INFINITY;
    for (let index = 0; ; index++) {
      const latenessMs = (steps[index] as LatenessStep)[1];
      const next = steps[index + 1];
      if (!next || time < next[0]) return Math.max(deadline, time + latenessMs);
      deadline = Math.max(deadline, next[0] - 1 + latenessMs);
    }
  }

  /** The first event time of this side whose deadline lies above `after`. */
  firstOpen(side: Side, after: number): number {
    const steps = this.steps[side];
    for (let index = 0; ; index++) {
      const step = steps[index] as LatenessStep;
      const time = Math.max(index === 0 ? -Infinity : step[0], after + 1 - step[1]);
      const next = steps[index + 1];
      if (!next || time < next[0]) return time;
    }
  }
}

export function deadlinesOf(shape: JoinShape): Deadlines {
  return new Deadlines(latenessOf(shape));
}

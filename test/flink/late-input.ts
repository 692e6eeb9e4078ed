import type { Side } from '../../shared/joins/model.js';
import type { CaseEvent } from './case.js';

/** An event that matches nothing, and only moves its side's watermark. */
export function tick(side: Side, time: number): CaseEvent {
  return { side, id: `tick${time}`, key: `${side} tick`, time };
}

/**
 * Gives both sides the same watermark at every event, by adding ticks. We judge lateness by the event's own shard
 * and Flink by the slower side, so only then do the two mean the same by "late".
 *
 * `advanceMs` moves the watermark on after each event that is behind it, so that no two share an admission time.
 */
export function inStep(events: CaseEvent[], outOfOrdernessMs: number, advanceMs = 0): CaseEvent[] {
  let newestMs = Number.NEGATIVE_INFINITY;
  return events.flatMap((event) => {
    if (event.time > newestMs) {
      newestMs = event.time;
      return [event, tick(event.side === 'left' ? 'right' : 'left', newestMs)];
    }
    if (advanceMs === 0 || event.time >= newestMs - outOfOrdernessMs) return [event];
    newestMs += advanceMs;
    return [event, tick('left', newestMs), tick('right', newestMs)];
  });
}

/** Keeps the events that pass, given the watermark that they would meet with the sides in step. */
export function keepWhere(
  events: CaseEvent[],
  outOfOrdernessMs: number,
  passes: (event: CaseEvent, watermarkMs: number) => boolean,
): CaseEvent[] {
  let watermarkMs = Number.NEGATIVE_INFINITY;
  return events.filter((event) => {
    if (!passes(event, watermarkMs)) return false;
    watermarkMs = Math.max(watermarkMs, event.time - outOfOrdernessMs - 1);
    return true;
  });
}

import { formatDuration } from '../definition/duration.js';
import type { JoinSpec } from '../definition/spec.js';
import type { JoinEvent } from '../joins/model.js';

/** Says by how much an event missed, and which setting would have admitted it. */
export function lateMessage(spec: JoinSpec, { side, time, at }: JoinEvent, lateByMs: number): string {
  const more = (currentMs: number) =>
    `${formatDuration(currentMs + lateByMs)} (now ${formatDuration(currentMs)})`;
  const cures = [`outOfOrderness ${more(spec[side].outOfOrdernessMs)} on the ${side} stream`];
  if (spec.shape.kind.name !== 'session') cures.push(`allowedLateness ${more(spec.shape.allowedLatenessMs)}`);
  return (
    `It came ${formatDuration(lateByMs)} too late: its time is ${new Date(time).toISOString()}, and its shard's ` +
    `watermark had reached ${new Date(at - 1).toISOString()}. It would have been admitted with ` +
    `${cures.join(', or with ')}, unless a flush had moved the watermark.`
  );
}

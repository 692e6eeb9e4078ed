import { BEFORE_ALL, usesArrivalTime } from '../../../../shared/joins/model.js';
import type { Control } from '../../../../shared/state/control.js';
import type { Cursor } from '../../../../shared/state/cursors.js';
import { hasOnlyNonEvents, isLive, liveLagMs, timesOutAtMs } from '../../../../shared/state/idleness.js';
import type { Peek } from '../../../../shared/streams/peek.js';
import { dateOf, exactly, roughly } from '../times.js';

/** Why a shard's watermark is where it is. Of several shards at one watermark, the first cause here is told. */
export const CAUSES = [
  'behind',
  'not-running',
  'flushed-ahead',
  'never-idle',
  'never-written',
  'no-events',
  'replay',
  'idle-timeout',
  'resharding',
  'reading',
  'idle',
] as const;

export type Cause = (typeof CAUSES)[number];

export interface Diagnosis {
  readonly cause: Cause;
  /** The cause and the cure, to follow the shard's name. */
  readonly why: string;
  /** Whether it merely follows the clock or another shard, which then has the better explanation. */
  readonly isFollowing?: boolean;
}

export interface ShardView {
  readonly control: Control;
  readonly cursor: Cursor;
  readonly isOpen: boolean;
  readonly next: Peek;
  readonly nowMs: number;
}

/** A record waits for Lambda's poll and the batching window even when all is well. */
const BEHIND_AFTER_MS = 30_000;
/** The schedule has missed two runs. */
const OVERDUE_AFTER_MS = 180_000;

/** How far this machine's clock may be behind the join's without a false report. */
const CLOCK_SKEW_MS = 30_000;

function unread({ cursor, next, nowMs }: ShardView): Diagnosis | undefined {
  if (next.found !== 'record' && cursor.claimed === cursor.stored) return undefined;
  const waitedMs = next.found === 'record' ? nowMs - next.arrivalMs : 0;
  if (waitedMs < BEHIND_AFTER_MS)
    return {
      cause: 'reading',
      why: 'has new records on their way in, and they will move it; nothing needs doing',
    };
  const cure =
    cursor.claimed > cursor.stored
      ? "ingest has begun on it, so look for errors in that function's log"
      : "check the ingest function's log, its throttles and that its mapping is enabled";
  return {
    cause: 'behind',
    why: `is behind: its oldest unread record has waited ${roughly(waitedMs)}; ${cure}`,
  };
}

interface Silence {
  readonly cause?: Cause;
  readonly text: string;
}

function silence({ cursor, control, nowMs }: ShardView): Silence {
  const { first, lastArrivalMs, quietSinceMs = nowMs } = cursor.facts;
  if (lastArrivalMs === undefined) return { cause: 'never-written', text: 'has never been written to' };
  if (!first || hasOnlyNonEvents(cursor, control.settings.timing[cursor.side])) {
    const lately = first ? `for ${roughly(nowMs - quietSinceMs)} ` : '';
    return { cause: 'no-events', text: `has ${lately}had only records that were filtered out or rejected` };
  }
  return { text: `has had no event for ${roughly(nowMs - quietSinceMs)}` };
}

function inReplay({ control, cursor }: ShardView, quiet: Silence): Diagnosis {
  const newest = control.cursors.flatMap(({ facts }) => facts.newest ?? []);
  const send = `send events to the stream ${control.settings.deployment.streams[cursor.side]}`;
  if (newest.length === 0)
    return {
      cause: quiet.cause ?? 'replay',
      why: `${quiet.text}, and the join has had no event at all; ${send}`,
    };
  const replaying = `${quiet.text}, and the join is replaying history, which the clock does not move`;
  const orLive = newest.some(({ fresh }) => fresh) ? ", or set mode('live') if the traffic is current" : '';
  return cursor.watermark === BEFORE_ALL
    ? { cause: quiet.cause ?? 'replay', why: `${replaying}; ${send}, then run kinesis-join flush${orLive}` }
    : { cause: 'replay', why: `${replaying}; when all is sent, run kinesis-join flush${orLive}` };
}

/** Follows the watermark function's rules for raising a quiet shard, and says which of them is not met. */
export function diagnose(view: ShardView): Diagnosis {
  const { control, cursor, nowMs } = view;
  const waiting = unread(view);
  if (waiting) return waiting;
  if (!view.isOpen)
    return {
      cause: 'resharding',
      why: 'was closed by a reshard, and its children take over within a minute',
    };

  const { side } = cursor;
  const timing = control.settings.timing[side];
  if (usesArrivalTime(control.settings.shape.kind) && cursor.watermark > nowMs + CLOCK_SKEW_MS) {
    return {
      cause: 'flushed-ahead',
      why: `was flushed ahead of the clock, so no result of a new event comes until ${dateOf(cursor.watermark)}; wait, or deploy a new join`,
    };
  }
  const quiet = silence(view);
  const ofStream = control.cursors.filter((each) => each.side === side);
  const hasLeader = ofStream.some((each) => each.watermark > cursor.watermark);
  const live = isLive(control);

  if (!live && !hasLeader) return inReplay(view, quiet);
  if (timing.idleTimeoutMs === null) {
    return {
      cause: quiet.cause ?? 'never-idle',
      why: `${quiet.text}, and its idleTimeout is never; send it a newer event, or set an idleTimeout on the ${side} stream`,
    };
  }
  const idleAtMs = timesOutAtMs(cursor, timing);
  if (nowMs < idleAtMs) {
    return {
      cause: quiet.cause ?? 'idle-timeout',
      why: `${quiet.text}, and is waiting for an event or for its idle timeout, in ${roughly(idleAtMs - nowMs)}; a shorter idleTimeout would end such waits sooner`,
    };
  }

  // While any shard of the stream is busy, this one may rightly stand still.
  const raisableSinceMs = Math.max(
    cursor.facts.createdAtMs,
    live ? cursor.watermark + liveLagMs(timing) : 0,
    ...ofStream.flatMap((each) => [timesOutAtMs(each, timing), each.claimedAtMs]),
  );
  if (nowMs - raisableSinceMs >= OVERDUE_AFTER_MS) {
    return {
      cause: 'not-running',
      why: `is idle, but nothing has raised it for ${roughly(nowMs - raisableSinceMs)}; check the watermark function's log and that its schedule is enabled`,
    };
  }
  return {
    cause: quiet.cause ?? 'idle',
    why: `${quiet.text}, so ${howItRises(view, live)}; nothing needs doing`,
    isFollowing: true,
  };
}

function howItRises({ control, cursor, nowMs }: ShardView, live: boolean): string {
  const timing = control.settings.timing[cursor.side];
  const hasBusySibling = control.cursors.some(
    (each) => each.side === cursor.side && !each.finished && nowMs < timesOutAtMs(each, timing),
  );
  if (!live || hasBusySibling) return "it is idle and follows its stream's other shards";
  const trailMs = liveLagMs(timing) - 1;
  if (cursor.watermark > nowMs - trailMs)
    return `it is idle, and the clock will move it from ${dateOf(cursor.watermark + trailMs)} on`;
  return `it is idle and follows the clock${trailMs > 0 ? `, ${exactly(trailMs)} behind` : ''}`;
}

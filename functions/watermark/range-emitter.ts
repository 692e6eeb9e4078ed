import { isMember, primaryKeyOf } from '../../shared/joins/key-families.js';
import type { TimeRange } from '../../shared/joins/model.js';
import { keyValueOf } from '../../shared/output/identity.js';
import { addCounts } from '../../shared/output/reject.js';
import { quote, UserError } from '../../shared/runtime/user-error.js';
import { MissingBody } from '../../shared/state/bucket.js';
import { hasOutlivedData, levelsOf } from '../../shared/state/control.js';
import { expiryAfter, mergeLifetimes } from '../../shared/state/expiry.js';
import { type Frontier, moveFrontier } from '../../shared/state/frontiers.js';
import type { RunHead } from '../../shared/state/runs/run-head.js';
import { mergeLevels } from '../../shared/state/segments.js';
import { type DeployedJoin, reportLoss } from '../deployed-join.js';
import type { DueKey, GroupBuffer } from './buffers/buffer.js';
import { checkpointAt, isAt } from './buffers/turns.js';
import type { Deadline } from './deadline.js';
import { Emitter } from './emitter.js';
import { isRunOverdue } from './runs/overdue.js';
import type { Survey } from './survey.js';

/*
 * Results are emitted in ranges of due time, from the frontier up to the watermark. Within a range the keys come in a
 * fixed order, and the rules give each key's outcomes in a fixed order too. So a checkpoint, which names a key and a
 * count, lets any container resume the range. Results are always sent before the frontier or its checkpoint moves, so a
 * crash repeats some and loses none.
 */

export type Ending = 'done' | 'out-of-time' | 'overtaken';

/** A crash repeats at most this many outcomes, or this much work. */
const CHECKPOINT_STEPS = 20_000;
const CHECKPOINT_INTERVAL_MS = 10_000;
const STEPS_BETWEEN_CLOCK_READS = 16;
const HOT_KEY_OUTCOMES = 100_000;

/** One hold of a key group's lease: it emits range after range, from the frontier up to the watermark. */
export class RangeEmitter {
  /** Whether the buffer is as a finished range left it, and so fit to be used again. */
  isBetweenRanges = true;
  private readonly emitter: Emitter;
  private steps = 0;
  private lateVersions = 0;
  private readonly newestLeftTime: number;
  private savedAtMs: number;

  private constructor(
    private readonly join: DeployedJoin,
    private readonly survey: Survey,
    private readonly deadline: Deadline,
    private frontier: Frontier,
  ) {
    this.emitter = new Emitter(join, frontier.passedOn);
    const { cursors, upstream } = survey.control;
    const lefts = [...cursors, ...upstream].flatMap(({ side, facts }) => (side === 'left' ? facts : []));
    this.newestLeftTime = Math.max(...lefts.map(({ newest }) => newest?.time ?? -Infinity));
    this.savedAtMs = join.services.clock.nowMs();
  }

  /** Takes the lease, which lasts as long as the invocation can. Returns nothing if another took it first. */
  static async begin(join: DeployedJoin, survey: Survey, seen: Frontier, deadline: Deadline) {
    const { clock } = join.services;
    if (hasOutlivedData(survey.control, seen, clock.nowMs())) throw outlivedError(join, seen);
    const lease = {
      holder: clock.random().toString(36).slice(2),
      untilMs: clock.nowMs() + deadline.remainingMs(),
    };
    const reach = mergeLevels([seen.reach, levelsOf(survey.control)]);
    const opened = withRange(join, seen, seen.range ?? { through: survey.watermark });
    const frontier = await moveFrontier(join.table, seen, { ...opened, lease, reach });
    return frontier && new RangeEmitter(join, survey, deadline, frontier);
  }

  async run(buffer: GroupBuffer): Promise<Ending> {
    try {
      for (;;) {
        this.isBetweenRanges = false;
        const ending = await this.emitRange(buffer);
        if (ending) return ending;
      }
    } catch (error) {
      // If this fails too, the lease runs out by itself.
      const wasOurs = await this.move({ lease: undefined }).catch(() => true);
      if (error instanceof MissingBody && !wasOurs) return 'overtaken';
      throw error;
    }
  }

  /** Returns nothing if it has opened another range. */
  private async emitRange(buffer: GroupBuffer): Promise<Ending | undefined> {
    const { through: after, range: open, reach } = this.frontier;
    const { through: limit, place } = open as NonNullable<Frontier['range']>;
    const runHead = this.survey.control.runHeads[this.frontier.group] as RunHead;
    const { deadline } = this;
    const through = await buffer.load({
      after,
      limit,
      isFixed: place !== undefined,
      reach,
      runHead,
      deadline,
    });
    if (through === undefined) return this.leaveForLater();
    const range = { after, through };
    // Recorded, so that a successor after a crash files the same entries and leaves none behind.
    const isNarrowed = range.through < limit && this.join.spec.shape.bufferBy === 'key';
    if (isNarrowed && !(await this.move({ range: { through: range.through } }))) return 'overtaken';

    for await (const dueKeys of buffer.dueKeys(range, place)) {
      for (const due of dueKeys) {
        const isResumed = place !== undefined && isAt(due.key, place);
        const skipped = isResumed ? place.index : 0;
        let index = 0;
        for (const outcome of this.join.rules.outcomes(due.events, range)) {
          if (++index <= skipped) continue;
          if (index === HOT_KEY_OUTCOMES) this.warnOfHotKey(due);
          let rest = this.emitter.add(
            due.key,
            outcome,
            isResumed && index === skipped + 1 ? place.values : 0,
          );
          // One outcome of flatApply can take longer to send than an invocation lasts.
          for (; rest; rest = this.emitter.addRemainder(rest)) {
            await this.emitter.send();
            const ending =
              this.isOverdue() && (await this.checkpoint(buffer, range, due, index - 1, rest.done));
            if (ending) return ending;
          }
          const sends = this.emitter.isFull;
          if (sends) await this.emitter.send();
          const isDue = this.isCheckpointDue() || (sends && this.isOverdue());
          const ending = isDue && (await this.checkpoint(buffer, range, due, index));
          if (ending) return ending;
        }
        // Keys without outcomes take time too. The place is recorded before the key is filed, so a successor files it.
        const ending =
          !isResumed && this.isCheckpointDue() && (await this.checkpoint(buffer, range, due, index));
        if (ending) return ending;
        for (const refused of due.refused ?? []) this.emitter.refuse(refused);
        this.countLateVersions(due, range);
        buffer.settle(due, range);
      }
    }
    return this.closeRange(buffer, range);
  }

  /** Left events are not kept, so a version counts if any key has had one at or after its time. */
  private countLateVersions({ events }: DueKey, range: TimeRange): void {
    const times = this.join.rules.lateVersionTimes?.(events, range);
    if (times) this.lateVersions += times.filter((time) => time <= this.newestLeftTime).length;
  }

  private isCheckpointDue(): boolean {
    if (++this.steps % STEPS_BETWEEN_CLOCK_READS !== 1) return false;
    return this.steps > CHECKPOINT_STEPS || this.isOverdue();
  }

  private isOverdue(): boolean {
    return (
      this.join.services.clock.nowMs() - this.savedAtMs >= CHECKPOINT_INTERVAL_MS || this.deadline.isNear()
    );
  }

  private async checkpoint(
    buffer: GroupBuffer,
    { through }: TimeRange,
    due: DueKey,
    index: number,
    values?: number,
  ) {
    const saved = await this.save(buffer);
    const place = { ...checkpointAt(due.key, index), values };
    const stops = this.deadline.isNear();
    if (!(await this.move({ ...saved, range: { through, place }, ...(stops && { lease: undefined }) }))) {
      return 'overtaken';
    }
    return stops ? 'out-of-time' : undefined;
  }

  private async closeRange(buffer: GroupBuffer, range: TimeRange): Promise<Ending | undefined> {
    const { watermark } = this.survey;
    buffer.close(range);
    const saved = await this.save(buffer);
    const { through } = range;
    const closed = {
      ...this.frontier,
      ...saved,
      through,
      lifetimes: saved.lifetimes.filter(([, until]) => until > through),
    };
    const ending = through >= watermark ? 'done' : this.deadline.isNear() ? 'out-of-time' : undefined;
    const next = ending
      ? { range: undefined, lease: undefined }
      : withRange(this.join, closed, { through: watermark });
    if (!(await this.move({ ...closed, ...next }))) return 'overtaken';
    const { deadline, survey } = this;
    const isOverdue = ending !== undefined && isRunOverdue(survey.control, this.frontier, survey.atMs);
    await buffer.tidy({ through, isOverdue, isBehind: !ending, deadline });
    this.isBetweenRanges = true;
    return ending ?? (deadline.isNear() ? this.leaveForLater() : undefined);
  }

  private async leaveForLater(): Promise<Ending> {
    return (await this.move({ lease: undefined })) ? 'out-of-time' : 'overtaken';
  }

  /** Makes all work so far durable. Only then may the frontier say so. */
  private async save(buffer: GroupBuffer) {
    const sent = await this.emitter.finish();
    const filed = await buffer.save();
    const { reach, lifetimes, results, rejects } = this.frontier;
    const { lateVersions } = this;
    if (lateVersions > 0) this.join.services.telemetry.metric('LateVersions', lateVersions);
    this.lateVersions = 0;
    this.steps = 1;
    this.savedAtMs = this.join.services.clock.nowMs();
    return {
      reach: mergeLevels([reach, filed.reach]),
      lifetimes: mergeLifetimes([...lifetimes, ...filed.lifetimes], this.savedAtMs),
      results: results + sent.results,
      passedOn: sent.passedOn,
      rejects: addCounts(rejects, sent.rejects),
      lateVersions: (this.frontier.lateVersions ?? 0) + lateVersions || undefined,
    };
  }

  private async move(changes: Partial<Frontier>): Promise<boolean> {
    const moved = await moveFrontier(this.join.table, this.frontier, changes);
    this.frontier = moved ?? this.frontier;
    return moved !== undefined;
  }

  private warnOfHotKey({ key, events }: DueKey): void {
    this.join.services.telemetry.warn(
      `One key has ${HOT_KEY_OUTCOMES} results or more due at once, and the rest of its key group waits for it.`,
      { key: quote(keyValueOf(isMember(key) ? primaryKeyOf(key) : key)), events: events.length },
    );
  }
}

/** Emitting a range gives a TTL to history entries that a repeat of it would need, so it must be finished before they expire. */
function withRange(join: DeployedJoin, frontier: Frontier, range: NonNullable<Frontier['range']>) {
  if (join.spec.shape.bufferBy === 'time') return { range };
  const nowMs = join.services.clock.nowMs();
  const { promisedS } = expiryAfter(nowMs, join.deployment.ttlMarginMs);
  return { range, lifetimes: mergeLifetimes([...frontier.lifetimes, [promisedS, range.through]], nowMs) };
}

function outlivedError(join: DeployedJoin, { group }: Frontier): UserError {
  const message =
    'The join has stood still for longer than its TTL margin, so events that pending results need may have expired. ' +
    'It will not emit short answers unasked. To go on with what is left, run: kinesis-join resume --accept-loss';
  reportLoss(join, message, { group });
  return new UserError(message);
}

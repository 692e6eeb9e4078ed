import { eventReader } from '../../functions/ingest/read-event.js';
import type { JoinSpec } from '../../shared/definition/spec.js';
import { BEFORE_ALL, type Side, usesArrivalTime } from '../../shared/joins/model.js';
import type { Reject } from '../../shared/output/reject.js';
import { decodeRecord } from '../../shared/records/decode.js';
import { UserError } from '../../shared/runtime/user-error.js';
import { type Control, lowestWatermark, readControl } from '../../shared/state/control.js';
import { raise } from '../../shared/state/cursors.js';
import { CONTROL } from '../../shared/state/keys.js';
import { readRejects } from '../../shared/state/rejects.js';
import { MemoryStack } from './memory/stack.js';

const FOR_EVER_MS = -BEFORE_ALL;

/** The in-memory stack under a test's control of time. It takes one step at a time. */
export class DrivenJoin {
  rejects: readonly Reject[] = [];
  watermark: number | null = null;
  private readonly stack: MemoryStack;
  private readonly onArrivalTime: boolean;
  private readonly followsEvents: boolean;
  /** What runs while the test lets time pass. */
  private readonly idlingSpec: JoinSpec;
  /** What runs otherwise. A clock that follows one side's events must not make the other side idle. */
  private readonly sendingSpec: JoinSpec;

  constructor(spec: JoinSpec, nowMs: number | undefined) {
    this.onArrivalTime = usesArrivalTime(spec.shape.kind);
    this.followsEvents = nowMs === undefined && !this.onArrivalTime;
    this.idlingSpec = this.followsEvents ? { ...spec, mode: spec.mode ?? 'live' } : spec;
    this.sendingSpec = this.followsEvents ? neverIdle(this.idlingSpec) : spec;
    this.stack = new MemoryStack(this.sendingSpec, {
      nowMs: this.followsEvents ? 0 : nowMs,
      // A leap of the clock is not an outage, so nothing may expire in it.
      deployment: { ttlMarginMs: FOR_EVER_MS, rejectRetentionMs: FOR_EVER_MS },
    });
  }

  outputLines(): string[] {
    return this.stack.outputLines();
  }

  async send(side: Side, records: readonly Buffer[], partitionKey = 'key'): Promise<void> {
    for (const record of records) {
      if (this.followsEvents) await this.moveClockTo(side, record, partitionKey);
      this.stack.put(side, record, { partitionKey });
    }
    await this.stack.deliver();
    if (this.onArrivalTime) {
      // The clock stands still, so this is what makes the next step's events arrive after these.
      const { cursors } = await this.control();
      await this.raiseTo(Math.max(...cursors.map(({ facts }) => facts.newest?.time ?? BEFORE_ALL)));
    }
    await this.settle();
  }

  async advanceClock(byMs: number): Promise<void> {
    // A shard is probed once a second at most, which would hold results back after a shorter advance.
    for (const sk of (await this.control()).probes.keys()) await this.stack.table.delete({ pk: CONTROL, sk });
    this.stack.restart(this.idlingSpec);
    await this.stack.advance(byMs);
    this.stack.restart(this.sendingSpec);
    await this.settle();
  }

  async advanceWatermark(time: number): Promise<void> {
    if (this.onArrivalTime) {
      throw new UserError(
        `${this.idlingSpec.shape.kind.name}() goes by arrival time, so its watermark is the clock. Use advanceClock().`,
      );
    }
    await this.raiseTo(time);
    await this.settle();
  }

  async flush(): Promise<void> {
    await this.stack.flush();
    await this.settle();
  }

  /** Lets the record arrive at its newest event's time, as it would from a live producer. */
  private async moveClockTo(side: Side, record: Buffer, partitionKey: string): Promise<void> {
    const { clock } = this.stack;
    const read = eventReader(this.sendingSpec, side);
    // A copy, because `decode` may change its argument.
    for (const decoded of decodeRecord(Buffer.from(record), partitionKey, this.sendingSpec[side])) {
      const time = 'reason' in decoded ? undefined : (await read(decoded))?.time;
      if (time !== undefined && time > clock.nowMs()) clock.advance(time - clock.nowMs());
    }
  }

  private async raiseTo(time: number): Promise<void> {
    for (const cursor of (await this.control()).cursors) await raise(this.stack.table, cursor, time);
  }

  /** Runs the watermark function first, which gives every shard a cursor and emits what is due. */
  private async control(): Promise<Control> {
    await this.stack.invoke({ action: 'nudge' });
    return (await readControl(this.stack.table)) as Control;
  }

  private async settle(): Promise<void> {
    const watermark = lowestWatermark(await this.control());
    this.watermark = watermark === BEFORE_ALL ? null : watermark;
    if (!this.stack.metrics.splice(0).some(([name]) => name === 'Rejects')) return;
    // The table orders rejects of one instant by their ids. A test expects the order of its steps.
    const rejects = new Map(this.rejects.map((reject) => [reject.id, reject]));
    for await (const { reject } of readRejects(this.stack.table)) rejects.set(reject.id, reject);
    this.rejects = [...rejects.values()];
  }
}

function neverIdle(spec: JoinSpec): JoinSpec {
  return {
    ...spec,
    left: { ...spec.left, idleTimeoutMs: null },
    right: { ...spec.right, idleTimeoutMs: null },
  };
}

import { formatDuration } from '../../shared/definition/duration.js';
import type { SideSpec } from '../../shared/definition/spec.js';
import { isLeftTable } from '../../shared/definition/steps.js';
import { type Delay, isOnArrival, isTableSide, type JoinEvent } from '../../shared/joins/model.js';
import { keyValueOf, solitaryKey } from '../../shared/output/identity.js';
import { lateMessage } from '../../shared/output/late.js';
import { addCounts, eventRejectLine, type Refusal, RejectBatch } from '../../shared/output/reject.js';
import type { Decoded } from '../../shared/records/decode.js';
import type { Cursor, ShardFacts } from '../../shared/state/cursors.js';
import { FLOW_GAP_MS } from '../../shared/state/idleness.js';
import { charsOf } from '../../shared/state/segments.js';
import { isAfter, positionOf, sequenceNumberOf, toSequence } from '../../shared/streams/sequence.js';
import type { DeployedJoin } from '../deployed-join.js';
import { noKeyRefusal } from './read-event.js';
import type { DecodedEvent, ReadEvent, Reading, RowReader } from './read-row.js';
import type { RecordDecoder } from './record-decoder.js';
import { type LoadingSign, ShardWatermark, type WatermarkTiming } from './shard-watermark.js';

/*
 * Each record is decoded into events. An event is admitted at its own time or, if the shard's watermark has passed
 * that, just above the watermark. It is rejected if that is later than its join allows. Either way it then moves the
 * watermark.
 */

export interface ShardRecord {
  readonly sequenceNumber: string;
  readonly arrivalMs: number;
  readonly partitionKey: string;
  readonly base64: string;
}

export interface SideReader {
  readonly decode: RecordDecoder;
  readonly read: RowReader;
}

const FRESH_WITHIN_MS = 3_600_000;
/** A cursor is written with every batch, so what it holds must be short. */
const MAX_NAME_CHARS = 100;

const SHARD_FINISHED: Refusal = {
  reason: 'late',
  message:
    "Its shard had left the stream's retention, and the join had moved on without it. " +
    'Lengthen the retention to cover an outage.',
};

/** The delete that an update leaves under the key which its row had before. */
function removalOf(update: JoinEvent, key: string): JoinEvent {
  const { partial: _partial, row: _row, ...note } = update.note ?? {};
  return { ...update, key, deleted: true, json: '{}', note: Object.keys(note).length > 0 ? note : undefined };
}

/**
 * Gives one shard's events their admission times. It reads only the records and the cursor, never the clock,
 * so every attempt at a record agrees, whatever batch the record comes in.
 */
export class Admission {
  readonly events: JoinEvent[] = [];
  readonly rejects = new RejectBatch();
  /** Why some of the keys may never match. */
  keyDoubt: string | undefined;
  private readonly options: SideSpec;
  private readonly onArrivalTime: boolean;
  private readonly facts: { -readonly [Name in keyof ShardFacts]: ShardFacts[Name] };
  private readonly isTable: boolean;
  private readonly watermark: ShardWatermark;
  private lastSequenceNumber: string;
  private eventChars = 0;
  /** Whether the row before this one came just before it. */
  private isInBurst = false;

  constructor(
    private readonly join: DeployedJoin,
    private readonly reader: SideReader,
    private readonly cursor: Cursor,
    private readonly timing: WatermarkTiming,
  ) {
    this.options = join.spec[cursor.side];
    this.onArrivalTime = isOnArrival(join.spec.shape, cursor.side);
    this.facts = { ...cursor.facts };
    this.isTable = isTableSide(join.spec.shape.kind, cursor.side);
    this.watermark = new ShardWatermark(join.spec, cursor, timing);
    this.lastSequenceNumber = sequenceNumberOf(cursor.stored);
  }

  /** Takes the records above the cursor until it holds `maxChars`: a batch can unpack to far more than it was. */
  async take(records: readonly ShardRecord[], maxChars: number): Promise<void> {
    // By index, since an iterator in an async function makes garbage at every step.
    for (let index = 0; index < records.length; index++) {
      const record = records[index] as ShardRecord;
      if (!isAfter(record.sequenceNumber, this.lastSequenceNumber)) continue;
      const sequence = toSequence(record.sequenceNumber);
      this.noteArrival(record);
      const events = this.reader.decode(record.base64, record.partitionKey);
      for (let subRecord = 0; subRecord < events.length; subRecord++) {
        const decoded = events[subRecord] as Decoded;
        const position = positionOf(this.cursor.shardId, sequence, subRecord);
        if ('reason' in decoded) {
          this.reject(position, decoded, decoded.data);
          continue;
        }
        const reading = this.reader.read(decoded);
        const read: Reading = reading instanceof Promise ? await reading : reading;
        const refusal =
          read && ('reason' in read ? read : this.admit(read, decoded, position, record.arrivalMs));
        if (refusal) this.reject(position, refusal, decoded.json);
      }
      if (this.onArrivalTime) this.watermark.moveTo(record.arrivalMs - 1);
      this.lastSequenceNumber = record.sequenceNumber;
      if (this.eventChars + this.rejects.chars >= maxChars) return;
    }
  }

  /** The cursor to commit once the events and the rejects are written. */
  nextCursor(): Cursor {
    const { value: watermark, loading } = this.watermark;
    const events = this.facts.events + this.events.length;
    const facts = {
      ...this.facts,
      events,
      rejects: addCounts(this.facts.rejects, this.rejects.counts),
      loading,
    };
    return { ...this.cursor, stored: toSequence(this.lastSequenceNumber), watermark, facts };
  }

  private noteArrival({ arrivalMs }: ShardRecord): void {
    this.isInBurst = arrivalMs - (this.facts.lastArrivalMs ?? -Infinity) < FLOW_GAP_MS;
    if (!this.isInBurst) this.facts.flowingSinceMs = arrivalMs;
    // Kinesis does not promise that arrival times rise.
    this.facts.lastArrivalMs = Math.max(arrivalMs, this.facts.lastArrivalMs ?? arrivalMs);
    this.facts.quietSinceMs ??= arrivalMs;
  }

  private admit(
    read: ReadEvent,
    decoded: DecodedEvent,
    position: string,
    arrivalMs: number,
  ): Refusal | undefined {
    const { spec, rules } = this.join;
    const { watermark, isTable } = this;
    const { side } = this.cursor;
    if (this.cursor.finished) return SHARD_FINISHED;
    const lastArrivalMs = this.facts.lastArrivalMs as number;
    const time = read.time ?? Math.max(lastArrivalMs, watermark.value + 1);
    if (!this.onArrivalTime && time - arrivalMs > this.options.maxClockSkewMs) {
      return this.futureRefusal(time, arrivalMs);
    }
    if (isTable) this.noteRow(read, decoded, lastArrivalMs);
    const at = this.isAdmittedEarly(decoded)
      ? watermark.earliestAt(lastArrivalMs, this.facts.events + this.events.length)
      : Math.max(time, watermark.value + 1);
    const delay = at > time && !isTable ? this.delayOf(time, at, arrivalMs) : undefined;
    if (this.timing.maxDelayMs !== undefined && !isTable) this.notePace(time, arrivalMs);
    watermark.follow(time, arrivalMs);
    this.noteEvent(time, arrivalMs);
    // A snapshot's time may stand still for hours, so its shard must be able to count as idle.
    if (decoded.operation !== 'snapshot' || !isTable) this.facts.quietSinceMs = lastArrivalMs;
    this.keyDoubt ??= read.keyDoubt;

    const { id, deleted, json, formerKey } = read;
    const isInitial = watermark.isLoading && this.onArrivalTime && this.options.initialRows;
    // A session finds its late events only when it is replayed.
    const mayMissSession = delay && spec.shape.kind.name === 'session' && at > time + read.gapMs;
    const note = isInitial
      ? { ...read.note, initial: true as const }
      : mayMissSession
        ? { delay }
        : read.note;
    const detailMs = isTable ? lastArrivalMs : read.gapMs;
    const key = read.key ?? solitaryKey({ side, id, position });
    const event: JoinEvent = { side, key, time, at, position, id, deleted, detailMs, json, note };
    if (formerKey) this.add(removalOf(event, formerKey));
    if (read.key === null) {
      const keyless = noKeyRefusal(spec, side, { ...decoded, deleted });
      if (keyless) return { ...keyless, time };
    }
    const lateByMs = rules.lateByMs(event);
    if (lateByMs > 0)
      return {
        reason: 'late',
        message: lateMessage(spec, event, lateByMs, delay),
        key: keyValueOf(key),
        time,
      };
    this.add(event);
    return undefined;
  }

  /**
   * A table's version may be admitted before its time, since it holds only from then. A snapshot row must be seen
   * together with the changes before it, so a log that can have such rows is admitted in the order of its stream.
   */
  private isAdmittedEarly({ operation, commitUs }: DecodedEvent): boolean {
    if (!this.isTable) return false;
    // A changelog's left rows keep their arrival, which is their results' time, and so see the right table loaded.
    if (this.onArrivalTime) return this.watermark.isLoading && !isLeftTable(this.join.spec);
    return operation !== undefined && commitUs === undefined && !this.options.time;
  }

  /** In a replay, a delay counts from the shard's newest event, and otherwise from the arrival. */
  private delayOf(time: number, at: number, arrivalMs: number): Delay {
    const { movedBy } = this.watermark;
    const { newest } = this.facts;
    const from = newest && !newest.fresh && movedBy === 'event' ? newest.time : arrivalMs;
    const neededMs = Math.max(from, at) - time;
    // A delay that reaches from the newest event to its arrival would make that event live.
    return { movedBy, neededMs: neededMs >= arrivalMs - from ? Math.max(arrivalMs, at) - time : neededMs };
  }

  private notePace(time: number, arrivalMs: number): void {
    const { watermark, facts } = this;
    // Once a shard has kept up, an event from further back is a straggler, and must not hold the others' results.
    if (watermark.isWithinDelay(time, arrivalMs)) facts.isBehind = false;
    else if (time > watermark.value) facts.isBehind ??= true;
    else if (watermark.movedBy !== 'event') facts.isBehind = false;
  }

  private add(event: JoinEvent): void {
    this.events.push(event);
    this.eventChars += charsOf(event);
    this.facts.finalAt = Math.max(this.facts.finalAt, this.join.rules.finalAt(event));
  }

  private noteRow(read: ReadEvent, { operation, table, timeMs }: DecodedEvent, arrivalMs: number): void {
    const commitUs = read.note?.commitUs;
    const ownTime = read.time ?? timeMs ?? (commitUs === undefined ? undefined : commitUs / 1000);
    // Of rows without a time, only the pace tells a table that is being sent from one that is in use.
    const isStale = ownTime === undefined ? this.isInBurst : arrivalMs - ownTime > FRESH_WITHIN_MS;
    const sign: LoadingSign = operation === 'snapshot' ? 'snapshot' : isStale ? 'stale' : undefined;
    this.watermark.noteRow(sign, arrivalMs);
    this.isInBurst = true;
    const { sourceTables = [] } = this.facts;
    if (
      table !== undefined &&
      sourceTables.length < 2 &&
      !sourceTables.includes(table.slice(0, MAX_NAME_CHARS))
    )
      this.facts.sourceTables = [...sourceTables, table.slice(0, MAX_NAME_CHARS)];
  }

  private noteEvent(time: number, arrivalMs: number): void {
    const { facts } = this;
    const fresh = Math.abs(arrivalMs - time) <= FRESH_WITHIN_MS;
    facts.first ??= { arrivalMs, fresh };
    if (!facts.newest || time > facts.newest.time) facts.newest = { time, fresh };
  }

  private futureRefusal(time: number, arrivalMs: number): Refusal {
    const message =
      `Its time, ${new Date(time).toISOString()}, is ${formatDuration(time - arrivalMs)} after its arrival, and ` +
      `maxClockSkew is ${formatDuration(this.options.maxClockSkewMs)}. Check the producer's clock, timeUnit and ` +
      'timeZone, or raise maxClockSkew.';
    return { reason: 'future', message, time };
  }

  private reject(position: string, refusal: Refusal, content: string | Uint8Array): void {
    const source = { side: this.cursor.side, position };
    this.rejects.add(refusal.reason, eventRejectLine(this.join, source, refusal, content));
  }
}

import { formatDuration } from '../../shared/definition/duration.js';
import type { SideSpec } from '../../shared/definition/spec.js';
import { isTable, type JoinEvent, usesArrivalTime } from '../../shared/joins/model.js';
import { keyValueOf, solitaryKey } from '../../shared/output/identity.js';
import { lateMessage } from '../../shared/output/late.js';
import { addCounts, eventRejectLine, type Refusal, RejectBatch } from '../../shared/output/reject.js';
import type { Cursor, ShardFacts } from '../../shared/state/cursors.js';
import { FLOW_GAP_MS } from '../../shared/state/idleness.js';
import { isAfter, positionOf, sequenceNumberOf, toSequence } from '../../shared/streams/sequence.js';
import type { DeployedJoin } from '../deployed-join.js';
import { type eventReader, noKeyRefusal, type ReadEvent, type Reading } from './read-event.js';
import type { RecordDecoder } from './record-decoder.js';

export interface ShardRecord {
  readonly sequenceNumber: string;
  readonly arrivalMs: number;
  readonly partitionKey: string;
  readonly base64: string;
}

export interface SideReader {
  readonly decode: RecordDecoder;
  readonly read: ReturnType<typeof eventReader>;
}

const FRESH_WITHIN_MS = 3_600_000;

const SHARD_FINISHED: Refusal = {
  reason: 'late',
  message:
    "Its shard had left the stream's retention, and the join had moved on without it. " +
    'Send it again, and lengthen the retention to cover an outage.',
};

/**
 * Gives one shard's events their admission times. It reads only the records and the cursor, never the clock,
 * so every attempt at a record agrees, whatever batch the record comes in.
 */
export class Admission {
  readonly events: JoinEvent[] = [];
  readonly rejects = new RejectBatch();
  private readonly options: SideSpec;
  private readonly onArrivalTime: boolean;
  private readonly facts: { -readonly [Name in keyof ShardFacts]: ShardFacts[Name] };
  private watermark: number;
  private lastSequenceNumber: string;
  private eventChars = 0;

  constructor(
    private readonly join: DeployedJoin,
    private readonly reader: SideReader,
    private readonly cursor: Cursor,
  ) {
    this.options = join.spec[cursor.side];
    this.onArrivalTime = usesArrivalTime(join.spec.shape.kind);
    this.facts = { ...cursor.facts };
    this.watermark = cursor.watermark;
    this.lastSequenceNumber = sequenceNumberOf(cursor.stored);
  }

  /** Takes the records above the cursor until it holds `maxChars`: a batch can unpack to far more than it was. */
  async take(records: readonly ShardRecord[], maxChars: number): Promise<void> {
    for (const record of records) {
      if (!isAfter(record.sequenceNumber, this.lastSequenceNumber)) continue;
      const sequence = toSequence(record.sequenceNumber);
      this.noteArrival(record);
      let subRecord = 0;
      for (const decoded of this.reader.decode(record.base64, record.partitionKey)) {
        const position = positionOf(this.cursor.shardId, sequence, subRecord++);
        if ('reason' in decoded) {
          this.reject(position, decoded, decoded.data);
          continue;
        }
        const reading = this.reader.read(decoded);
        const read: Reading = reading instanceof Promise ? await reading : reading;
        const refusal = read && ('reason' in read ? read : this.admit(read, position, record.arrivalMs));
        if (refusal) this.reject(position, refusal, decoded.json);
      }
      this.lastSequenceNumber = record.sequenceNumber;
      if (this.eventChars + this.rejects.chars >= maxChars) return;
    }
  }

  /** The cursor to commit once the events and the rejects are written. */
  nextCursor(): Cursor {
    const events = this.facts.events + this.events.length;
    const facts = { ...this.facts, events, rejects: addCounts(this.facts.rejects, this.rejects.counts) };
    return { ...this.cursor, stored: toSequence(this.lastSequenceNumber), watermark: this.watermark, facts };
  }

  private noteArrival({ arrivalMs }: ShardRecord): void {
    if (arrivalMs - (this.facts.lastArrivalMs ?? -Infinity) >= FLOW_GAP_MS)
      this.facts.flowingSinceMs = arrivalMs;
    // Kinesis does not promise that arrival times rise.
    this.facts.lastArrivalMs = Math.max(arrivalMs, this.facts.lastArrivalMs ?? arrivalMs);
    this.facts.quietSinceMs ??= arrivalMs;
    if (this.onArrivalTime) this.watermark = Math.max(this.watermark, arrivalMs - 1);
  }

  private admit(read: ReadEvent, position: string, arrivalMs: number): Refusal | undefined {
    const { spec, rules } = this.join;
    const { side } = this.cursor;
    if (this.cursor.finished) return SHARD_FINISHED;
    const time = read.time ?? this.watermark + 1;
    if (!this.onArrivalTime && time - arrivalMs > this.options.maxClockSkewMs) {
      return this.futureRefusal(time, arrivalMs);
    }
    const at = Math.max(time, this.watermark + 1);
    this.watermark = Math.max(this.watermark, Math.min(time, arrivalMs) - this.options.outOfOrdernessMs - 1);
    this.noteEvent(time, arrivalMs);

    const keyless = read.key === null ? noKeyRefusal(spec, side) : undefined;
    if (keyless) return { ...keyless, time };
    const { id, deleted, json } = read;
    const isVersion = side === 'right' && isTable(spec.shape.kind);
    const detailMs = isVersion ? (this.facts.lastArrivalMs as number) : read.gapMs;
    const key = read.key ?? solitaryKey({ side, id, position });
    const event: JoinEvent = { side, key, time, at, position, id, deleted, detailMs, json };
    const lateByMs = rules.lateByMs(event);
    if (lateByMs > 0)
      return { reason: 'late', message: lateMessage(spec, event, lateByMs), key: keyValueOf(key), time };

    this.events.push(event);
    this.eventChars += json.length + key.length + position.length;
    this.facts.finalAt = Math.max(this.facts.finalAt, rules.finalAt(event));
    return undefined;
  }

  private noteEvent(time: number, arrivalMs: number): void {
    const { facts } = this;
    const fresh = Math.abs(arrivalMs - time) <= FRESH_WITHIN_MS;
    facts.quietSinceMs = facts.lastArrivalMs;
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
    this.rejects.add(refusal.reason, eventRejectLine(this.join.deployment.name, source, refusal, content));
  }
}

import { messageOf } from '../runtime/user-error.js';
import { customEvents, type DecodeFunction } from './custom-events.js';
import { type Decoded, malformed } from './decoded.js';
import { openLogBatch } from './formats/cloudwatch-logs.js';
import { isTombstone, openDebeziumChange } from './formats/debezium.js';
import { openDmsChange } from './formats/dms.js';
import { openDynamoDbChange } from './formats/dynamodb.js';
import type { OpenEnvelope } from './formats/envelope.js';
import { jsonEvents } from './json-events.js';
import type { UserRecord } from './kpl.js';
import { checkEventCount, RecordTooLarge } from './limits.js';
import { unpack } from './unpack.js';

export type { Decoded } from './decoded.js';

export type Format = 'dynamodb' | 'debezium' | 'dms' | 'cloudwatch-logs';

const ENVELOPES: Readonly<Record<Format, OpenEnvelope>> = {
  dynamodb: openDynamoDbChange,
  debezium: openDebeziumChange,
  dms: openDmsChange,
  'cloudwatch-logs': openLogBatch,
};

export const FORMATS = Object.keys(ENVELOPES) as readonly Format[];

export interface DecodeOptions {
  /** The envelope around each event. */
  readonly format?: Format;
  /** Reads records that are not JSON. KPL aggregates are unpacked before it; gzip is not. */
  readonly decode?: DecodeFunction;
}

const OPENING_BRACE = 0x7b;

/** Whether the format's envelope gives its events a time. */
export function formatHasTime(format: Format | undefined): boolean {
  return format !== undefined;
}

/**
 * The events and rejects in one Kinesis record. It never throws. An index in the result is part of an
 * event's identity, so the same record must always give the same list.
 */
export function decodeRecord(data: Buffer, partitionKey: string, options: DecodeOptions): Decoded[] {
  try {
    if (data[0] === OPENING_BRACE && !options.format && !options.decode) return jsonEvents(data);
    const decoded: Decoded[] = [];
    for (const payload of unpack({ data, partitionKey }, { gzip: !options.decode })) {
      for (const each of 'reason' in payload ? [payload] : payloadEvents(payload, options))
        decoded.push(each);
      checkEventCount(decoded.length);
    }
    return decoded;
  } catch (error) {
    return [
      {
        reason: error instanceof RecordTooLarge ? 'too-large' : 'malformed',
        message: messageOf(error),
        data,
      },
    ];
  }
}

function payloadEvents(payload: UserRecord, { format, decode }: DecodeOptions): Decoded[] {
  if (format === 'debezium' && isTombstone(payload.data)) return [];
  const events = decode ? customEvents(payload, decode) : jsonEvents(payload.data);
  if (!format) return events;
  return events.flatMap((envelope) => {
    if ('reason' in envelope) return format === 'debezium' && isTombstone(envelope.data) ? [] : envelope;
    try {
      return ENVELOPES[format](envelope.value as Record<string, unknown>);
    } catch (error) {
      if (error instanceof RecordTooLarge) throw error;
      return malformed(messageOf(error), envelope.json);
    }
  });
}

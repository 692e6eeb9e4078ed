import { createHash } from 'node:crypto';
import { PbfReader } from 'pbf';
import { messageOf, UserError } from '../runtime/user-error.js';
import { checkEventCount, RecordTooLarge } from './limits.js';

// A Kinesis Producer Library aggregate: a magic number, a Protobuf message, and the MD5 of that message.
const MAGIC = 0xf3899ac2;
const MAGIC_BYTES = 4;
const MD5_BYTES = 16;
const AGGREGATE_FIELD = { partitionKey: 1, record: 3 } as const;
const RECORD_FIELD = { partitionKeyIndex: 1, data: 3 } as const;

export interface UserRecord {
  readonly data: Buffer;
  readonly partitionKey: string;
}

export function isAggregate(data: Buffer): boolean {
  return data.length >= MAGIC_BYTES && data.readUInt32BE(0) === MAGIC;
}

export function deaggregate(aggregate: Buffer): UserRecord[] {
  const message = aggregate.subarray(MAGIC_BYTES, -MD5_BYTES);
  if (!createHash('md5').update(message).digest().equals(aggregate.subarray(-MD5_BYTES))) {
    throw new UserError('The KPL aggregate does not match its checksum: it was cut short or altered.');
  }
  try {
    return readAggregate(message);
  } catch (error) {
    if (error instanceof RecordTooLarge) throw error;
    throw new UserError(`The KPL aggregate is damaged (${messageOf(error)}).`);
  }
}

function readAggregate(message: Buffer): UserRecord[] {
  const keys: string[] = [];
  const records: Buffer[] = [];
  forEachField(message, (field, value) => {
    if (typeof value === 'number') return;
    if (field === AGGREGATE_FIELD.partitionKey) checkEventCount(keys.push(value.toString()));
    if (field === AGGREGATE_FIELD.record) checkEventCount(records.push(value));
  });
  if (records.length === 0) throw new Error('it holds no record');
  return records.map((record) => readRecord(record, keys));
}

function readRecord(record: Buffer, keys: readonly string[]): UserRecord {
  let keyIndex = 0;
  let data: Buffer = Buffer.alloc(0);
  forEachField(record, (field, value) => {
    if (field === RECORD_FIELD.partitionKeyIndex && typeof value === 'number') keyIndex = value;
    if (field === RECORD_FIELD.data && typeof value !== 'number') data = value;
  });
  const partitionKey = keys[keyIndex];
  if (partitionKey === undefined) throw new Error('a record names a partition key that is not there');
  return { data, partitionKey };
}

/** The reader's own loop trusts lengths, and stops without a word at a zero tag. */
function forEachField(message: Buffer, visit: (field: number, value: number | Buffer) => void): void {
  const reader = new PbfReader(message);
  while (reader.pos < message.length) {
    const tag = reader.readVarint();
    const wireType = tag & 7;
    if (wireType === 0) visit(tag >>> 3, reader.readVarint());
    else if (wireType === 2) {
      const length = reader.readVarint();
      if (length < 0) throw new Error('a field has a negative length');
      visit(tag >>> 3, message.subarray(reader.pos, reader.pos + length));
      reader.pos += length;
    } else reader.skip(tag);
  }
  if (reader.pos !== message.length) throw new Error('a field runs past its end');
}

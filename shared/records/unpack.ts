import { gunzipSync } from 'node:zlib';
import { messageOf, UserError } from '../runtime/user-error.js';
import { malformed, type Undecodable } from './decoded.js';
import { deaggregate, isAggregate, type UserRecord } from './kpl.js';
import { checkEventCount, MAX_PACKING_LAYERS, MAX_UNPACKED_BYTES, RecordTooLarge } from './limits.js';

export function isGzip(data: Uint8Array): boolean {
  return data[0] === 0x1f && data[1] === 0x8b;
}

/** The payloads inside a record's aggregates and gzip, in order. A damaged part is rejected alone. */
export function unpack(record: UserRecord, { gzip }: { gzip: boolean }): (UserRecord | Undecodable)[] {
  const payloads: (UserRecord | Undecodable)[] = [];
  let allowanceBytes = MAX_UNPACKED_BYTES;

  const open = ({ data, partitionKey }: UserRecord): UserRecord[] => {
    if (isAggregate(data)) return deaggregate(data);
    const unpacked = gunzip(data, allowanceBytes);
    allowanceBytes -= unpacked.length;
    return [{ data: unpacked, partitionKey }];
  };

  const visit = (part: UserRecord, layers: number): void => {
    checkEventCount(payloads.length + 1);
    if (!isAggregate(part.data) && !(gzip && isGzip(part.data))) {
      payloads.push(part);
      return;
    }
    if (layers === MAX_PACKING_LAYERS) {
      throw new RecordTooLarge(`The record has more than ${layers} layers of gzip and aggregation.`);
    }
    try {
      for (const inner of open(part)) visit(inner, layers + 1);
    } catch (error) {
      if (error instanceof RecordTooLarge) throw error;
      payloads.push(malformed(messageOf(error), part.data));
    }
  };

  visit(record, 0);
  return payloads;
}

function gunzip(data: Buffer, maxBytes: number): Buffer {
  try {
    // A small result would otherwise hold on to a whole 16 KiB chunk.
    const chunkSize = Math.min(64 + data.length * 4, 64 * 1024);
    return gunzipSync(data, { maxOutputLength: Math.max(maxBytes, 1), chunkSize });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_BUFFER_TOO_LARGE') {
      throw new UserError(`The gzip data is cut short or damaged (${messageOf(error)}).`);
    }
    throw new RecordTooLarge(
      `The record unpacks to more than ${MAX_UNPACKED_BYTES / 2 ** 20} MiB. Put fewer events in a record.`,
    );
  }
}

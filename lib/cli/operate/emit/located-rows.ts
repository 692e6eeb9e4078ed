import { type Location, MAX_ROWS_PER_LOCATE } from '../../../../functions/operations/locate.js';
import type { Side } from '../../../../shared/joins/model.js';
import { digest } from '../../../../shared/runtime/digest.js';
import { MAX_RECORD_BYTES, type OutgoingRecord, recordBytes } from '../../../../shared/streams/put.js';
import type { FileRow } from '../../files/file-row.js';
import type { Connection } from '../connection/connection.js';

/** A file's row as a record, with what the deployed definition makes of it. */
export interface LocatedRow extends OutgoingRecord, Omit<Location, 'partitionKey'> {
  readonly side: Side;
  readonly line: number;
}

/** Lambda takes 6 MiB. */
const MAX_REQUEST_BYTES = 5 * 2 ** 20;

/** A row that cannot be read is sent all the same, so that the join keeps it as a reject. */
const textOf = (row: FileRow) => ('json' in row ? row.json : row.text);

function* requestsOf(rows: readonly FileRow[]): Generator<FileRow[]> {
  let request: FileRow[] = [];
  let bytes = 0;
  for (const row of rows) {
    const rowBytes = Buffer.byteLength(JSON.stringify(textOf(row))) + 1;
    if (
      request.length === MAX_ROWS_PER_LOCATE ||
      (request.length > 0 && bytes + rowBytes > MAX_REQUEST_BYTES)
    ) {
      yield request;
      request = [];
      bytes = 0;
    }
    request.push(row);
    bytes += rowBytes;
  }
  if (request.length > 0) yield request;
}

/** The rows that fit in a Kinesis record, in file order. */
export async function* locatedRows(
  join: Connection,
  side: Side,
  batches: AsyncIterable<readonly FileRow[]>,
  onTooLarge: (line: number) => void,
): AsyncGenerator<LocatedRow[]> {
  const fits = (line: number, bytes: number) => {
    if (bytes > MAX_RECORD_BYTES) onTooLarge(line);
    return bytes <= MAX_RECORD_BYTES;
  };
  for await (const batch of batches) {
    for (const rows of requestsOf(
      batch.filter((row) => fits(row.line, Buffer.byteLength(textOf(row)) + 1)),
    )) {
      const { locations } = await join.invoke({ action: 'locate', side, rows: rows.map(textOf) });
      const located = rows.map((row, index): LocatedRow => {
        const { partitionKey, time, refusal } = locations[index] ?? {};
        const Data = Buffer.from(textOf(row));
        // Rows without a key are spread over the shards.
        return { Data, PartitionKey: partitionKey ?? digest(Data), side, line: row.line, time, refusal };
      });
      yield located.filter((row) => fits(row.line, recordBytes(row)));
    }
  }
}

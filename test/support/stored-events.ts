import fc from 'fast-check';
import { BEFORE_ALL } from '../../shared/joins/model.js';
import { encodeRows } from '../../shared/state/row-format.js';
import { Rows } from '../../shared/state/rows.js';
import { positionOf, toSequence } from '../../shared/streams/sequence.js';

const jsonText = fc
  .string({
    unit: fc.oneof(fc.constantFrom('\t', '\n', '"', 'a'), fc.string({ unit: 'binary', maxLength: 1 })),
  })
  .map((text) => JSON.stringify(text));
const time = fc.integer({ min: BEFORE_ALL, max: -BEFORE_ALL });

/** Any event that ingest could admit. A payload may have tabs between its tokens. */
export const arbitraryEvent = fc
  .record({
    side: fc.constantFrom('left', 'right'),
    key: jsonText,
    time,
    at: time,
    position: fc
      .tuple(fc.nat(1), fc.bigInt(0n, 10n ** 56n), fc.nat(2))
      .map(([shard, sequence, subRecord]) =>
        positionOf(`shardId-${shard}`, toSequence(`${sequence}`), subRecord),
      ),
    id: fc.oneof(fc.constant(''), jsonText),
    deleted: fc.boolean(),
    detailMs: time,
    json: jsonText.map((text) => `{"a":\t${text}}`),
  })
  .map((event) => ({ ...event, deleted: event.deleted && event.side === 'right' }));

export const stored = (events) => Rows.decode(Buffer.from(encodeRows(events)));

export function fieldsOf({ side, key, time, at, position, id, deleted, detailMs, json }) {
  return { side, key, time, at, position, id, deleted, detailMs, json };
}

/**
 * A sequence number behind its three-digit length. Such text sorts as the numbers do, in JavaScript and in
 * DynamoDB, although a sequence number can have 129 digits.
 */
export type Sequence = string;

export const NO_SEQUENCE: Sequence = '000';

const lengthText = (length: number) => String(length).padStart(3, '0');
/** Made once, since every record needs one. */
const LENGTHS = Array.from({ length: 130 }, (_, length) => lengthText(length));

export function toSequence(sequenceNumber: string): Sequence {
  return (LENGTHS[sequenceNumber.length] ?? lengthText(sequenceNumber.length)) + sequenceNumber;
}

export function sequenceNumberOf(sequence: Sequence): string {
  return sequence.slice(3);
}

/** Compares as `Sequence`s do, without making them. */
export function isAfter(sequenceNumber: string, other: string): boolean {
  return sequenceNumber.length === other.length
    ? sequenceNumber > other
    : sequenceNumber.length > other.length;
}

export function positionOf(shardId: string, sequence: Sequence, subRecord: number): string {
  const record = `${shardId}/${sequence}`;
  return subRecord === 0 ? record : `${record}/${String(subRecord).padStart(8, '0')}`;
}

/** Where in its stream an event was. */
export interface Source {
  readonly shardId: string;
  readonly sequenceNumber: string;
  /** Its index among the record's events. */
  readonly subRecord: number;
}

export function sourceOf(position: string): Source {
  const [shardId = '', sequence = '', subRecord = '0'] = position.split('/');
  return { shardId, sequenceNumber: sequenceNumberOf(sequence), subRecord: Number(subRecord) };
}

export interface DecodedEvent {
  readonly value: object;
  /** The event as JSON on one line: the producer's own text where there is one. */
  readonly json: string;
  /** Whether the envelope says that this row was removed. */
  readonly deleted?: boolean;
  /** When the envelope says that the change happened. */
  readonly timeMs?: number;
}

export interface Undecodable {
  readonly reason: 'malformed' | 'too-large';
  readonly message: string;
  readonly data: Uint8Array;
}

export type Decoded = DecodedEvent | Undecodable;

export function malformed(message: string, data: Uint8Array | string): Undecodable {
  return { reason: 'malformed', message, data: typeof data === 'string' ? Buffer.from(data) : data };
}

export function describeKind(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'bigint' ? 'a number' : `a ${typeof value}`;
}

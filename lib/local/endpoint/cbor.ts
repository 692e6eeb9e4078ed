import { cbor } from '@smithy/core/cbor';

// Kinesis's CBOR has the shapes of its JSON, but with bytes for base64, and with milliseconds for seconds.

const isTimestamp = (name: string) => name.endsWith('Timestamp');

function mapFields(value: unknown, change: (name: string, value: unknown) => unknown): unknown {
  if (Array.isArray(value)) return value.map((element) => mapFields(element, change));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, field]) => [name, change(name, field) ?? mapFields(field, change)]),
  );
}

export function fromCbor(body: Uint8Array): unknown {
  return mapFields(cbor.deserialize(body), (name, value) => {
    if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
    if (!isTimestamp(name) || value === null) return undefined;
    // The Java SDK writes it with CBOR's tag for a time.
    return Number(typeof value === 'object' && 'value' in value ? value.value : value) / 1000;
  });
}

export function toCbor(json: unknown): Uint8Array {
  return cbor.serialize(
    mapFields(json, (name, value) => {
      if (name === 'Data' && typeof value === 'string') return Buffer.from(value, 'base64');
      return isTimestamp(name) && typeof value === 'number' ? Math.round(value * 1000) : undefined;
    }),
  );
}

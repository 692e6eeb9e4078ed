import { brotliCompressSync, brotliDecompressSync, constants } from 'node:zlib';
import { compareText } from '../joins/order.js';
import { digest } from '../runtime/digest.js';
import type { Attributes, Item } from './table.js';

/** Leaves room for the keys and attributes within DynamoDB's 400 KB. */
export const PART_BYTES = 390_000;
/** Brotli only adds its own framing to less than this. */
const MIN_COMPRESSED_BYTES = 600;

/** Content that was stored in one item or, if it is large, in several. */
export interface Blob {
  /** The first part, which has the attributes like every other. */
  readonly item: Item;
  readonly parts: readonly Item[];
  /** Whether any part has no TTL yet. */
  readonly unexpiring: boolean;
  /** In memory of its own. */
  read(): Buffer;
}

/**
 * The name gets the content's digest, so two writes under one key are the same bytes:
 * a slow attempt that lands last changes nothing, and parts of different content never mix.
 */
export function toItems(pk: string, name: string, raw: Uint8Array, attributes: Attributes): Item[] {
  // An item under a kilobyte costs the same however small it is.
  const plain = raw.length < MIN_COMPRESSED_BYTES;
  const data = plain ? Buffer.from(raw) : compress(raw);
  const parts = Math.ceil(data.length / PART_BYTES);
  const prefix = `${name}#${digest(data)}`;
  return Array.from({ length: parts }, (_, part) => ({
    ...attributes,
    pk,
    sk: parts === 1 ? prefix : `${prefix}#${String(part).padStart(4, '0')}`,
    parts: parts === 1 ? undefined : parts,
    rawBytes: plain ? undefined : raw.length,
    [plain ? 'text' : 'br']: data.subarray(part * PART_BYTES, (part + 1) * PART_BYTES),
  }));
}

/** Higher qualities took twice the time for 1% less. One output chunk spares the copying of many small ones. */
export function compress(raw: Uint8Array): Buffer {
  const params = { [constants.BROTLI_PARAM_QUALITY]: 1, [constants.BROTLI_PARAM_LGWIN]: 18 };
  return brotliCompressSync(raw, { params, chunkSize: Math.max(constants.Z_MIN_CHUNK, raw.length >> 1) });
}

/** Node cuts small buffers from a shared one, which stays in memory for as long as any of them does. */
export function unpooled(bytes: Uint8Array): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}

/** In memory of its own. */
export function decompress(data: Uint8Array, rawBytes: number): Buffer {
  const chunkSize = rawBytes + constants.Z_MIN_CHUNK;
  const raw = brotliDecompressSync(data, { chunkSize });
  return raw.buffer.byteLength > chunkSize ? unpooled(raw) : raw;
}

const nameOf = (item: Item) => item.sk.slice(0, item.sk.lastIndexOf('#'));

function blobOf(parts: Item[]): Blob {
  parts.sort((a, b) => compareText(a.sk, b.sk));
  const item = parts[0] as Item;
  return {
    item,
    parts,
    unexpiring: parts.some((part) => part.expiresAt === undefined),
    read() {
      if (item.text) return unpooled(item.text as Uint8Array);
      const data =
        parts.length === 1
          ? (item.br as Uint8Array)
          : Buffer.concat(parts.map((part) => part.br as Uint8Array));
      return decompress(data, item.rawBytes as number);
    },
  };
}

/** Puts parts together. A blob that lacks one is from an attempt that never committed, and is passed over. */
export async function* blobsIn(items: AsyncIterable<Item>): AsyncGenerator<Blob> {
  let parts: Item[] = [];
  for await (const item of items) {
    if (parts[0] && nameOf(parts[0]) !== nameOf(item)) parts = [];
    if (item.parts === undefined) yield blobOf([item]);
    else if (parts.push(item) === item.parts) yield blobOf(parts.splice(0));
  }
}

import { hash } from 'node:crypto';

/** 128 bits of SHA-256, as hex. Ids and stored names are made of it, so it can never change. */
export function digest(content: string | Uint8Array): string {
  return hash('sha256', content, 'hex').slice(0, 32);
}

import { crc32 } from 'node:zlib';
import { BEFORE_ALL } from '../joins/model.js';

/** The partition of the small items that say how far the join is. One query reads them all. */
export const CONTROL = 'control';

/** Sorts after every character that follows a time in a sort key. */
const AFTER_ALL_NAMES = '~';
const LAST_TIME = -BEFORE_ALL;

/** A time as text that sorts as times do. */
export function timeKey(time: number): string {
  return (Math.min(Math.max(time, BEFORE_ALL), LAST_TIME) - BEFORE_ALL).toString(36).padStart(11, '0');
}

export function timeOfKey(sk: string): number {
  return Number.parseInt(sk.slice(0, 11), 36) + BEFORE_ALL;
}

/** Bounds for the sort keys that begin with a time from `first` to `last`. */
export function timeBounds(first: number, last: number): readonly [string, string] {
  return [timeKey(first), timeKey(last) + AFTER_ALL_NAMES];
}

export function prefixBounds(prefix: string): readonly [string, string] {
  return [prefix, prefix + AFTER_ALL_NAMES];
}

/** Decides a key's group and its turn in a range. Stored data depends on it. */
export function keyHash(key: string | Uint8Array): number {
  return crc32(key);
}

export function groupOf(key: string, keyGroups: number): number {
  return keyGroups === 1 ? 0 : keyHash(key) % keyGroups;
}

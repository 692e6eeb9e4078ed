import { tzOffset } from '@date-fns/tz/tzOffset';
import { LRUCache } from 'lru-cache';
import { quote, UserError } from '../runtime/user-error.js';

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
const FIXED_OFFSET = /^([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?$/;

/** Asking Intl takes microseconds, and events crowd into few days. */
const offsetsAroundDay = new LRUCache<string, readonly [beforeMs: number, afterMs: number]>({ max: 4096 });

/** Whether `name` is an IANA zone or a fixed offset such as +05:30. */
export function isTimeZone(name: string): boolean {
  if (typeof name !== 'string') return false;
  if (FIXED_OFFSET.test(name)) return true;
  try {
    new Intl.DateTimeFormat('en-US', { timeZone: name });
    return true;
  } catch {
    return false;
  }
}

export function parseOffsetMs(text: string): number | undefined {
  const [, sign, hours, minutes = '0'] = FIXED_OFFSET.exec(text) ?? [];
  if (sign === undefined) return undefined;
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE_MS;
}

/**
 * As in java.time and Temporal, a time that the clocks show twice is the earlier one, and a time that they
 * skip moves forward by the length of the skip.
 */
export function wallClockToEpochMs(wallClockMs: number, zone: string | undefined): number {
  if (zone === undefined) return wallClockMs;
  const [beforeMs, afterMs] = offsetsAround(Math.floor(wallClockMs / DAY_MS), zone);
  if (beforeMs === afterMs) return wallClockMs - beforeMs;
  const holds = (offsetMs: number) => offsetAtMs(wallClockMs - offsetMs, zone) === offsetMs;
  return wallClockMs - (!holds(beforeMs) && holds(afterMs) ? afterMs : beforeMs);
}

function offsetsAround(day: number, zone: string): readonly [number, number] {
  const cacheKey = `${day} ${zone}`;
  let offsets = offsetsAroundDay.get(cacheKey);
  if (!offsets) {
    if (!isTimeZone(zone)) {
      throw new UserError(`${quote(zone)} is not a time zone. Use a name such as Europe/Paris, or +01:00.`);
    }
    offsets = [offsetAtMs((day - 1) * DAY_MS, zone), offsetAtMs((day + 2) * DAY_MS, zone)];
    offsetsAroundDay.set(cacheKey, offsets);
  }
  return offsets;
}

function offsetAtMs(epochMs: number, zone: string): number {
  return parseOffsetMs(zone) ?? Math.round(tzOffset(zone, new Date(epochMs)) * MINUTE_MS);
}

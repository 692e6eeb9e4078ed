import { randomUUID } from 'node:crypto';
import { parse as parseLosslessly } from 'lossless-json';

const INTEGER = /^(-?\d+)(?:\.0+)?$/;
/** Random, so that no event's own text can pass for a bigint. */
const BIGINT_MARK = randomUUID();
const MARKED_BIGINT = new RegExp(`"${BIGINT_MARK}(-?\\d+)"`, 'g');

/** `JSON.parse`, except that an integer too long for a number becomes a bigint. */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  if (!holdsUnsafeNumber(value)) return value;
  return parseLosslessly(text, null, {
    parseNumber: parseExactNumber,
    onDuplicateKey: ({ newValue }) => newValue,
  });
}

/** `JSON.stringify`, except that a bigint is written as bare digits and the result is always JSON. */
export function stringifyJson(value: unknown): string {
  try {
    return JSON.stringify(value) ?? 'null';
  } catch {
    // Any failure other than a bigint happens again here, and reaches the caller.
    return JSON.stringify(value, markBigint).replace(MARKED_BIGINT, '$1');
  }
}

export function parseExactNumber(text: string): number | bigint {
  const number = Number(text);
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number;
  const digits = INTEGER.exec(text)?.[1];
  return digits === undefined ? number : BigInt(digits);
}

export function isJsonObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Walking the value costs less than searching its text, and digits inside strings do not mislead it. */
function holdsUnsafeNumber(value: unknown): boolean {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) return value.some(holdsUnsafeNumber);
  for (const name in value) {
    const part = (value as Record<string, unknown>)[name];
    if (typeof part !== 'string' && holdsUnsafeNumber(part)) return true;
  }
  return false;
}

function markBigint(_name: string, value: unknown): unknown {
  return typeof value === 'bigint' ? BIGINT_MARK + value : value;
}

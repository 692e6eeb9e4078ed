import { randomUUID } from 'node:crypto';
import { numbersOf } from './json-outline.js';
import { MAX_INTEGER_DIGITS, RecordTooLarge } from './limits.js';

const INTEGER = /^(-?\d+)(?:\.0+)?$/;
export const SAFE_DIGITS = 15;
/** A bigint passes through the native functions as a marked string. Random, so that no event can forge it. */
const BIGINT_MARK = randomUUID();
const MARKED_BIGINT = new RegExp(`"${BIGINT_MARK}(-?\\d+)"`, 'g');

type Container = Record<string, unknown>;

/**
 * `JSON.parse`, except that an integer too long for a number becomes a bigint. Parsers written in JavaScript,
 * such as lossless-json, take some forty bytes for each character of a string.
 */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  return holdsUnsafeNumber(value) ? reviveBigints(JSON.parse(markLongIntegers(text))) : value;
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
  const digits = unsafeInteger(text);
  return digits === undefined ? Number(text) : BigInt(digits);
}

export function isJsonObject(value: unknown): value is Container {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function unsafeInteger(text: string): string | undefined {
  if (text.length <= SAFE_DIGITS || Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER) return undefined;
  if (text.length > MAX_INTEGER_DIGITS) {
    throw new RecordTooLarge(`A number has more than ${MAX_INTEGER_DIGITS} digits. Send it as a string.`);
  }
  return INTEGER.exec(text)?.[1];
}

/** Walking the value costs less than searching its text, and digits inside strings do not mislead it. */
function holdsUnsafeNumber(value: unknown): boolean {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) return value.some(holdsUnsafeNumber);
  for (const name in value) {
    const part = (value as Container)[name];
    if (typeof part !== 'string' && holdsUnsafeNumber(part)) return true;
  }
  return false;
}

function markLongIntegers(text: string): string {
  let marked = '';
  let copied = 0;
  for (const [start, end] of numbersOf(text, SAFE_DIGITS + 1)) {
    const digits = unsafeInteger(text.slice(start, end));
    if (digits === undefined) continue;
    marked += `${text.slice(copied, start)}"${BIGINT_MARK}${digits}"`;
    copied = end;
  }
  return marked + text.slice(copied);
}

function reviveBigints(value: unknown): unknown {
  if (typeof value === 'string' && value.startsWith(BIGINT_MARK))
    return BigInt(value.slice(BIGINT_MARK.length));
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length; at++) value[at] = reviveBigints(value[at]);
  } else if (isJsonObject(value)) {
    // Safe for `__proto__` too: JSON.parse has made it an own property, which hides the setter.
    for (const name of Object.keys(value)) value[name] = reviveBigints(value[name]);
  }
  return value;
}

function markBigint(_name: string, value: unknown): unknown {
  return typeof value === 'bigint' ? BIGINT_MARK + value : value;
}

import { quote, UserError } from '../runtime/user-error.js';

/** Most keys are such text, and this test takes a quarter of the time of `JSON.stringify`. */
const NEEDS_NO_ESCAPE = /^[ !#-[\]-~]*$/;

/** Reads a field or a dotted path. At every level, a field with a dot in its name wins over a deeper one. */
export function fieldReader(path: string): (event: unknown) => unknown {
  if (!path.includes('.')) return (event) => ownField(event, path);
  return (event) => readPath(event, path);
}

/** The top-level fields that `fieldReader` may look at. */
export function fieldsOnPath(path: string): string[] {
  const parts = path.split('.');
  return parts.map((_, index) => parts.slice(0, index + 1).join('.'));
}

/**
 * The form in which keys are compared: the JSON of the key's text, or of a composite's texts. Null for a
 * key that matches nothing.
 */
export function canonicalKey(value: unknown): string | null {
  if (!Array.isArray(value)) {
    const text = keyText(value);
    if (text === null) return null;
    return NEEDS_NO_ESCAPE.test(text) ? `"${text}"` : JSON.stringify(text);
  }
  const texts = Array.from(value, keyText);
  return texts.length === 0 || texts.includes(null) ? null : JSON.stringify(texts);
}

function ownField(holder: unknown, name: string): unknown {
  if (typeof holder !== 'object' || holder === null || !Object.hasOwn(holder, name)) return undefined;
  return (holder as Record<string, unknown>)[name];
}

function readPath(holder: unknown, path: string): unknown {
  if (holder === undefined) return undefined;
  let value = ownField(holder, path);
  let dot = path.lastIndexOf('.');
  for (; value === undefined && dot > 0; dot = path.lastIndexOf('.', dot - 1)) {
    value = readPath(ownField(holder, path.slice(0, dot)), path.slice(dot + 1));
  }
  return value;
}

function keyText(value: unknown): string | null {
  if (typeof value === 'string') return value === '' ? null : value;
  if (typeof value === 'number' && Number.isFinite(value)) return numberText(value);
  if (value === undefined || value === null) return null;
  if (typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString();
  throw new UserError(
    `${quote(value)} cannot be a key. Use a string, a finite number, a boolean, or a flat array of those.`,
  );
}

/** Without an exponent, so that 1e21 and the same integer written out are one key. */
function numberText(value: number): string {
  if (Math.abs(value) < 1e21) return String(value);
  const [mantissa = '', exponent] = String(value).split('e');
  const [whole, fraction = ''] = mantissa.split('.');
  return whole + fraction.padEnd(Number(exponent), '0');
}

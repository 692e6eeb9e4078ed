/** A mistake that its message fully explains, so that no stack trace need be shown. */
export class UserError extends Error {
  override readonly name: string = 'UserError';
  /** A mark in place of `instanceof`: a bundled definition carries its own copy of this class. */
  readonly isUserError = true;
}

export function isUserError(error: unknown): error is UserError {
  return error instanceof Error && 'isUserError' in error;
}

export function messageOf(error: unknown): string {
  if (error instanceof Error) return error.message;
  return typeof error === 'string' ? error : quote(error);
}

const MAX_QUOTED_CHARS = 120;

/** A user's value as short text on one line, with nothing in it that a terminal would act on. */
export function quote(value: unknown): string {
  const text = describe(value);
  const short = text.length > MAX_QUOTED_CHARS ? `${text.slice(0, MAX_QUOTED_CHARS)}…` : text;
  return escapeControls(short);
}

export function escapeControls(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function describe(value: unknown): string {
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'string' && typeof value !== 'object') return String(value);
  try {
    return JSON.stringify(value, (_name, part) => (typeof part === 'bigint' ? String(part) : part));
  } catch {
    return 'an object that JSON cannot hold';
  }
}

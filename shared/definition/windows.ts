import type { JoinKind, Side } from '../joins/model.js';
import { quote, UserError } from '../runtime/user-error.js';
import { checkFunction } from './checks.js';
import { type Duration, parseDuration } from './duration.js';

/** What `tumbling`, `sliding` and `session` return, for `window(…)`. Its fields are internal. */
export interface Windows<Event = unknown> {
  readonly kind: JoinKind;
  readonly gapOf?: (event: Event, side: Side) => Duration | number;
}

const MAX_WINDOWS_PER_EVENT = 10_000_000;

function parseOffset(offset: Duration, period: Duration, periodName: string): number {
  const offsetMs = parseDuration(offset, "The window's offset", 'any');
  if (Math.abs(offsetMs) < parseDuration(period, periodName)) return offsetMs;
  throw new UserError(
    `The window's offset is ${quote(offset)}, but it must be shorter than the ${periodName}, ${period}. ` +
      `Take whole ${periodName}s off it: the windows stay the same.`,
  );
}

/** Back-to-back windows of one size, aligned to the epoch plus `offset`. */
export function tumbling(size: Duration, offset: Duration = '0ms'): Windows {
  const sizeMs = parseDuration(size, "The window's size", 'positive');
  return { kind: { name: 'tumbling', sizeMs, offsetMs: parseOffset(offset, size, 'size') } };
}

/** Windows of one size that begin every `slide`. A pair gives one result for each window that it shares. */
export function sliding(size: Duration, slide: Duration, offset: Duration = '0ms'): Windows {
  const sizeMs = parseDuration(size, "The window's size", 'positive');
  const slideMs = parseDuration(slide, "The window's slide", 'positive');
  if (sizeMs / slideMs > MAX_WINDOWS_PER_EVENT) {
    throw new UserError(
      `A size of ${size} with a slide of ${slide} puts each event in over ten million windows. ` +
        'Use a longer slide, or an interval join with between().',
    );
  }
  return { kind: { name: 'sliding', sizeMs, slideMs, offsetMs: parseOffset(offset, slide, 'slide') } };
}

/** Bursts of a key's events with pauses of at most `gap`. A function gives a duration or milliseconds. */
export function session<Event = unknown>(
  gap: Duration | ((event: Event, side: Side) => Duration | number),
): Windows<Event> {
  if (typeof gap !== 'function') {
    return { kind: { name: 'session', gapMs: parseDuration(gap, "The session's gap", 'positive') } };
  }
  checkFunction(gap, "The session's gap");
  return { kind: { name: 'session', gapMs: null }, gapOf: gap };
}

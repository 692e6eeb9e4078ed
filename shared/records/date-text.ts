import { quote, UserError } from '../runtime/user-error.js';
import { parseOffsetMs } from './time-zone.js';

export type DateOrder = 'dmy' | 'mdy';

export interface WrittenTime {
  /** The date and the clock as written, counted as if they were UTC. */
  readonly wallClockMs: number;
  readonly offsetMs?: number;
  /** An IANA zone named in the text. */
  readonly zone?: string;
}

type Day = readonly [year: number, month: number, day: number];

const ISO = /^(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)?$/;
const ISO_BASIC = /^(\d{4})(\d\d)(\d\d)[T ](\d\d)(\d\d)(\d\d)?(?!\d)/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
/** As `date` and Java print it, with the year last: Jan 31 08:00:00 UTC 2026. */
const YEAR_LAST = /^([a-z]{3} \d\d?) (\d\d:.*) (\d{4})$/i;
const NUMERIC_DATE = /^(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})(?!\d)/;
const DAY_THEN_MONTH = /^(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?(\d{4}|\d\d(?![:\d]))/i;
const MONTH_THEN_DAY = /^([a-z]{3,9})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?(?:, ?|[-/ ])(\d{4})/i;
const YEAR_THEN_MONTH = /^(\d{4})[-/ ]([a-z]{3,9})[-/ ](\d\d?)/i;
const CLOCK = /^(?:[T:_]|,? (?:at )?)(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)?(?: ?([ap])\.?m\b\.?)?/i;
const UTC = /^(?:z|utc?|gmt)$/i;
/** What follows an offset only names it: +01:00[Europe/Paris], GMT+0100 (CET), +0100 CET. */
const OFFSET = /^(?:utc|gmt)?([+-][\d:]+|z)(?: ?\[.*\]| \(.*\)| [a-z]{2,5})?$/i;
const NAMED_ZONE = /^\[?([a-z]+(?:\/[\w+-]+)+)\]?$/i;
const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
/** The Gregorian calendar repeats after this long. */
const FOUR_CENTURIES_MS = 146_097 * 86_400_000;

/**
 * Undefined for text that is no date. `Date.parse` will not do: it guesses the order of day and month, rolls
 * 30 February into March, and reads the machine's own time zone.
 */
export function parseDateText(text: string, order: DateOrder | undefined): WrittenTime | undefined {
  const iso = ISO.exec(text);
  if (iso) {
    const day: Day = [Number(iso[1]), Number(iso[2]), Number(iso[3])];
    return combine(text, day, clockMs(Number(iso[4]), iso[5], iso[6], iso[7]), iso[8] ?? '');
  }
  const plain = text
    .replace(/\s+/g, ' ')
    .replace(WEEKDAY, '')
    .replace(YEAR_LAST, '$1 $3 $2')
    .replace(ISO_BASIC, (_all, y, m, d, hour, minute, second = '00') => {
      return `${y}-${m}-${d}T${hour}:${minute}:${second}`;
    });
  const date = readNumericDate(plain, order) ?? readDateWithMonthName(plain);
  if (!date) return undefined;
  const rest = plain.slice(date.length);
  const [clock = '', hour = '0', minute, second, fraction, half] = CLOCK.exec(rest) ?? [];
  const ms = clockMs(hourOfDay(Number(hour), half), minute, second, fraction);
  return combine(text, date.day, ms, rest.slice(clock.length).trim());
}

function readNumericDate(text: string, order?: DateOrder): { day: Day; length: number } | undefined {
  const [all, first = '', , second, third = ''] = NUMERIC_DATE.exec(text) ?? [];
  if (all === undefined) return undefined;
  const [a, b] = [Number(first), Number(second)];
  if (first.length === 4) return { day: [a, b, Number(third)], length: all.length };
  if (first.length > 2 || (third.length !== 2 && third.length !== 4)) return undefined;
  // A short year may itself stand first, so 13/04/26 is as doubtful as 03/04/2026.
  if (!order && (third.length === 2 || (a <= 12 && b <= 12 && a !== b))) {
    throw new UserError(
      `The date ${quote(text)} is ambiguous. Set dateOrder (--date-order) to dmy if the day comes first, or to mdy if the month does.`,
    );
  }
  const isDayFirst = order ? order === 'dmy' : a > 12;
  return { day: [fullYear(third), isDayFirst ? b : a, isDayFirst ? a : b], length: all.length };
}

function readDateWithMonthName(text: string): { day: Day; length: number } | undefined {
  const found = (all: string, year = '', name = '', day = '') => {
    const month = MONTHS.findIndex((each) => each.startsWith(name.toLowerCase())) + 1;
    return month ? { day: [fullYear(year), month, Number(day)] as const, length: all.length } : undefined;
  };
  let match = DAY_THEN_MONTH.exec(text);
  if (match) return found(match[0], match[3], match[2], match[1]);
  match = MONTH_THEN_DAY.exec(text);
  if (match) return found(match[0], match[3], match[1], match[2]);
  match = YEAR_THEN_MONTH.exec(text);
  return match ? found(match[0], match[1], match[2], match[3]) : undefined;
}

/** Two digits follow POSIX: 69 to 99 are in the 1900s. */
function fullYear(digits: string): number {
  const year = Number(digits);
  return digits.length > 2 ? year : year + (year >= 69 ? 1900 : 2000);
}

function hourOfDay(hour: number, half: string | undefined): number {
  if (half === undefined) return hour;
  return hour > 12 ? Number.NaN : (hour % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
}

/** NaN for a time that no clock shows. A leap second counts as the second before it, as in java.time. */
function clockMs(hour: number, minute = '0', second = '0', fraction = ''): number {
  const [minutes, seconds] = [Number(minute), Number(second)];
  const millis = Number(fraction.slice(0, 3).padEnd(3, '0'));
  const ms = ((hour * 60 + minutes) * 60 + Math.min(seconds, 59)) * 1000 + millis;
  return minutes < 60 && seconds <= 60 && ms <= 86_400_000 ? ms : Number.NaN;
}

function combine(text: string, [year, month, day]: Day, ms: number, suffix: string): WrittenTime | undefined {
  // Date.UTC takes the years 0 to 99 for 1900 to 1999.
  const midnightMs = Date.UTC(year + 400, month - 1, day);
  const isRealDay = month >= 1 && month <= 12 && day >= 1 && midnightMs < Date.UTC(year + 400, month, 1);
  if (!isRealDay || Number.isNaN(ms)) {
    const hint = isRealDay || /^\d{4}/.test(text) ? '' : ' Check dateOrder (--date-order), if it is set.';
    throw new UserError(`The time ${quote(text)} does not exist on the calendar or the clock.${hint}`);
  }
  const wallClockMs = midnightMs - FOUR_CENTURIES_MS + ms;
  if (suffix === '') return { wallClockMs };
  const offset = OFFSET.exec(suffix)?.[1] ?? suffix;
  const offsetMs = UTC.test(offset) ? 0 : parseOffsetMs(offset);
  if (offsetMs !== undefined) return { wallClockMs, offsetMs };
  const zone = NAMED_ZONE.exec(suffix)?.[1];
  if (zone !== undefined) return { wallClockMs, zone };
  if (!/^[A-Z]{3,5}$/.test(suffix)) return undefined;
  throw new UserError(
    `The time ${quote(text)} ends in ${suffix}, and such abbreviations mean different zones in different countries. Write an offset, or drop it and set timeZone (--time-zone).`,
  );
}

import { isTable, pads } from '../../../../shared/joins/model.js';
import type { JoinOutline } from '../describe-join.js';
import { dateOf, exactly } from '../times.js';
import type { ExplainedEvent } from './explanation.js';

const NAMED_PARTNERS = 5;

const NO_PART = {
  duplicate: 'A repeat of an earlier event with the same id, so it takes no part.',
  late: 'Late: its session had closed when it came, so it is rejected.',
  'no-window': 'Its time falls between two windows, so it takes no part.',
} as const;

/** The end of a range, without the date if that is the start's. */
function range(from: number, to: number): string {
  const [first, last] = [dateOf(from), dateOf(to)];
  return `${first} to ${first.slice(0, 11) === last.slice(0, 11) ? last.slice(11) : last}`;
}

function spanSentence({ span: { from, to, windows = 1 }, isClosed }: ExplainedEvent, { kind }: JoinOutline) {
  if (to === null) return undefined;
  if (from === null)
    return `Takes the version as of its time${'waitMs' in kind && kind.waitMs > 0 ? `, or the first up to ${dateOf(to)}` : ''}.`;
  if (kind.name === 'session') return `Session ${range(from, to)}${isClosed ? '' : ', so far'}.`;
  if (kind.name === 'interval' || kind.name === 'unwindowed')
    return `Partners can be from ${range(from, to)}.`;
  return `${windows === 1 ? 'Window' : `${windows.toLocaleString('en-US')} windows, from`} ${range(from, to + 1)}.`;
}

function partnerNames({ partners, hasMorePartners }: ExplainedEvent): string {
  const names = partners.slice(0, NAMED_PARTNERS).map(({ label }) => label);
  const more = partners.length - names.length;
  return names.join(', ') + (more > 0 ? ` and ${hasMorePartners ? 'over ' : ''}${more} more` : '');
}

function matchSentence(event: ExplainedEvent, { type, kind }: JoinOutline): string {
  const { partners, side, isClosed, closesAt } = event;
  const mayChange = isTable(kind) && !isClosed ? ', unless a newer version comes first' : '';
  const matched = `${partners.some(({ isDone }) => isDone) ? 'Matched' : 'Matches'} ${partnerNames(event)}${mayChange}`;
  if (type === 'anti') {
    const where = kind.name === 'sliding' ? ' in the windows that they share' : '';
    return `${matched}, so the anti join gives no result${side === 'left' ? ' for it' : ''}${where}.`;
  }
  if (type === 'coGroup')
    return `${matched}; ${isClosed ? 'the group is complete' : `the group is due at watermark ${dateOf(closesAt as number)}`}.`;
  const pending = partners.filter(({ isDone }) => !isDone);
  if (pending.length === 0 || (type === 'semi' && side === 'left' && pending.length < partners.length))
    return `${matched}.`;
  const dueAt = Math.min(...pending.map((partner) => partner.dueAt));
  return `${matched}; the ${partners.length > 1 ? 'next ' : ''}result is due at watermark ${dateOf(dueAt)}.`;
}

function aloneSentence({ side, verdict, closesAt }: ExplainedEvent, { type, kind }: JoinOutline): string {
  const partner = isTable(kind) ? 'version' : `${side === 'left' ? 'right' : 'left'} event`;
  if (verdict === 'unmatched')
    return `No ${partner} matched, so it gives ${pads(type, side) ? 'a result of its own' : 'no result'}.`;
  if (closesAt === null) return `Waits for a ${partner}, without limit.`;
  const then = pads(type, side) ? '; then it gives a result of its own' : '';
  return `Waits for a ${partner} until the watermark reaches ${dateOf(closesAt)}${then}.`;
}

function missSentence({ nearest }: ExplainedEvent): string | undefined {
  if (!nearest) return undefined;
  const { label, how, byMs } = nearest;
  if (how === 'deleted') return `${label} had deleted the key ${exactly(byMs)} earlier.`;
  if (how === 'late')
    return `${label} is in range, but the watermark had passed when the second of the two came.`;
  return `The nearest, ${label}, missed by ${exactly(byMs)}: its time is ${how} that range.`;
}

function versionSentence(event: ExplainedEvent): string {
  const { span, time, deleted, partners } = event;
  if (span.to !== null && span.to < time) return 'Replaced by a later version with the same time.';
  const holds = span.to === null ? 'from its time on' : `until ${dateOf(span.to + 1)}`;
  if (deleted) return `Deletes the key ${holds}.`;
  return `The key's version ${holds}. ${partners.length > 0 ? `Taken by ${partnerNames(event)}.` : 'No left event takes it.'}`;
}

/** What became of one event, in a few sentences. */
export function eventSentences(event: ExplainedEvent, join: JoinOutline): string[] {
  const { verdict } = event;
  const doubt = event.isCertain ? undefined : 'Events outside the searched times may change this.';
  if (verdict === 'duplicate' || verdict === 'late' || verdict === 'no-window') return [NO_PART[verdict]];
  const sentences =
    verdict === 'version'
      ? [versionSentence(event)]
      : [
          spanSentence(event, join),
          verdict === 'matched' ? matchSentence(event, join) : aloneSentence(event, join),
          missSentence(event),
        ];
  return [...sentences, doubt].filter((sentence) => sentence !== undefined);
}

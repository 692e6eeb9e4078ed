import { stringifyJson } from '../../../../shared/records/json.js';
import { quote } from '../../../../shared/runtime/user-error.js';
import { describeJoin } from '../describe-join.js';
import { columns } from '../layout.js';
import { dateOf } from '../times.js';
import { eventSentences } from './event-sentences.js';
import type { Explanation } from './explanation.js';

const MAX_EVENT_CHARS = 100;
const MAX_MESSAGE_CHARS = 400;

const figure = (count: number) => count.toLocaleString('en-US');
const cut = (text: string, maxChars: number) =>
  text.length > maxChars ? `${text.slice(0, maxChars)}…` : text;

function eventLines({ events, join }: Explanation): string[] {
  const width = Math.max(...events.map(({ label }) => label.length));
  return events.flatMap((event) => [
    '',
    `${event.label.padEnd(width)}  ${dateOf(event.time)}  ${cut(stringifyJson(event.event), MAX_EVENT_CHARS)}`,
    ...eventSentences(event, join).map((sentence) => `${' '.repeat(width)}  ${sentence}`),
  ]);
}

function rejectLines({ rejects }: Explanation): string[] {
  return rejects.flatMap(({ reason, side, time, event, message }) => [
    '',
    `Rejected ${side ?? 'result'} (${reason})  ${time === undefined ? '' : `${dateOf(time)}  `}${cut(stringifyJson(event), MAX_EVENT_CHARS)}`,
    `    ${cut(message, MAX_MESSAGE_CHARS)}`,
  ]);
}

function notes({
  events,
  counts,
  rejects,
  rejectCount,
  searched,
  similarKeys,
  sampleKeys,
}: Explanation): string[] {
  const { from, to, rejectsSince } = searched;
  const hidden = counts.left + counts.right - events.length + rejectCount - rejects.length;
  const times = [from !== null && `from ${dateOf(from)}`, to !== null && `up to ${dateOf(to)}`].filter(
    Boolean,
  );
  const similar = similarKeys.map(({ key, side }) => `${quote(key)} on the ${side}`);
  return [
    events.length === 0 &&
      'No stored event has this key. If one was sent, it is still on its way in (see status), was filtered out, was rejected, or has expired.',
    similar.length > 0 && `Keys compare as exact text, and these are other keys: ${similar.join(', ')}.`,
    similar.length === 0 &&
      sampleKeys.length > 0 &&
      `The join has keys such as ${sampleKeys.map(({ key }) => quote(key)).join(', ')}.`,
    hidden > 0 && `${figure(hidden)} more are not shown; use --limit or --around.`,
    times.length > 0 &&
      `Searched the events ${times.join(' ')}. For others that have not expired, use --around or --read-limit.`,
    rejectsSince !== null && `Searched the rejects since ${dateOf(rejectsSince)}.`,
    events.some(({ verdict, partners }) => verdict === 'waiting' || partners.some(({ isDone }) => !isDone)) &&
      'kinesis-join status says what the watermark waits for.',
  ].filter((line) => line !== false);
}

export function explanationLines(explanation: Explanation): string[] {
  const { key, join, watermark, counts, rejectCount } = explanation;
  const closing = notes(explanation);
  return [
    ...columns([
      ['Key', quote(key)],
      ['Join', describeJoin(join)],
      ['Watermark', watermark === null ? 'none yet' : dateOf(watermark)],
      [
        'Events',
        `${figure(counts.left)} left, ${figure(counts.right)} right${rejectCount > 0 ? `; ${figure(rejectCount)} rejected` : ''}`,
      ],
    ]),
    ...eventLines(explanation),
    ...rejectLines(explanation),
    ...(closing.length > 0 ? ['', ...closing] : []),
  ];
}

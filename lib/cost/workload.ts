import { hash } from 'node:crypto';
import type { Side } from '../../shared/joins/model.js';

export interface Workload {
  /** Of both sides together. */
  readonly eventsPerSecond: number;
  readonly eventBytes: number;
  /** Left events look up one of this many keys, and one event in a hundred updates one. Otherwise events come in pairs. */
  readonly tableKeys?: number | undefined;
}

export interface GeneratedEvent {
  readonly side: Side;
  readonly key: string;
  readonly arrivalMs: number;
  /** With the fields `key` and `ts`. */
  readonly json: string;
}

const MAX_DELAY_MS = 2000;
const MAX_PARTNER_DISTANCE_MS = 5000;
export const TABLE_UPDATE_SHARE = 0.01;

const STATUSES = ['created', 'authorised', 'captured', 'declined'];
const CHANNELS = ['web', 'ios', 'android', 'store'];

/** 64 hex digits that are the same in every run. */
const randomHex = (label: string) => hash('sha256', label, 'hex');
const fractionOf = (hex: string, at: number) => Number.parseInt(hex.slice(at, at + 6), 16) / 2 ** 24;
const uuidOf = (hex: string) =>
  `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-a${hex.slice(17, 20)}-${hex.slice(20, 32)}`;

function eventOf(side: Side, key: string, time: number, label: string, eventBytes: number): GeneratedEvent {
  const hex = randomHex(label);
  const below = (count: number, at: number) => Math.floor(fractionOf(hex, at) * count);
  let json =
    `{"key":"${key}","ts":${time},"eventId":"${uuidOf(hex)}","customerId":"c-${below(1e5, 32)}",` +
    `"amount":${below(5e4, 38) / 100},"currency":"USD","status":"${STATUSES[below(4, 44)]}",` +
    `"channel":"${CHANNELS[below(4, 46)]}"`;
  // Larger events get more fields of the same mix of names and random digits.
  for (let field = 0; json.length + 30 < eventBytes; field++) {
    json += `,"reference${field}":"item-${randomHex(`${label} ${field}`).slice(0, 12)}"`;
  }
  return { side, key, arrivalMs: time + below(MAX_DELAY_MS, 50), json: `${json}}` };
}

/** Events with random ids, in order of arrival, each up to two seconds after its time. */
export function* generate(workload: Workload, startMs: number, seconds: number): Generator<GeneratedEvent> {
  const { eventsPerSecond, eventBytes, tableKeys } = workload;
  const keyOf = (index: number) => uuidOf(randomHex(`key ${index}`));
  for (let index = 0; index < (tableKeys ?? 0); index++) {
    yield { ...eventOf('right', keyOf(index), startMs, `row ${index}`, eventBytes), arrivalMs: startMs };
  }

  function eventsAt(time: number, index: number): GeneratedEvent[] {
    const hex = randomHex(`choice ${index}`);
    if (tableKeys) {
      const side = fractionOf(hex, 0) < TABLE_UPDATE_SHARE ? 'right' : 'left';
      return [
        eventOf(side, keyOf(Math.floor(fractionOf(hex, 6) * tableKeys)), time, `event ${index}`, eventBytes),
      ];
    }
    const partnerTime = time + Math.floor(fractionOf(hex, 32) * MAX_PARTNER_DISTANCE_MS);
    return [
      eventOf('left', uuidOf(hex), time, `left ${index}`, eventBytes),
      eventOf('right', uuidOf(hex), partnerTime, `right ${index}`, eventBytes),
    ];
  }

  const spacingMs = (tableKeys ? 1000 : 2000) / eventsPerSecond;
  let waiting: GeneratedEvent[] = [];
  for (let second = 1, index = 0; second <= seconds || waiting.length > 0; second++) {
    for (; second <= seconds && index * spacingMs < second * 1000; index++) {
      waiting.push(...eventsAt(startMs + Math.floor(index * spacingMs), index));
    }
    const hasArrived = (event: GeneratedEvent) => event.arrivalMs < startMs + second * 1000;
    yield* waiting.filter(hasArrived).sort((a, b) => a.arrivalMs - b.arrivalMs);
    waiting = waiting.filter((event) => !hasArrived(event));
  }
}

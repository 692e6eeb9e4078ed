import type { Case, CaseEvent, CaseJoin } from './case.js';
import { tick } from './late-input.js';

/** An input on which we choose to answer otherwise than Flink. docs/from-flink.md gives the reasons. */
export interface Difference extends Case {
  flink: string[];
  ours: string[];
  /** Ours, as the event's id and the reason. */
  rejects: string[];
}

const left = (time: number): CaseEvent => ({ side: 'left', id: `l${time}`, key: 'k', time });
const right = (time: number): CaseEvent => ({ side: 'right', id: `r${time}`, key: 'k', time });
const watermark = (time: number) => [tick('right', time + 1), tick('left', time + 1)];

const inner = { api: 'datastream', type: 'inner' } as const;
const tumbling: CaseJoin = { ...inner, kind: 'tumbling', sizeMs: 10, offsetMs: 0 };
const session: CaseJoin = { ...inner, kind: 'session', gapMs: 10 };
const interval: CaseJoin = { ...inner, kind: 'interval', lowerMs: -5, upperMs: 5 };
const YEAR_2200_MS = Date.UTC(2200, 0, 1);

export const DIFFERENCES: Difference[] = [
  {
    name: 'an event is late by its own shard, however far behind the other side is',
    join: tumbling,
    events: [right(1), tick('left', 50), left(2)],
    flink: ['l2+r1@9'],
    ours: [],
    rejects: ['l2 late'],
  },
  {
    name: 'an event within the allowed lateness adds only its own pairs',
    join: { ...tumbling, allowedLatenessMs: 10 },
    events: [left(1), right(2), ...watermark(12), right(3)],
    flink: ['l1+r2@9', 'l1+r2@9', 'l1+r3@9'],
    ours: ['l1+r2@9', 'l1+r3@9'],
    rejects: [],
  },
  {
    name: 'a coGroup comes once, after the allowed lateness',
    join: { ...tumbling, type: 'coGroup', allowedLatenessMs: 10 },
    events: [left(1), ...watermark(12), right(3)],
    flink: ['l1+@9', 'l1+r3@9'],
    ours: ['l1+r3@9'],
    rejects: [],
  },
  {
    name: 'events exactly one gap apart share a session, wherever the watermark falls',
    join: session,
    events: [left(0), ...watermark(9), right(10)],
    flink: [],
    ours: ['l0+r10@19'],
    rejects: [],
  },
  {
    name: 'events behind one watermark join sessions newest first',
    join: session,
    events: [...watermark(99), left(85), right(95)],
    flink: [],
    ours: ['l85+r95@104'],
    rejects: [],
  },
  {
    name: 'a session keeps its events when a new one’s window is exactly the merged session’s',
    join: { ...inner, kind: 'dynamicSession' },
    events: [
      { ...left(1), gapMs: 1 },
      { ...left(0), gapMs: 5 },
      { ...right(0), gapMs: 5 },
    ],
    outOfOrdernessMs: 100,
    flink: [],
    ours: ['l0+r0@4', 'l1+r0@4'],
    rejects: [],
  },
  {
    name: 'an event exactly at the watermark is late in an interval join',
    join: interval,
    events: [right(10), ...watermark(9), left(9)],
    flink: ['l9+r10@10'],
    ours: [],
    rejects: ['l9 late'],
  },
  {
    name: 'a late event is rejected, where SQL pads it although it had a partner',
    join: { ...interval, api: 'sql', type: 'left' },
    events: [right(10), ...watermark(50), left(8)],
    flink: ['l8+null@8'],
    ours: [],
    rejects: ['l8 late'],
  },
  {
    name: 'an event behind the watermark still finds the version of its time',
    join: { kind: 'asOf', api: 'sql', type: 'left' },
    events: [right(1), right(20), ...watermark(50), left(5)],
    flink: ['l5+null@5'],
    ours: ['l5+r1@5'],
    rejects: [],
  },
  {
    name: 'an event without a key is rejected, where an inner join in SQL drops it',
    join: { ...interval, api: 'sql' },
    events: [{ ...left(1), key: null }, right(2)],
    flink: [],
    ours: [],
    rejects: ['l1 no-key'],
  },
  {
    name: 'an event from the far future moves no watermark',
    join: tumbling,
    events: [tick('left', YEAR_2200_MS), tick('right', YEAR_2200_MS), left(1), right(2)],
    flink: [],
    ours: ['l1+r2@9'],
    rejects: [`tick${YEAR_2200_MS} future`, `tick${YEAR_2200_MS} future`],
  },
].map((difference) => ({ outOfOrdernessMs: 0, lockStep: true, shards: 1, ...difference }) as Difference);

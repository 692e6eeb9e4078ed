/** What can befall any call. */
const CALL_FAULTS = [
  'stall before a call',
  'stall after a call',
  'crash before a call',
  'crash after a call',
  'crash, and the write lands later',
  'timeout, and the write lands later',
  'success reported as failure',
  'refusal',
  'throttle',
  'lasting throttle',
];

/** Each with its chance at every occasion, in the seeds that have it. */
const OTHER_FAULTS = {
  'unprocessed items': 0.3,
  'partly failed put': 0.3,
  'short query page': 0.15,
  'empty query page': 0.3,
  'short shard list': 0.2,
  'child listed late': 0.7,
  'empty records page': 0.3,
  'lost nudge': 0.4,
  'repeated nudge': 0.2,
  'lost wake-up': 0.3,
  'repeated wake-up': 0.2,
  'late wake-up': 0.3,
  'short object list': 0.5,
  'cold start': 0.3,
  'short time limit': 0.2,
  'slow consumer': 0.25,
  redelivery: 0.2,
  'retry beside a running attempt': 0.6,
  'arrival steps back': 0.25,
};

export const FAULTS = [...CALL_FAULTS, ...Object.keys(OTHER_FAULTS)];

/** The calls that only some joins make, by what the seed must have. */
const OWN_CALLS = {
  redeploys: ['write manifest', 'move timing', 'adopt timing', 'take over', 'delete leftover'],
  loads: ['stage rows', 'move load', 'read staged'],
  mayLoad: ['end loading'],
  wakes: ['wake', 'note wake-up'],
  mayHaveRuns: [
    'move runs',
    'register file',
    'write file',
    'read file',
    'list files',
    'delete file',
    'put run',
    'get run',
  ],
  hasObjects: ['put body', 'get body', 'list objects', 'delete objects'],
};

const COMMON_CALLS = [
  'list shards',
  'read control',
  'read cursors',
  'create cursor',
  'confirm cursor',
  'raise',
  'finish',
  'claim',
  'commit',
  'write items',
  'move frontier',
  'read segments',
  'read history',
  'expire',
  'put results',
  'get item',
  'note probe',
  'get iterator',
  'get records',
  'nudge',
];

export const CALLS = [...COMMON_CALLS, ...Object.values(OWN_CALLS).flat()];

export const NO_FAULTS = { chances: {}, anywhere: [], traps: [], calmRecords: 0 };

const [BEFORE, AFTER] = CALL_FAULTS;

/**
 * Traps that hold one function between a read and the write that rests on it, while another function goes by.
 * `until` ends the stall just as another invocation makes that call. With `strandsRecord`, a shard closes
 * during the stall with a record still unread.
 */
const RACES = [
  [{ call: 'raise', fault: BEFORE, until: 'commit' }],
  [{ call: 'raise', fault: BEFORE }],
  [{ call: 'read control', fault: AFTER }],
  [
    {
      call: 'read cursors',
      fault: BEFORE,
      until: 'finish',
      by: 'watermark',
      strandsRecord: true,
      times: 1,
      chance: 1,
    },
  ],
  [
    { call: 'list shards', fault: AFTER, until: 'nudge', strandsRecord: true },
    { call: 'create cursor', fault: BEFORE },
  ],
  [
    { call: 'list shards', fault: AFTER },
    { call: 'create cursor', fault: BEFORE },
  ],
  [
    { call: 'write items', fault: BEFORE, until: 'move frontier' },
    { call: 'finish', fault: BEFORE, until: 'commit' },
  ],
];

const OWN_RACES = {
  isChain: [
    [{ call: 'write items', fault: BEFORE, until: 'move frontier', by: 'watermark' }],
    [{ call: 'write items', fault: 'crash, and the write lands later', by: 'watermark' }],
    [{ call: 'move frontier', fault: 'crash after a call' }],
    [{ call: 'move frontier', fault: AFTER }],
    [{ call: 'read control', fault: AFTER, until: 'move frontier' }],
  ],
  redeploys: [
    [{ call: 'adopt timing', fault: BEFORE, until: 'commit' }],
    [
      { call: 'raise', fault: BEFORE, redeploys: true },
      { call: 'move timing', fault: BEFORE, times: 12, chance: 1 },
    ],
    [{ call: 'write manifest', fault: BEFORE }],
    [{ call: 'commit', fault: 'crash before a call', redeploys: true }],
    [{ call: 'write items', fault: 'crash, and the write lands later', by: 'ingest', redeploys: true }],
    [
      { call: 'commit', fault: 'crash before a call', redeploys: true },
      { call: 'delete leftover', fault: 'timeout, and the write lands later' },
    ],
    [{ call: 'write items', fault: BEFORE, until: 'move timing', by: 'ingest' }],
  ],
  loads: [
    [{ call: 'move load', fault: BEFORE }],
    [{ call: 'move load', fault: 'crash after a call' }],
    [{ call: 'read staged', fault: 'crash before a call' }],
  ],
  mayLoad: [[{ call: 'end loading', fault: BEFORE, until: 'commit' }]],
  mayHaveRuns: [
    [{ call: 'move runs', fault: BEFORE }],
    [{ call: 'register file', fault: BEFORE, until: 'list files' }],
    [{ call: 'read segments', fault: BEFORE, until: 'list objects' }],
  ],
};

/** A trap is one fault at one exact call. A race needs that, since a fault that strikes anywhere seldom hits it. */
export function drawFaults(random, features) {
  const pickFrom = (common, byFeature) => {
    const own = Object.entries(byFeature).flatMap(([feature, some]) => (features[feature] ? some : []));
    return random.pick(own.length > 0 && random.chance(0.45) ? own : common);
  };
  const isRace = random.chance(0.35);
  const share = isRace ? 0.15 : 0.4;
  const chances = Object.fromEntries(Object.entries(OTHER_FAULTS).filter(() => random.chance(share)));
  const anywhere = CALL_FAULTS.filter(() => random.chance(share));
  const anyTraps = Array.from({ length: random.integer(0, isRace ? 1 : 4) }, () => ({
    call: pickFrom(COMMON_CALLS, OWN_CALLS),
    fault: random.pick(random.chance(0.3) ? [BEFORE, AFTER] : CALL_FAULTS),
    until: random.chance(0.4) ? pickFrom(COMMON_CALLS, OWN_CALLS) : undefined,
    chance: random.pick([0.15, 0.4, 0.7]),
  }));
  const raceTraps = (isRace ? pickFrom(RACES, OWN_RACES) : []).map((trap) => ({
    chance: trap.call === 'create cursor' ? 0.9 : random.pick([0.25, 0.5]),
    ...trap,
  }));
  return {
    chances,
    anywhere,
    anywhereChance: random.pick([0, 0.01, 0.04]),
    traps: [...raceTraps, ...anyTraps],
    isRace,
    // Faults from the very first call on would leave most races without a watermark to go wrong.
    // The race of the first cursors is the exception.
    calmRecords: isRace && raceTraps[0].call !== 'read cursors' ? random.pick([0, 3, 3, 4]) : 0,
  };
}

/** Decides, occasion by occasion, which of a seed's faults strike. */
export class Faults {
  areOff = false;
  /** Changes the code between a failed attempt and its retry. */
  onRedeployTrap;
  /** A call at which every invocation crashes. */
  fatalCall;
  /** Stalls that end when another invocation makes a certain call, as `{ invocation, until, end }`. */
  readonly waiting = new Set();

  constructor(
    private readonly plan,
    private readonly random,
    private readonly log,
  ) {}

  strikes(fault) {
    if (this.areOff || !this.random.chance(this.plan.faults.chances[fault] ?? 0)) return false;
    this.log.count(fault);
    return true;
  }

  at(call, invocation) {
    if (this.areOff) return {};
    if (call === this.fatalCall) return { fault: 'crash before a call' };
    const { traps, anywhere, anywhereChance } = this.plan.faults;
    const isSet = ({ by = '', times }) => times !== 0 && invocation.name.startsWith(by);
    const trap = traps.find((each) => each.call === call && isSet(each) && this.random.chance(each.chance));
    if (trap?.times) trap.times--;
    if (trap?.redeploys) this.onRedeployTrap();
    if (trap) return trap;
    return anywhere.length > 0 && this.random.chance(anywhereChance)
      ? { fault: this.random.pick(anywhere) }
      : {};
  }

  /** Mostly long enough for several events to pass, and sometimes as long as Lambda allows. */
  stallMs() {
    const units = this.random.pick([1, 3, 3, 8, 8, 20, 900]);
    return Math.ceil(Math.min(units * this.plan.unitMs, 850_000) * (0.5 + this.random.next() / 2));
  }
}

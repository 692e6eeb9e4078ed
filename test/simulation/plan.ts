import fc from 'fast-check';
import { specOf } from '../../shared/definition/unwrap.js';
import { DEPLOYMENT_DEFAULTS } from '../../shared/runtime/deployment.js';
import { arbitraryJoin, definitionOf, KINDS, typesOf } from '../support/joins.js';
import { isOnArrival } from '../support/reference-join.js';
import { drawFaults, NO_FAULTS } from './faults.js';
import { DAY, HOUR, MINUTE, SECOND, START_MS } from './time.js';

/** No join of `arbitraryJoin` has a result due later than this many units after its event's admission. */
export const LOOK_AHEAD_UNITS = 28;

function drawJoin(seed, random, unitMs, isHistory) {
  const kind = KINDS[seed % KINDS.length];
  const [drawn] = fc.sample(arbitraryJoin(kind, random.pick(typesOf(kind)), unitMs), {
    seed: random.integer(0, 2 ** 30),
    numRuns: 1,
    unbiased: true,
  });
  if (isOnArrival(drawn)) return { ...drawn, outOfOrderness: 0, idleTimeoutMs: 0 };
  const idleTimeoutMs = random.chance(0.15) ? null : random.pick([0, 1, 2, 3, 5]) * unitMs;
  // With hours for a unit, some events are fresh and some are not, so the mode is given.
  const modes = unitMs === HOUR ? ['live', 'live', 'replay'] : [undefined, undefined, 'live', 'replay'];
  const mode = random.pick(isHistory ? ['replay', undefined] : modes);
  return {
    ...drawn,
    mode,
    idleTimeoutMs,
    idleTimeout: idleTimeoutMs === null ? 'never' : `${idleTimeoutMs}ms`,
  };
}

function failOnPoison(left, right) {
  if ([left, right].flat().some((event) => event?.poison)) throw new Error('poison');
  return { left, right };
}

function specFor(join, hasFunction) {
  const spec = specOf(definitionOf(join));
  const filtered = (side) => ({ ...spec[side], filter: (event) => event.sides.includes(side) });
  const result = hasFunction ? { flat: false, compute: failOnPoison } : undefined;
  return { ...spec, left: filtered('left'), right: filtered('right'), result };
}

/** What lies between the two halves of the traffic. */
function drawPause(random, marginMs) {
  const kind = random.pick(['none', 'none', 'none', 'silence', 'outage', 'watermark outage']);
  const lengthMs = random.pick([marginMs / 24, marginMs * (1 + random.next() / 2), marginMs * 3]);
  return { kind, lengthMs: Math.round(lengthMs), losesRecords: kind === 'outage' && random.chance(0.4) };
}

/** All that a seed fixes before the run. Each seed has only some of the faults, so that those few go deep. */
export function planOf(seed, random) {
  const unitMs = random.pick([100, SECOND, SECOND, SECOND, SECOND, HOUR]);
  const isHistory = random.chance(0.15);
  const join = drawJoin(seed, random, unitMs, isHistory);
  const isOneStream = random.chance(0.2);
  const hasFunction = random.chance(0.2);
  const deployment = {
    ...DEPLOYMENT_DEFAULTS,
    name: 'join',
    tableName: 'state',
    streams: { left: 'left', right: isOneStream ? 'left' : 'right', output: 'joined' },
    startAtMs: random.chance(0.15) ? START_MS - MINUTE : undefined,
    keyGroups: random.pick([1, 1, 2, 3]),
    bufferBytes: random.pick([2 ** 26, 2 ** 26, 12_000, 2000]),
    maxStayMs: random.pick([0, 0, 0, 4 * SECOND, 20 * SECOND]),
    ttlMarginMs: unitMs === HOUR ? 7 * DAY : 12 * HOUR,
    rejectRetentionMs: 365 * DAY,
  };
  const hasFaults = random.chance(0.9);
  const faults = hasFaults ? drawFaults(random) : NO_FAULTS;
  const isLive = isOnArrival(join) || join.mode === 'live' || (!join.mode && !isHistory);
  return {
    join,
    spec: specFor(join, hasFunction),
    deployment,
    unitMs,
    isLive,
    /** Whether silence alone brings every result out. */
    closesByClock: isLive && join.idleTimeoutMs !== null,
    eventAgeMs: isHistory ? 30 * DAY : 0,
    isOneStream,
    hasFunction,
    hasFaults,
    faults,
    hasSmallLimits: random.chance(0.4),
    shards: random.pick([1, 1, 2]),
    records: random.integer(6, faults.isRace ? 10 : 18),
    keys: random.pick([['a'], ['a', 'a', 'b'], ['a', 'a', 'a', 'b', 'b', 'c', 'd', null]]),
    noiseChance: random.pick([0, 0, 0.1, 0.5]),
    reshardChance: random.pick([0, 0, 0.05, 0.15]),
    flushChance: random.pick([0, 0, 0, 0.1]),
    hurryChance: random.pick([0, 0, 0.15]),
    hasOldShards: random.chance(0.1),
    ttl: random.pick(['earliest', 'earliest', 'any time', 'never']),
    pause: hasFaults && !faults.isRace ? drawPause(random, deployment.ttlMarginMs) : { kind: 'none' },
  };
}

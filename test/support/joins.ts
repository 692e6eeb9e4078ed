import fc from 'fast-check';
import { session, sliding, stream, tumbling } from '../../shared/index.js';
import { isOnArrival } from './reference-join.js';

const ms = (length) => `${length}ms`;

export const KINDS = ['tumbling', 'sliding', 'session', 'interval', 'asOf', 'latest', 'unwindowed'];
const TABLE_TYPES = ['inner', 'left', 'semi', 'anti'];
const PAIR_TYPES = [...TABLE_TYPES, 'right', 'full'];

export function typesOf(kind) {
  if (kind === 'asOf' || kind === 'latest') return TABLE_TYPES;
  return kind === 'interval' || kind === 'unwindowed' ? PAIR_TYPES : [...PAIR_TYPES, 'coGroup'];
}

/** The product's definition of a join in the reference's form, over events `{ name, key, time, id, deleted, gap }`. */
export function definitionOf(join) {
  const isTable = join.kind === 'asOf' || join.kind === 'latest';
  const timing = isOnArrival(join)
    ? join.withIds && { dedupeWithin: ms(join.dedupeWithin) }
    : {
        time: 'time',
        timeUnit: 'ms',
        outOfOrderness: ms(join.outOfOrderness),
        idleTimeout: join.idleTimeout ?? 'never',
      };
  const options = { ...timing, ...(join.withIds && { id: 'id' }) };
  const right = stream({ ...options, ...(isTable && { deleteWhen: (event) => event.deleted === true }) });
  const method = join.type === 'inner' ? 'join' : join.type === 'coGroup' ? 'coGroup' : `${join.type}Join`;
  const keyed = stream(options)[method](right).where('key').equalTo('key');
  let definition = {
    tumbling: () => keyed.window(tumbling(ms(join.size), ms(join.offset ?? 0))),
    sliding: () => keyed.window(sliding(ms(join.size), ms(join.slide), ms(join.offset ?? 0))),
    session: () => keyed.window(session(join.gap === undefined ? (event) => event.gap : ms(join.gap))),
    interval: () => keyed.between(ms(join.lower), ms(join.upper)),
    asOf: () => keyed.asOf({ wait: ms(join.wait ?? 0) }),
    latest: () => keyed.latest({ wait: ms(join.wait ?? 0) }),
    unwindowed: () => keyed.unwindowed(join.retention === undefined ? {} : { retention: ms(join.retention) }),
  }[join.kind]();
  if (join.lowerExclusive) definition = definition.lowerBoundExclusive();
  if (join.upperExclusive) definition = definition.upperBoundExclusive();
  if (join.bufferBy) definition = definition.bufferBy(join.bufferBy);
  if (join.mode) definition = definition.mode(join.mode);
  return definition.allowedLateness(ms(join.lateness));
}

/** Joins of one kind and type, with lengths of a few `unit`s, so that events often fall on their edges. */
export function arbitraryJoin(kind, type, unit = 1) {
  const length = (min, max) => fc.integer({ min, max }).map((count) => count * unit);
  const oftenZero = fc.oneof(fc.constant(0), length(1, 12));
  const bufferBy = fc.constantFrom('time', 'key');
  const mayBeEndless = type === 'inner' || type === 'semi';
  const own = {
    tumbling: { size: length(1, 12), offset: length(-11, 11), lateness: oftenZero, bufferBy },
    sliding: {
      size: length(1, 12),
      slide: length(1, 8),
      offset: length(-7, 7),
      lateness: oftenZero,
      bufferBy,
    },
    session: { gap: fc.option(length(1, 6), { nil: undefined, freq: 2 }) },
    interval: {
      lower: length(-8, 6),
      width: length(0, 10),
      lowerExclusive: fc.boolean(),
      upperExclusive: fc.boolean(),
      lateness: oftenZero,
      bufferBy,
    },
    asOf: { wait: oftenZero, lateness: oftenZero },
    latest: { wait: oftenZero },
    unwindowed: {
      retention: mayBeEndless ? fc.option(length(0, 12), { nil: undefined, freq: 2 }) : length(0, 12),
      bufferBy,
    },
  }[kind];
  const common = { outOfOrderness: length(0, 6), withIds: fc.boolean(), dedupeWithin: length(0, 10) };
  return fc.record({ ...common, ...own }).map((drawn) => {
    const join = { kind, type, lateness: 0, ...drawn };
    if ('offset' in join) join.offset = (join.offset % (join.slide ?? join.size)) + 0;
    if (kind === 'interval')
      join.upper = join.lower + Math.max(join.width, join.lowerExclusive + join.upperExclusive);
    if (kind === 'unwindowed' && (join.withIds || join.retention === undefined)) join.bufferBy = 'key';
    return join;
  });
}

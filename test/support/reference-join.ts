/*
 * The joins by brute force, sharing no code with the product.
 *
 * A join is `{ kind, type, lateness, … }` with milliseconds for every length; see `definitionOf` for the rest.
 * An event is `{ name, side, key, time, at, order, id?, deleted?, gap? }`. `order` is an array that sorts a side's
 * events as its stream does: `[arrival, shard, index]`.
 */

const byArrays = (a, b) =>
  a.map((part, index) => (part < b[index] ? -1 : part > b[index] ? 1 : 0)).find(Boolean) ?? 0;
const sortedBy = (items, rank) => items.toSorted((a, b) => byArrays(rank(a), rank(b)));
const admissionRank = (event) => [event.at, event.side, ...event.order.slice(1)];
const ofSide = (events, side) => events.filter((event) => event.side === side);
const pads = (type, side) => [side, 'full', 'coGroup', side === 'left' && 'anti'].includes(type);
export const isOnArrival = (join) => join.kind === 'latest' || join.kind === 'unwindowed';

/** Gives one shard's events, which have `arrival`, their admission times, as if no idle shard were ever raised. */
export function admit(join, events) {
  let watermark = Number.NEGATIVE_INFINITY;
  return events.map((event) => {
    const time = isOnArrival(join) ? Math.max(event.arrival, watermark + 1) : event.time;
    const at = Math.max(time, watermark + 1);
    watermark = Math.max(
      watermark,
      Math.min(time, event.arrival) - (isOnArrival(join) ? 0 : join.outOfOrderness) - 1,
    );
    return { ...event, time, at };
  });
}

function windowsOf({ size, slide = size, offset = 0 }, time) {
  const windows = [];
  for (let start = Math.floor((time - size) / slide - 2) * slide + offset; start <= time; start += slide) {
    if (time < start + size) windows.push({ start, end: start + size });
  }
  return windows;
}

function isLate(join, { side, time, at }) {
  if (join.kind === 'interval' || (join.kind === 'asOf' && side === 'left')) return at > time + join.lateness;
  if (join.kind !== 'tumbling' && join.kind !== 'sliding') return false;
  const windows = windowsOf(join, time);
  return windows.length > 0 && windows.every(({ end }) => at > end - 1 + join.lateness);
}

function isCopyOf(join, event, earlier) {
  if (!join.withIds || event.id === undefined || earlier.id !== event.id || earlier.side !== event.side)
    return false;
  return isOnArrival(join) ? event.time - earlier.time <= join.dedupeWithin : event.time === earlier.time;
}

function firstCopies(join, events) {
  const kept = [];
  for (const event of sortedBy(events, admissionRank)) {
    if (!kept.some((earlier) => isCopyOf(join, event, earlier))) kept.push(event);
  }
  return kept;
}

function typed(type, events, matches, timeOf) {
  const [lefts, rights] = [ofSide(events, 'left'), ofSide(events, 'right')];
  const result = (left, right) => ({
    left: left?.name ?? null,
    right: right?.name ?? null,
    time: timeOf(left, right),
  });
  const results = [];
  for (const left of lefts) {
    const partners = rights.filter((right) => matches(left, right));
    if (partners.length === 0 && pads(type, 'left')) results.push(result(left, null));
    if (partners.length > 0 && type === 'semi') results.push(result(left, null));
    if (type !== 'semi' && type !== 'anti') results.push(...partners.map((right) => result(left, right)));
  }
  const unmatched = rights.filter((right) => !lefts.some((left) => matches(left, right)));
  return pads(type, 'right') ? [...results, ...unmatched.map((right) => result(null, right))] : results;
}

function windowResults(type, window, events) {
  const time = window.end - 1;
  const names = (side) =>
    ofSide(events, side)
      .map((event) => event.name)
      .sort();
  const results =
    type === 'coGroup'
      ? [{ left: names('left'), right: names('right'), time }]
      : typed(
          type,
          events,
          () => true,
          () => time,
        );
  return events.length === 0 ? [] : results.map((result) => ({ ...result, window }));
}

function gridJoin(join, events) {
  const windows = new Map(
    events.flatMap((event) => windowsOf(join, event.time)).map((window) => [window.start, window]),
  );
  return [...windows.values()].flatMap((window) => {
    const inside = ({ time, at }) =>
      time >= window.start && time < window.end && at <= window.end - 1 + join.lateness;
    return windowResults(join.type, window, events.filter(inside));
  });
}

function sessionJoin(join, events, late) {
  let sessions = [];
  for (const event of sortedBy(events, (each) => [each.at, -each.time, ...admissionRank(each)])) {
    const own = { start: event.time, end: event.time + (join.gap ?? event.gap), events: [event] };
    const touched = sessions.filter(
      ({ start, end }) => end >= event.at && start <= own.end && own.start <= end,
    );
    const all = [...touched, own];
    const merged = {
      start: Math.min(...all.map(({ start }) => start)),
      end: Math.max(...all.map(({ end }) => end)),
      events: all.flatMap((session) => session.events),
    };
    if (merged.end < event.at) late.push(event);
    else if (!merged.events.some((earlier) => earlier !== event && isCopyOf(join, event, earlier))) {
      sessions = [...sessions.filter((session) => !touched.includes(session)), merged];
    }
  }
  return sessions.flatMap(({ start, end, events: members }) =>
    windowResults(join.type, { start, end }, members),
  );
}

function intervalJoin(join, events) {
  const reach = join.retention ?? Number.POSITIVE_INFINITY;
  const matches = (left, right) => {
    const distance = right.time - left.time;
    if (join.kind === 'unwindowed') return Math.abs(distance) <= reach;
    const aboveLower = join.lowerExclusive ? distance > join.lower : distance >= join.lower;
    return aboveLower && (join.upperExclusive ? distance < join.upper : distance <= join.upper);
  };
  return typed(join.type, events, matches, (left, right) =>
    Math.max((left ?? right).time, (right ?? left).time),
  );
}

function tableJoin({ type, wait = 0 }, events) {
  const versions = sortedBy(ofSide(events, 'right'), (version) => [version.time, ...version.order]);
  function versionFor(left) {
    const current = versions.findLast(({ time, at }) => time <= left.time && at <= left.at);
    if (current && !current.deleted) return current;
    const coming = versions
      .slice(versions.indexOf(current) + 1)
      .filter(({ time, at, deleted }) => !deleted && time <= left.time + wait && at <= left.at + wait);
    return sortedBy(coming, (each) => [Math.max(each.at, left.at), each.time, -versions.indexOf(each)])[0];
  }
  return typed(
    type,
    events,
    (left, right) => versionFor(left) === right,
    (left) => left.time,
  );
}

/** Returns `results` as `{ key, left, right, time, window? }` by event name, and `rejects` as `{ name, reason }`. */
export function referenceJoin(join, events) {
  const keyless = events.filter((event) => event.key === null && !pads(join.type, event.side));
  const late = events.filter((event) => !keyless.includes(event) && isLate(join, event));
  const takingPart = events.filter((event) => !keyless.includes(event) && !late.includes(event));

  const groups = new Map();
  for (const event of takingPart) {
    // An event without a key is alone with its own copies.
    const name = JSON.stringify(
      event.key ?? [event.side, (join.withIds ? event.id : undefined) ?? event.name],
    );
    groups.set(name, [...(groups.get(name) ?? []), event]);
  }
  const joins = {
    tumbling: gridJoin,
    sliding: gridJoin,
    interval: intervalJoin,
    unwindowed: intervalJoin,
    asOf: tableJoin,
    latest: tableJoin,
  };
  const results = [...groups.values()].flatMap((group) => {
    const found =
      join.kind === 'session'
        ? sessionJoin(join, group, late)
        : joins[join.kind](join, firstCopies(join, group));
    return found.map((result) => ({ key: group[0].key, ...result }));
  });
  const rejects = [
    ...keyless.map(({ name }) => ({ name, reason: 'no-key' })),
    ...late.map(({ name }) => ({ name, reason: 'late' })),
  ];
  return { results, rejects };
}

/** An output record in the reference's form. */
export function inReferenceForm({ key, time, window, value }) {
  const nameOf = (side) =>
    Array.isArray(side) ? side.map((event) => event.name).sort() : (side?.name ?? null);
  return { key, left: nameOf(value.left), right: nameOf(value.right), time, ...(window && { window }) };
}

/** For comparing as multisets. */
export const sortedText = (items) => items.map((item) => JSON.stringify(item)).sort();

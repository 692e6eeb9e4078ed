import { BEFORE_ALL } from '../../shared/joins/model.js';
import { timeOfKey } from '../../shared/state/keys.js';
import { ownName } from './step-names.js';
import { LONGEST_INVOCATION_MS } from './time.js';

const NO_RUNS = { live: [], archive: [] };
const BOUNDED_KINDS = ['tumbling', 'sliding', 'interval'];

/** The name that a run's file has in the bucket, for an item that registers it or holds a part of it. */
export function fileOfItem({ pk, sk }) {
  const [kind, group, name = sk.S] = ownName(pk.S).split('#');
  return kind === 'file' || kind === 'files' ? `runs/${group}/${name}` : undefined;
}

/** Checks that nothing points to what is not there, that nothing goes while it is needed, and that the rest does go. */
export class StorageLedger {
  /** For each file that a head has named, until when it did. */
  private readonly namedUntilMs = new Map();
  private readonly lists = new Map();

  constructor(private readonly world) {}

  noteWrite(before, after) {
    const { plan, log } = this.world;
    if (after.object && !before && !this.world.object(after.object.S))
      log.fail('missing body', `A segment points to ${after.object.S}, which is not there.`);
    const getsTtl = after.pk.S.startsWith('time#') && before && !before.expiresAt && after.expiresAt;
    if (getsTtl && plan.join.bufferBy === 'time' && this.needsSegment(after))
      log.fail('deleted too soon', `The segment ${after.sk.S} got a TTL, but no run covers it.`);
    if (after.pk.S === 'control' && after.sk.S.startsWith('runs#'))
      this.noteHead(before && JSON.parse(before.state.S), JSON.parse(after.state.S));
  }

  noteDelete(name) {
    const { scheduler, log } = this.world;
    const isBody = name.startsWith('segments/');
    log.count(isBody ? 'body collected' : 'file collected');
    if (!isBody && !this.namedUntilMs.has(name)) log.count('file of a dead attempt collected');
    // An invocation may keep to the list that it began with.
    const isNeeded = isBody
      ? this.world.items().some((item) => item.object?.S === name && this.needsSegment(item))
      : this.namedUntilMs.get(name) > scheduler.nowMs() - LONGEST_INVOCATION_MS;
    if (isNeeded) log.fail('deleted too soon', `${name} is still needed.`);
  }

  /** The objects and files that no event, stored or still to come, can need. */
  garbage() {
    const { plan } = this.world;
    const groups = [...Array(plan.deployment.keyGroups).keys()];
    const passed = Math.min(
      ...groups.map((group) => Math.max(this.through('runs', group), this.lookBackStart(group))),
    );
    const files = this.world.items().flatMap((item) => fileOfItem(item) ?? []);
    const unused = [...this.world.objectNames(), ...files].filter((name) =>
      name.startsWith('segments/')
        ? timeOfKey(name.slice('segments/'.length)) <= passed
        : this.namedUntilMs.get(name) !== Number.POSITIVE_INFINITY,
    );
    // A redeploy that raises the lateness can make any run of the look-back needed again.
    const outlived = [...this.lists].flatMap(([group, { live, archive }]) =>
      [...live.filter(({ through }) => through <= this.lookBackStart(group)), ...archive].filter(
        ({ neededUntil }) => (neededUntil ?? Infinity) < this.through('frontier', group),
      ),
    );
    return [...unused, ...outlived.map(({ body }) => body), ...this.stragglers()];
  }

  /** The segments that are done with and have no TTL, but for those behind an item that TTL has yet to take. */
  private stragglers() {
    const oldest = new Map();
    for (const item of this.world.items().filter(({ pk }) => pk.S.startsWith('time#')))
      if (!(oldest.get(item.pk.S)?.sk.S < item.sk.S)) oldest.set(item.pk.S, item);
    return [...oldest.values()].flatMap((item) =>
      item.expiresAt || this.needsSegment(item) ? [] : item.sk.S,
    );
  }

  private through(kind, group) {
    const item = this.world.find('control', `${kind}#${group}`);
    return item ? JSON.parse(item.state.S).through : BEFORE_ALL;
  }

  /** At the earliest. A buffer by key has copied all that its frontier has passed. */
  private lookBackStart(group) {
    const { join, lookAheadMs } = this.world.plan;
    return this.through('frontier', group) - (join.bufferBy === 'key' ? 0 : 2 * lookAheadMs);
  }

  private needsSegment({ pk, lastAt, expiresAt }) {
    const { plan, scheduler } = this.world;
    const { bufferBy, kind, retention } = plan.join;
    if (Number(expiresAt?.N) * 1000 <= scheduler.nowMs()) return false;
    const group = pk.S.split('#')[1];
    const isBounded = BOUNDED_KINDS.includes(kind) || retention !== undefined;
    const passed = this.through(bufferBy === 'key' || isBounded ? 'frontier' : 'runs', group);
    return Number(lastAt.N) > passed;
  }

  private noteHead(before, head) {
    const { scheduler, log } = this.world;
    const { group, through } = head;
    if (head.version <= before?.version) log.fail('runs', `Version ${head.version} was given out twice.`);
    if (through < before?.through) log.fail('runs', `They covered ${before.through}, and now ${through}.`);
    if (through > this.through('frontier', group))
      log.fail('runs', `They cover ${through}, above the frontier.`);
    if (before?.claimedUntilMs && head.claimedUntilMs) log.count('claim on the runs taken over');
    if (head.list === before?.list) return;

    const list = JSON.parse(this.read(group, head.list) ?? JSON.stringify(NO_RUNS));
    const runs = [list, list.staged ?? NO_RUNS].flatMap(({ live, archive }) => [...live, ...archive]);
    const names = runs.flatMap(({ index, body }) => [index, body]);
    if (list.staged) log.count('runs staged');
    for (const name of names) this.read(group, name);
    for (const [name, untilMs] of this.namedUntilMs)
      if (name.startsWith(`runs/${group}/`))
        this.namedUntilMs.set(name, Math.min(untilMs, scheduler.nowMs()));
    for (const name of [head.list, ...names]) this.namedUntilMs.set(`runs/${group}/${name}`, Infinity);

    const old = this.lists.get(group) ?? NO_RUNS;
    this.lists.set(group, list);
    for (const sort of ['live', 'archive']) {
      const lacking = (some, others) =>
        some[sort].filter((run) => !others[sort].some(({ body }) => body === run.body));
      const [added, removed] = [lacking(list, old), lacking(old, list)];
      const isMerge = through === before.through;
      if (added.length > 0) log.count(`${sort} run written`);
      if (removed.length > 0 && !isMerge) log.count(`${sort} run dropped`);
      if (removed.length > 1 && isMerge) log.count(`${sort} runs merged`);
    }
  }

  private read(group, name) {
    const { log } = this.world;
    const part = (index) => this.world.find(`file#${group}#${name}`, `${index}`.padStart(6, '0'));
    const pieces = name?.endsWith('.object')
      ? [this.world.object(`runs/${group}/${name}`)?.bytes]
      : Array.from({ length: Number(part(0)?.parts.N ?? 1) }, (_, index) => part(index)?.bytes.B);
    if (pieces.every(Boolean)) return Buffer.concat(pieces).toString();
    log.fail('missing body', `The runs of group ${group} name ${name}, which is not there.`);
    return undefined;
  }
}

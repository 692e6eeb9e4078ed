import { dedupesInChains } from '../../../shared/joins/look-back.js';
import { isTable, type JoinEvent, type TimeRange, within } from '../../../shared/joins/model.js';
import { inAdmissionOrder } from '../../../shared/joins/order.js';
import type { Selection } from '../../../shared/state/rows.js';
import type { Run } from '../../../shared/state/runs/run-cache.js';
import type { RunEntry } from '../../../shared/state/runs/run-head.js';
import { RunWriter } from '../../../shared/state/runs/run-writer.js';
import type { StoredEvent } from '../../../shared/state/stored-event.js';
import type { DeployedJoin } from '../../deployed-join.js';
import { ALL_HASHES, type HashStretch } from '../buffers/hash-pairs.js';
import { hashTurns } from './hash-turns.js';
import { byKey, type RunView } from './run-view.js';

const BLOCKS_PER_STRETCH = 64;

/** All rows of a source whose keys' hashes lie in a stretch, and perhaps others. */
export interface Slice extends HashStretch {
  readonly selections: readonly Selection[];
}

export interface Build {
  /** The admission times of the source's events. */
  readonly range: TimeRange;
  readonly slices: AsyncIterable<Slice> | Iterable<Slice>;
  /** The runs that the source is, if it is any. */
  readonly replaces: readonly Run[];
  /** The frontier for which events must be kept. */
  readonly through: number;
  /** Whether to test each key's events against all its others, also where that is only a saving. */
  readonly sweeps: boolean;
  /** Of the claimed head. */
  readonly version: number;
  readonly sweptAtBytes: number;
}

/** The runs' rows, a stretch of hashes at a time. */
export async function* slicesOfRuns(
  { cache }: RunView,
  runs: readonly Run[],
  whole: HashStretch = ALL_HASHES,
): AsyncGenerator<Slice> {
  const cuts = runs.flatMap(({ index }) => {
    const { first, end } = index.blocksOf(whole.low, whole.high);
    return [...index.firstHashes.subarray(first, end)].filter(
      (hash, block) => block % BLOCKS_PER_STRETCH === BLOCKS_PER_STRETCH - 1 && hash > whole.low,
    );
  });
  let { low } = whole;
  for (const high of [...new Set(cuts), whole.high].sort((a, b) => a - b)) {
    const selections: Selection[] = [];
    for (const run of low < high ? runs : []) {
      while (!cache.isLocal(run)) await cache.fetch(run);
      const { first, end } = run.index.blocksOf(low, high);
      for (let block = first; block < end; block++) {
        const rows = cache.rows(run, block);
        selections.push({ run: rows, rows: [...Array(rows.count).keys()] });
      }
    }
    yield { low, high, selections };
    low = high;
  }
}

async function stored(
  { cache, files }: RunView,
  writer: RunWriter,
  { range, version, sweptAtBytes }: Build,
  life: Pick<RunEntry, 'neededUntil'> & Partial<TimeRange>,
  isLive = false,
): Promise<RunEntry[]> {
  if (writer.isEmpty) return [];
  const content = writer.finish();
  const [index, body] = [await files.write(version, content.index), await files.write(version, content.body)];
  const entry = {
    index,
    body,
    ...range,
    bytes: content.body.length,
    lastDueAt: writer.lastDueAt,
    sweptAtBytes,
    ...life,
  };
  if (isLive) cache.keep(files, entry, content);
  return [entry];
}

/** Writes what is still needed of the source as a live run, and as an archive run. Either may be empty, and is then none. */
export async function buildRuns(
  { rules, spec }: DeployedJoin,
  view: RunView,
  build: Build,
): Promise<{ live: RunEntry[]; archive: RunEntry[] }> {
  const { range, through } = build;
  const live = new RunWriter((event) => rules.dueAfter(event, through));
  const archive = new RunWriter(() => Infinity);
  const isBounded = Number.isFinite(rules.horizon(through));
  // What goes into a run is judged once and for all: whether it is a copy, and what its missing columns are.
  const { kind } = spec.shape;
  const hasLongerCopies = kind.name === 'session' && !rules.staysOpen;
  const isChained = dedupesInChains(spec.shape);
  const mustJudge = build.replaces.length === 0 && (isTable(kind) || hasLongerCopies || isChained);
  const isNeeded = (event: JoinEvent) => rules.neededUntil(event) > through;
  let neededUntil = -Infinity;

  for await (const slice of build.slices) {
    for (const turn of hashTurns(slice.selections, slice)) {
      // Such as an enrichment's left events, which would each cost a second look-up.
      if (!isChained && !turn.events.some(isNeeded)) continue;
      const isAlone = isBounded && !mustJudge;
      const others = isAlone ? [] : view.runsWith(turn).filter((run) => !build.replaces.includes(run));
      const seesAll = !isAlone && (mustJudge || build.sweeps || others.length === 0);
      const ownCount = turn.events.length;
      for (const run of seesAll ? others : []) await view.addEvents(run, turn);
      // A range that was written in stretches has other runs of the same admission times.
      const ofOthers = turn.events.slice(ownCount).filter(({ at }) => within(range, at));
      const borrowed = ofOthers.length > 0 ? new Set<JoinEvent>(ofOthers) : undefined;
      const isOwn = (event: JoinEvent) => within(range, event.at) && !borrowed?.has(event);
      const [kept, setAside]: [JoinEvent[], JoinEvent[]] = [[], []];
      for (const each of byKey(turn.events)) {
        const prepared = seesAll ? view.prepared(each, { after: through }) : undefined;
        const retained = prepared
          ? rules.retain((prepared instanceof Promise ? await prepared : prepared).events, through)
          : inAdmissionOrder(each.events).filter(isNeeded);
        const isLive =
          prepared && retained.length > 1 && rules.archive && new Set(rules.archive.live(retained, through));
        for (const event of retained)
          if (isOwn(event)) (!isLive || isLive.has(event) ? kept : setAside).push(event);
      }
      for (const event of kept) neededUntil = Math.max(neededUntil, rules.neededUntil(event));
      live.add(turn.hash, kept as StoredEvent[]);
      archive.add(turn.hash, setAside as StoredEvent[]);
    }
  }
  const archived = {
    neededUntil: rules.archive?.neededUntil(through) ?? through,
    after: through - 1,
    through,
  };
  return {
    live: await stored(view, live, build, { neededUntil: neededUntil < Infinity ? neededUntil : null }, true),
    archive: await stored(view, archive, build, archived),
  };
}

/** Archive runs are only put together: each of their events is needed for as long as its run says. */
export async function mergeArchives(view: RunView, build: Build): Promise<RunEntry[]> {
  const writer = new RunWriter(() => Infinity);
  for await (const slice of build.slices) {
    for (const { hash, events } of hashTurns(slice.selections, slice))
      writer.add(
        hash,
        byKey(events).flatMap((each) => each.events),
      );
  }
  const neededUntil = Math.max(...build.replaces.map(({ entry }) => entry.neededUntil ?? Infinity));
  return stored(view, writer, build, { neededUntil });
}

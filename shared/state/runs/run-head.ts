import { BEFORE_ALL, type TimeRange } from '../../joins/model.js';
import { CONTROL } from '../keys.js';
import type { Item, Table } from '../table.js';
import { putVersioned } from '../versioned.js';
import type { RunFiles } from './run-files.js';

/** One sorted run: those of a key group's events from a range of admission times that were still needed. */
export interface RunEntry {
  /** The names of its two files. */
  readonly index: string;
  readonly body: string;
  readonly after: number;
  readonly through: number;
  readonly bytes: number;
  /** The last due time that any of its events bears on. Null if later events decide that. */
  readonly neededUntil: number | null;
  /** When its events, left to themselves, are last due. A session's are often needless from then on. */
  readonly lastDueAt?: number | undefined;
  /** The list's `writtenBytes` when its events were last tested against all others of their keys. */
  readonly sweptAtBytes: number;
}

/** The runs so far of a range that does not fit in memory, and so is written a stretch of key hashes at a time. */
export interface StagedRuns extends TimeRange {
  readonly nextHash: number;
  readonly live: readonly RunEntry[];
  readonly archive: readonly RunEntry[];
}

export interface RunList {
  /** Oldest first. Two of them have the same admission time only for different keys. */
  readonly live: readonly RunEntry[];
  /** Events that only a late one can need, oldest first. Here a range is that of the times when they were set aside. */
  readonly archive: readonly RunEntry[];
  /** Nobody reads them until their last stretch is written. */
  readonly staged?: StagedRuns | undefined;
  /** Of all runs that were ever made from segments. */
  readonly writtenBytes: number;
  /** Files that a slow reader may still have in its list. */
  readonly retired: readonly (readonly [name: string, sinceMs: number])[];
}

export const NO_RUNS: RunList = { live: [], archive: [], writtenBytes: 0, retired: [] };

/** Says which runs a key group has. The list is a file of its own, since every survey reads this. */
export interface RunHead {
  readonly group: number;
  /** Rises with every write; 0 before the first. */
  readonly version: number;
  /** The runs have every event admitted up to here that results due above it need. It is never above the frontier. */
  readonly through: number;
  readonly list?: string | undefined;
  /** The first time at which one of the runs may no longer be needed. */
  readonly reviewAt?: number | undefined;
  readonly movedAtMs?: number | undefined;
  /** Another function is writing runs until then. That only saves work. */
  readonly claimedUntilMs?: number | undefined;
}

export const RUN_HEAD_PREFIX = 'runs#';

const keyOf = (table: Table, group: number) => ({
  pk: CONTROL,
  sk: table.named(`${RUN_HEAD_PREFIX}${group}`),
});

export function firstRunHead(group: number): RunHead {
  return { group, version: 0, through: BEFORE_ALL };
}

export function runHeadOf(item: Item): RunHead {
  return JSON.parse(item.state as string) as RunHead;
}

export async function readRunHead(table: Table, group: number): Promise<RunHead> {
  const item = await table.get(keyOf(table, group));
  return item ? runHeadOf(item) : firstRunHead(group);
}

/** Compare-and-set. Returns the new head, or nothing if another function has written since `seen`. */
export function moveRunHead(
  table: Table,
  seen: RunHead,
  changes: Partial<RunHead>,
): Promise<RunHead | undefined> {
  return putVersioned(table, keyOf(table, seen.group), seen, changes);
}

export async function readRunList(files: RunFiles, { list }: RunHead): Promise<RunList> {
  return list === undefined
    ? NO_RUNS
    : (JSON.parse(Buffer.from(await files.read(list)).toString()) as RunList);
}

export const filesOf = ({ live, archive, staged }: RunList) =>
  [...live, ...archive, ...(staged?.live ?? []), ...(staged?.archive ?? [])].flatMap(({ index, body }) => [
    index,
    body,
  ]);

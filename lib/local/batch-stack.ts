import type { PutRecordsRequestEntry } from '@aws-sdk/client-kinesis';
import { createHandlers, type Handlers } from '../../functions/handlers.js';
import type { JoinSpec } from '../../shared/definition/spec.js';
import { BEFORE_ALL, type Side, usesArrivalTime } from '../../shared/joins/model.js';
import { type Services, systemClock, type Telemetry } from '../../shared/runtime/services.js';
import { readCursors } from '../../shared/state/cursors.js';
import { keyHash } from '../../shared/state/keys.js';
import { Table } from '../../shared/state/table.js';
import type { Source } from '../../shared/streams/sequence.js';
import { Backend, LOCAL_DEPLOYMENT } from './backend.js';
import { Conduit } from './conduit.js';
import { type DeliveredRecord, lambdaEvent } from './lambda-event.js';

export interface BatchStackOptions {
  /** A side. */
  readonly shards: number;
  /** Takes output records as text. The join waits for it. */
  readonly onResults: (lines: string[]) => Promise<void>;
  readonly warn: Telemetry['warn'];
}

export interface Row {
  /** On one line, and at most 1 MiB. */
  readonly json: string;
  /** Rows with one key keep their order. */
  readonly key: string;
  /** What `lineOf` gives back for a reject of this row. */
  readonly line: number;
}

interface InputShard {
  readonly id: string;
  readonly hashKey: string;
  /** The line of each row so far. A row's sequence number is its place here, counted from 1. */
  readonly lines: number[];
  delivered: number;
  waiting: string[];
}

/** A file's rows have none of their own. */
export const FILE_PARTITION_KEY = 'file';

/** With one more row of the largest size, this still fits one put. */
const BYTES_PER_ROUND = 2 * 2 ** 20;
/** kinesalite is slow for each record and quick for each byte, so rows travel many to a record. */
const BYTES_PER_RECORD = 256 * 2 ** 10;
const INVOCATION = { getRemainingTimeInMillis: () => 900_000 };
const { streams } = LOCAL_DEPLOYMENT;

/**
 * The embedded stack for input that ends. Its poller stamps each row with its ordinal and a fixed arrival, and
 * no shard idles, so the same rows always give the same results with the same ids.
 */
export class BatchStack {
  readonly table: Table;
  private readonly handlers: Handlers;
  private readonly conduits: Record<Side, Conduit>;
  private readonly arrivalMs: number;
  private waitingBytes = 0;

  private constructor(
    spec: JoinSpec,
    private readonly backend: Backend,
    private readonly shards: Record<Side, InputShard[]>,
    options: BatchStackOptions,
  ) {
    const services = batchServices(backend, options);
    const neverIdle = (side: Side) => ({ ...spec[side], idleTimeoutMs: null });
    const timeless = { ...spec, left: neverIdle('left'), right: neverIdle('right') };
    this.handlers = createHandlers(timeless, LOCAL_DEPLOYMENT, services);
    this.table = new Table(services, LOCAL_DEPLOYMENT.tableName);
    const conduitOf = (side: Side) => new Conduit(backend, streams[side], options.shards);
    this.conduits = { left: conduitOf('left'), right: conduitOf('right') };
    // On arrival time all rows come at once, so a table is whole for every look-up. Otherwise none is `future`.
    this.arrivalMs = usesArrivalTime(spec.shape.kind) ? 0 : -BEFORE_ALL;
  }

  static async start(spec: JoinSpec, options: BatchStackOptions): Promise<BatchStack> {
    const backend = await Backend.start(options);
    const shards = { left: await inputShards(backend, 'left'), right: await inputShards(backend, 'right') };
    return new BatchStack(spec, backend, shards, options);
  }

  /** Resolves when every row is stored or rejected. */
  async send(side: Side, batches: AsyncIterable<readonly Row[]>): Promise<void> {
    const shards = this.shards[side];
    for await (const batch of batches) {
      for (const { json, key, line } of batch) {
        const shard = shards[shards.length === 1 ? 0 : keyHash(key) % shards.length] as InputShard;
        shard.waiting.push(json);
        shard.lines.push(line);
        this.waitingBytes += Buffer.byteLength(json) + 1;
        if (this.waitingBytes >= BYTES_PER_ROUND) await this.sendWaiting(side);
      }
    }
    await this.sendWaiting(side);
  }

  /** Makes every result final, and resolves when `onResults` has taken the last. */
  async flush(): Promise<void> {
    for (;;) {
      const { caughtUp, flush } = await this.handlers.watermark({ action: 'flush' }, INVOCATION);
      if (flush?.state !== 'flushed')
        throw new Error(`The flush ended as ${flush?.state}, with nothing in flight.`);
      if (caughtUp) return;
    }
  }

  /** What the ingest function has made of each side's rows. */
  async storedCounts(): Promise<Record<Side, { events: number; rejects: number }>> {
    const countsOf = async (side: Side) => {
      const facts = (await readCursors(this.table, side)).map((cursor) => cursor.facts);
      return {
        events: sum(facts.map(({ events }) => events)),
        rejects: sum(facts.flatMap(({ rejects }) => Object.values(rejects))),
      };
    };
    return { left: await countsOf('left'), right: await countsOf('right') };
  }

  lineOf(side: Side, { shardId, sequenceNumber }: Source): number | undefined {
    return this.shards[side].find(({ id }) => id === shardId)?.lines[Number(sequenceNumber) - 1];
  }

  close(): Promise<void> {
    return this.backend.close();
  }

  private async sendWaiting(side: Side): Promise<void> {
    const shards = this.shards[side];
    const records = shards.flatMap(takeRecords);
    this.waitingBytes = 0;
    if (records.length === 0) return;
    await this.conduits[side].pass(records, (shardId, batch) => {
      const shard = shards.find(({ id }) => id === shardId) as InputShard;
      const rows = batch.flatMap((record) => this.rowsIn(record, shard));
      return this.handlers.ingest(lambdaEvent(streams[side], shardId, rows));
    });
  }

  /** Each row reaches the handler as a record of its own, as `decode` and `format` expect. */
  private rowsIn({ data, partitionKey }: DeliveredRecord, shard: InputShard): DeliveredRecord[] {
    return textOf(data)
      .split('\n')
      .map((json) => ({
        sequenceNumber: String(++shard.delivered),
        partitionKey,
        data: Buffer.from(json),
        arrivalMs: this.arrivalMs,
      }));
  }
}

const sum = (counts: readonly number[]) => counts.reduce((total, count) => total + count, 0);
const textOf = (data: Uint8Array) => Buffer.from(data.buffer, data.byteOffset, data.length).toString();

function batchServices(backend: Backend, { onResults, warn }: BatchStackOptions): Services {
  const output = new Conduit(backend, streams.output, 1);
  let ticks = 0;
  return {
    dynamo: backend.dynamo,
    kinesis: {
      ...backend.kinesis,
      // Reading after each put lets a slow reader hold the join back, where results would otherwise pile up.
      putRecords: ({ Records }) =>
        output.pass(Records, (_shardId, batch) => onResults(batch.map(({ data }) => textOf(data)))),
    },
    // Rejects are filed by the clock, and this one keeps them in the order of their writing.
    clock: { ...systemClock, nowMs: () => ++ticks },
    telemetry: { metric: () => {}, warn },
    nudge: async () => {},
  };
}

async function inputShards({ kinesis }: Backend, side: Side): Promise<InputShard[]> {
  const { Shards = [] } = await kinesis.listShards({ StreamName: streams[side] });
  return Shards.map(({ ShardId, HashKeyRange }) => ({
    id: ShardId as string,
    hashKey: HashKeyRange?.StartingHashKey as string,
    lines: [],
    delivered: 0,
    waiting: [],
  }));
}

/** Packs the shard's waiting rows as JSON Lines. */
function takeRecords(shard: InputShard): PutRecordsRequestEntry[] {
  const packs: string[][] = [];
  let packBytes = Number.POSITIVE_INFINITY;
  for (const json of shard.waiting) {
    const bytes = Buffer.byteLength(json) + 1;
    if (packBytes + bytes > BYTES_PER_RECORD) {
      packs.push([]);
      packBytes = 0;
    }
    packs.at(-1)?.push(json);
    packBytes += bytes;
  }
  shard.waiting = [];
  return packs.map((pack) => ({
    Data: Buffer.from(pack.join('\n')),
    PartitionKey: FILE_PARTITION_KEY,
    ExplicitHashKey: shard.hashKey,
  }));
}

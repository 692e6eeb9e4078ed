import type { JoinSpec } from '../../shared/definition/spec.js';
import { SIDES, type Side } from '../../shared/joins/model.js';
import { DEPLOYMENT_DEFAULTS } from '../../shared/runtime/deployment.js';
import type { Services } from '../../shared/runtime/services.js';
import { MemoryStack } from '../testing/memory/stack.js';
import type { MemoryShard } from '../testing/memory/stream.js';
import { DynamoMeter } from './meter.js';
import { type GeneratedEvent, generate, type Workload } from './workload.js';

export interface MeteredOptions {
  readonly seconds: number;
  readonly shards: Readonly<Record<Side, number>>;
  readonly batchingWindowMs: number;
}

/** What one function used. */
export interface FunctionUsage {
  invocations: number;
  cpuSeconds: number;
  calls: number;
  sleptSeconds: number;
}

export interface Usage {
  readonly events: number;
  readonly results: number;
  readonly resultBytes: number;
  readonly dynamoDollars: { readonly writes: number; readonly reads: number; readonly storage: number };
  readonly ingest: FunctionUsage;
  readonly watermark: FunctionUsage;
}

const SCHEDULE_MS = 60_000;
/** A container that has seen every event needs no reads by key, which a real one has not for long. */
const COLD_START_AFTER_MS = 10_000;
/** Long enough for every timer to fire and every superseded entry to get its TTL. */
const WIND_DOWN_MS = 2 * 86_400_000;

const noUsage = (): FunctionUsage => ({ invocations: 0, cpuSeconds: 0, calls: 0, sleptSeconds: 0 });

interface Poll {
  atMs: number;
  readonly everyMs: number;
  run(): Promise<void>;
}

/** Runs the real handlers over generated traffic on a simulated clock, paced as Lambda paces them, and meters them. */
class MeteredRun {
  private readonly stack: MemoryStack;
  private readonly meter: DynamoMeter;
  private readonly usage = { events: 0, results: 0, resultBytes: 0, ingest: noUsage(), watermark: noUsage() };
  private readonly polls: Poll[] = [];
  private readonly traffic: Iterator<GeneratedEvent, undefined>;
  private upcoming: GeneratedEvent | undefined;
  private running: FunctionUsage | undefined;
  private cpuMark = process.cpuUsage();
  private isNudged = false;

  constructor(spec: JoinSpec, workload: Workload, { seconds, shards, batchingWindowMs }: MeteredOptions) {
    const deployment = { maxStayMs: DEPLOYMENT_DEFAULTS.maxStayMs };
    this.stack = new MemoryStack(spec, { deployment, intercept: (services) => this.metered(services) });
    this.meter = new DynamoMeter(this.stack.dynamo, this.stack.clock);
    const startMs = this.stack.clock.nowMs();
    this.traffic = generate(workload, startMs, seconds);
    this.upcoming = this.traffic.next().value;

    const inputs = SIDES.flatMap((side) => {
      this.stack.kinesis.createStream(side, shards[side]);
      return this.stack.stream(side).shards.map((shard) => ({ side, shard }));
    });
    for (const [index, { side, shard }] of inputs.entries()) {
      const atMs = startMs + Math.round((batchingWindowMs * (index + 1)) / inputs.length);
      this.polls.push({ atMs, everyMs: batchingWindowMs, run: () => this.deliver(side, shard) });
    }
    this.polls.push({ atMs: startMs, everyMs: SCHEDULE_MS, run: () => this.invoke('schedule') });
    this.polls.push({
      atMs: startMs + COLD_START_AFTER_MS,
      everyMs: Infinity,
      run: async () => this.stack.restart(),
    });
  }

  async run(): Promise<Usage> {
    const { clock } = this.stack;
    while (this.upcoming) await this.runUntil(clock.nowMs() + 1000);
    await this.runUntil(clock.nowMs() + (this.polls[0] as Poll).everyMs);
    this.polls.length = 0;
    for (const pauseMs of [SCHEDULE_MS, WIND_DOWN_MS]) {
      clock.advance(pauseMs);
      await this.invoke('schedule');
    }
    return { ...this.usage, dynamoDollars: this.meter.dollars() };
  }

  private async runUntil(endMs: number): Promise<void> {
    const { clock } = this.stack;
    for (;;) {
      const [poll] = this.polls.toSorted((a, b) => a.atMs - b.atMs);
      const nextMs = Math.min(poll?.atMs ?? endMs, endMs);
      for (; this.upcoming && this.upcoming.arrivalMs <= nextMs; this.upcoming = this.traffic.next().value) {
        const { side, key, arrivalMs, json } = this.upcoming;
        const stream = this.stack.stream(side);
        stream.nextSequenceNumber += sequenceStep(this.usage.events++);
        stream.append(stream.shardFor(key), { data: Buffer.from(json), partitionKey: key, arrivalMs });
      }
      clock.advance(Math.max(0, nextMs - clock.nowMs()));
      if (!poll || poll.atMs > endMs) return;
      poll.atMs += poll.everyMs;
      await poll.run();
    }
  }

  private async deliver(side: Side, shard: MemoryShard): Promise<void> {
    const hadRecords = await this.as(this.usage.ingest, () => this.stack.deliverBatch(side, shard));
    if (hadRecords) this.usage.ingest.invocations++;
    if (!this.isNudged) return;
    this.isNudged = false;
    await this.invoke('nudge');
  }

  private async invoke(action: 'nudge' | 'schedule'): Promise<void> {
    this.usage.watermark.invocations++;
    await this.as(this.usage.watermark, () => this.stack.invoke({ action }));
  }

  /** Books the CPU time and the calls of `work` to one function, or to none. */
  private async as<Result>(account: FunctionUsage | undefined, work: () => Promise<Result>): Promise<Result> {
    const outer = this.switchTo(account);
    return work().finally(() => this.switchTo(outer));
  }

  private switchTo(account: FunctionUsage | undefined): FunctionUsage | undefined {
    const { user, system } = process.cpuUsage(this.cpuMark);
    const previous = this.running;
    if (previous) previous.cpuSeconds += (user + system) / 1e6;
    this.cpuMark = process.cpuUsage();
    this.running = account;
    return previous;
  }

  private metered({ kinesis, clock, telemetry }: Services): Services {
    const counted =
      <Input, Output>(call: (input: Input) => Promise<Output>) =>
      (input: Input) => {
        if (this.running) this.running.calls++;
        return call(input);
      };
    return {
      telemetry,
      dynamo: {
        getItem: counted((input) => this.meter.api.getItem(input)),
        putItem: counted((input) => this.meter.api.putItem(input)),
        updateItem: counted((input) => this.meter.api.updateItem(input)),
        deleteItem: counted((input) => this.meter.api.deleteItem(input)),
        batchWriteItem: counted((input) => this.meter.api.batchWriteItem(input)),
        query: counted((input) => this.meter.api.query(input)),
      },
      kinesis: {
        listShards: counted(kinesis.listShards),
        getShardIterator: counted(kinesis.getShardIterator),
        getRecords: counted(kinesis.getRecords),
        putRecords: counted(async ({ Records = [] }) => {
          this.usage.results += Records.length;
          for (const { Data } of Records) this.usage.resultBytes += Data?.length ?? 0;
          return { Records: Records.map(() => ({ SequenceNumber: '1' })) };
        }),
      },
      clock: {
        nowMs: () => clock.nowMs(),
        random: () => clock.random(),
        // The rest of the world goes on while an invocation stays.
        sleep: (ms) => {
          this.usage.watermark.sleptSeconds += ms / 1000;
          return this.as(undefined, () => this.runUntil(clock.nowMs() + ms));
        },
      },
      nudge: async () => {
        this.usage.ingest.calls++;
        this.isNudged = true;
      },
    };
  }
}

/** AWS's sequence numbers rise in multiples of 2^80, so their last 25 digits or more do not compress. */
export function sequenceStep(index: number): bigint {
  return (BigInt(1 + ((index * 7919) % 97)) << 80n) - 1n;
}

export function meteredRun(spec: JoinSpec, workload: Workload, options: MeteredOptions): Promise<Usage> {
  return new MeteredRun(spec, workload, options).run();
}

import { resolve } from 'node:path';
import { callJava } from './java.js';

export type FlinkWorkload = {
  backend: 'rocksdb' | 'heap';
  /** JSON Lines, with a string `key` and `ts` in epoch milliseconds. */
  leftFile: string;
  rightFile: string;
  outOfOrdernessMs: number;
  /** Passes over the whole input that only warm the JVM. */
  warmUpPasses?: number;
  /** The fastest of these is reported, since the JIT compiler and other load only add time. */
  measuredPasses?: number;
} & ({ kind: 'tumbling'; windowMs: number } | { kind: 'interval'; lowerMs: number; upperMs: number });

export interface FlinkMeasurement {
  events: number;
  results: number;
  /** Of all the process's threads, from the first event to the last result. */
  cpuSeconds: number;
}

/**
 * Measures a DataStream join with parallelism 1, from JSON bytes in memory to JSON bytes.
 *
 * Where there is a choice, it goes Flink's way: POJO serializers, object reuse, no checkpoints, 1 GiB for
 * RocksDB, payloads copied rather than bound and printed, and no envelope around a result. One source task
 * feeds both sides in time order, and each side emits a watermark every 200 ms of event time.
 */
export function measureFlink(workload: FlinkWorkload): Promise<FlinkMeasurement> {
  return callJava(
    'kinesisjoin.benchmark.Main',
    {
      // A pass on the heap is so short that the JIT compiler needs more of them.
      warmUpPasses: workload.backend === 'heap' ? 8 : 3,
      measuredPasses: 3,
      ...workload,
      leftFile: resolve(workload.leftFile),
      rightFile: resolve(workload.rightFile),
    },
    ['-Xms2g', '-Xmx2g', '-XX:+UseG1GC'],
  );
}

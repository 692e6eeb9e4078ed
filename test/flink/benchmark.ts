import { startPasses } from '../support/passes.js';
import { javaArguments } from './java.js';

export type FlinkWorkload = {
  backend: 'rocksdb' | 'heap';
  /** JSON Lines, with a string `key` and `ts` in epoch milliseconds. */
  leftFile: string;
  rightFile: string;
  outOfOrdernessMs: number;
} & ({ kind: 'tumbling'; windowMs: number } | { kind: 'interval'; lowerMs: number; upperMs: number });

/**
 * Measures a DataStream join with parallelism 1, from the first JSON bytes in memory to the last result's.
 *
 * Where there is a choice, it goes Flink's way: POJO serializers, object reuse, no checkpoints, 1 GiB for
 * RocksDB, payloads copied rather than bound and printed, and no envelope around a result. One source task
 * feeds both sides in time order, and each side emits a watermark every 200 ms of event time.
 */
export async function startFlinkPasses(workload: FlinkWorkload, scratchFolder: string) {
  const java = await javaArguments(['-Xms2g', '-Xmx2g', '-XX:+UseG1GC'], scratchFolder);
  return startPasses('java', [...java, 'kinesisjoin.benchmark.Main', JSON.stringify(workload)]);
}

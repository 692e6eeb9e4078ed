import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';

export interface Pass {
  events: number;
  results: number;
  /** Of all the process's threads. */
  cpuSeconds: number;
}

/** A process that makes one pass over the workload for each line that it reads, and prints it as a line of JSON. */
export function startPasses(command: string, args: string[], env = process.env) {
  const child = spawn(command, args, { env, stdio: ['pipe', 'pipe', 'inherit'] });
  const ended = once(child, 'close');
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  // A process that has died is reported by `next`.
  child.stdin.on('error', () => undefined);
  return {
    async next(): Promise<Pass> {
      child.stdin.write('\n');
      const line = await lines.next();
      if (line.done)
        throw new Error(`${command} ended (${(await ended).join(' ')}) in the middle of a pass.`);
      return JSON.parse(line.value);
    },
    async stop(): Promise<void> {
      child.stdin.end();
      await ended;
    },
  };
}

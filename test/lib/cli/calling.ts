import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { main } from '../../../lib/cli/program.js';

export const jsonLines = (text: string) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** Runs a command line in this process, which is far cheaper than starting one. */
export async function call(...args: string[]) {
  const written = { stdout: '', stderr: '' };
  const spies = (['stdout', 'stderr'] as const).map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((text, done) => {
      written[name] += text;
      if (typeof done === 'function') done();
      return true;
    }),
  );
  const ownConsole = globalThis.console;
  try {
    return { code: await main(args), ...written };
  } finally {
    globalThis.console = ownConsole;
    for (const spy of spies) spy.mockRestore();
  }
}

/** Gives paths in a folder that lasts for one test, and writes text or JSON Lines there. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'kinesis-join-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return (name: string, content?: string | object[]) => {
    const path = join(folder, name);
    if (content === undefined) return path;
    writeFileSync(
      path,
      Array.isArray(content) ? content.map((row) => `${JSON.stringify(row)}\n`).join('') : content,
    );
    return path;
  };
}

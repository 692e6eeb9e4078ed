import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../../..', import.meta.url));

/** Imports the code block of a page that holds `text`, so that what is tested is what is printed. */
export async function importDocBlock(page, text) {
  const blocks = readFileSync(join(root, 'docs', page), 'utf8').matchAll(/```ts\n(.*?)```/gs);
  const [, code] = [...blocks].find(([block]) => block.includes(text));
  // Inside the checkout, where its imports resolve.
  mkdirSync(join(root, '.cache'), { recursive: true });
  const folder = mkdtempSync(join(root, '.cache', 'doc-'));
  try {
    writeFileSync(join(folder, 'block.ts'), code);
    return await import(join(folder, 'block.ts'));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

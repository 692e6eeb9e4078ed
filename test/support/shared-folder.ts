import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The path of outside material that lies beside the checkout, or nothing, with a message, if it is absent. */
export function sharedPath(name) {
  const path = fileURLToPath(new URL(`../../../shared/${name}`, import.meta.url));
  if (existsSync(path)) return path;
  console.warn(`Skipping the tests that read ../shared/${name}: it is not there.`);
  return undefined;
}

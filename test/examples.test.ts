import { readdirSync } from 'node:fs';
import { describe } from 'vitest';

// Each example has its test beside it, since `init` copies both.
for (const name of readdirSync(new URL('../examples', import.meta.url))) {
  describe(name, () => import(`../examples/${name}/join.test.ts`));
}

import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { typecheck } from '../../support/typecheck.js';

test('the type tests in types.test-d.ts hold', () => {
  expect(typecheck(fileURLToPath(new URL('tsconfig.json', import.meta.url)))).toEqual({
    status: 0,
    output: '',
  });
});

import { testJoin } from 'kinesis-join/testing';
import { expect, test } from 'vitest';
import definition from './join.js';

test('a score waits for its student, however long', async () => {
  const join = testJoin(definition);
  await join.sendRight({ studentId: 's-1', exam: 'Optics', points: 91 });
  await join.advanceClock('30d');
  expect(join.values()).toEqual([]);

  await join.sendLeft({ id: 's-1', course: 'Physics' });
  expect(join.values()).toEqual([{ course: 'Physics', exam: 'Optics', points: 91 }]);
});

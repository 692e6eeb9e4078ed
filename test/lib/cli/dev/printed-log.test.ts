import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { PrintedLog } from '../../../../lib/cli/dev/printed-log.js';
import { scratch } from '../calling.js';

test('a line that a crash cut short is dropped, and the log goes on after it', () => {
  const path = scratch()('printed.log');
  new PrintedLog(path).add('shard', '100', ['a']);
  appendFileSync(path, 'shard 2');
  const reopened = new PrintedLog(path);
  expect(reopened.placeIn('shard')).toBe('100');
  reopened.add('shard', '300', ['b']);
  const last = new PrintedLog(path);
  expect([last.placeIn('shard'), last.has('a'), last.has('b')]).toEqual(['300', true, true]);
});

test('it forgets only old ids', () => {
  const log = new PrintedLog();
  log.add(
    'shard',
    '1',
    Array.from({ length: 400_000 }, (_, index) => String(index)),
  );
  expect([log.has('199999'), log.has('200000')]).toEqual([false, true]);
});

import { expect, test } from 'vitest';
import { blobsIn, toItems } from '../../../shared/state/blob.js';

test.each([10, 1000, 20_000, 200_000])(
  'a blob of %i bytes keeps no more than that in memory',
  async (size) => {
    const content = Buffer.alloc(size, 'abc');
    const { value: blob } = await blobsIn(toItems('pk', 'name', content, {})).next();
    const read = blob.read();
    expect(read.equals(content)).toBe(true);
    expect(read.buffer.byteLength).toBeLessThan(size + 100);
  },
);

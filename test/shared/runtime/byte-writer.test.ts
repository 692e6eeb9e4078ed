import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteWriter } from '../../../shared/runtime/byte-writer.js';

const nearPowerOfTen = fc
  .tuple(fc.nat(16), fc.integer({ min: -1, max: 1 }), fc.constantFrom(1, -1))
  .map(([power, off, sign]) => sign * (10 ** power + off));
const anyUnit = fc.oneof(fc.nat(0x7f), fc.nat(0xffff)).map((code) => String.fromCharCode(code));
const part = fc.oneof(
  fc.tuple(fc.constant('number'), fc.oneof(nearPowerOfTen, fc.maxSafeInteger(), fc.double())),
  fc.tuple(
    fc.constant('text'),
    fc.oneof(fc.string({ unit: anyUnit }), fc.string({ unit: 'binary', size: 'medium' })),
  ),
  fc.tuple(fc.constant('bytes'), fc.uint8Array({ size: 'medium' })),
  fc.tuple(fc.constant('byte'), fc.nat(255)),
);
const bytesOf = ([method, value]) =>
  Buffer.from(method === 'number' ? String(value) : method === 'byte' ? [value] : value);

test('a piece is its parts, and a taken one stays so whatever is written after it', () => {
  const pieces = fc.array(fc.tuple(fc.array(part), fc.constantFrom('take', 'borrow', 'abandon')));
  const property = fc.property(fc.constantFrom(1, 8, 64, 4096), pieces, (chunkBytes, pieces) => {
    const writer = new ByteWriter(chunkBytes);
    const taken = [];
    for (const [parts, ending] of pieces) {
      writer.begin();
      for (const [method, value] of parts) writer[method](value);
      const expected = Buffer.concat(parts.map(bytesOf)).toString('hex');
      if (ending === 'borrow') expect(Buffer.from(writer.borrow()).toString('hex')).toBe(expected);
      if (ending === 'take') taken.push([writer.take(), expected]);
    }
    for (const [piece, expected] of taken) expect(Buffer.from(piece).toString('hex')).toBe(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('one huge piece does not hold its memory for good', () => {
  const writer = new ByteWriter(100);
  expect(writer.begin().text('x'.repeat(100_000)).borrow()).toHaveLength(100_000);
  expect(writer.begin().text('x').borrow().buffer.byteLength).toBe(100);
});

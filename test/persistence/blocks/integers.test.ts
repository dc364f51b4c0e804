import fc from 'fast-check';
import { expect, it } from 'vitest';
import { BitReader, BitWriter } from '../../../src/persistence/blocks/coding/bits.js';
import * as kernel from '../../../src/persistence/blocks/coding/integers.js';
import * as plain from '../../support/plain-integers.js';

const LARGEST = kernel.MAX_MAGNITUDE - 1;

/** Stretches that stand still, climb or jump about, at any size. */
const column = fc
  .record({
    unit: fc.constantFrom(1, 1, 7, 60_000),
    stretches: fc.array(
      fc.record({
        length: fc.integer({ min: 1, max: 100 }),
        slope: fc.constantFrom(0, 0, 1, -1000),
        noiseBits: fc.constantFrom(0, 0, 1, 5, 20, 31, 44, 50),
        noise: fc.infiniteStream(fc.noBias(fc.integer())),
      }),
      { minLength: 1, maxLength: 10 },
    ),
  })
  .map(({ unit, stretches }) => {
    let level = 0;
    const numbers = stretches.flatMap(({ length, slope, noiseBits, noise }) =>
      Array.from({ length }, () => {
        const offset = Math.trunc(noise.next().value * 2 ** (noiseBits - 31));
        return Math.max(Math.min(unit * ((level += slope) + offset), LARGEST), -LARGEST) + 0;
      }),
    );
    return Float64Array.from(numbers);
  });

function write({ writeIntegers }, numbers, leadingBits) {
  const bits = new BitWriter();
  bits.put(2 ** leadingBits - 1, leadingBits);
  writeIntegers(bits, numbers, numbers.length);
  bits.put(5, 3);
  return Buffer.from(bits.bytes.subarray(0, bits.end));
}

it('writes the same bits as the plain code, and reads them back', () => {
  fc.assert(
    fc.property(column, fc.integer({ min: 0, max: 16 }), (numbers, leadingBits) => {
      const bytes = write(kernel, numbers, leadingBits);
      expect(bytes.toString('hex')).toBe(write(plain, numbers, leadingBits).toString('hex'));
      for (const { readIntegers } of [kernel, plain]) {
        const [bits, found] = [new BitReader(), new Float64Array(numbers.length)];
        bits.load(bytes);
        bits.take(leadingBits);
        readIntegers(bits, found, found.length);
        expect([found.join(), bits.take(3)]).toEqual([numbers.join(), 5]);
      }
    }),
  );
});

it('refuses any bytes that the plain code refuses, and no others', () => {
  const isRefusedBy = ({ readIntegers }, bytes, length) => {
    const bits = new BitReader();
    bits.load(bytes);
    try {
      readIntegers(bits, new Float64Array(length), length);
      return false;
    } catch (error) {
      return error.constructor.name;
    }
  };
  fc.assert(
    fc.property(
      fc.uint8Array({ maxLength: 200, size: 'max' }),
      fc.integer({ min: 1, max: 70 }),
      (bytes, length) => {
        expect(isRefusedBy(kernel, bytes, length)).toBe(isRefusedBy(plain, bytes, length));
      },
    ),
  );
});

import fc from 'fast-check';
import { expect, it } from 'vitest';
import { addFloatRuns } from '../../src/store/rings/float-sums.js';

const LENGTH = 12;

it('adds runs of Floats as a plain loop does, to the last bit', () => {
  const cell = fc.option(fc.float({ min: -1e6, max: 1e6, noNaN: true }), { nil: NaN, freq: 20 });
  const run = fc.array(cell, { minLength: LENGTH, maxLength: LENGTH });
  const runs = fc.array(run, { maxLength: 27, size: 'max' });
  const property = fc.property(runs, fc.nat(4), fc.nat(4), (all, from, cut) => {
    const to = LENGTH - cut;
    const filled = () => new Float64Array(LENGTH).fill(0.1);
    const [sums, counts] = [filled(), new Float64Array(LENGTH)];
    const floats = Float32Array.from(all.toReversed().flat());
    const offsets = Int32Array.from(all, (_, n) => (all.length - 1 - n) * LENGTH);
    addFloatRuns({ floats, offsets, from, to }, sums, counts);

    const valuesAt = (i) =>
      all.map((cells) => cells[i]).filter((value) => i >= from && i < to && !Number.isNaN(value));
    expect(sums).toEqual(filled().map((start, i) => valuesAt(i).reduce((a, b) => a + b, start)));
    expect(counts).toEqual(filled().map((_, i) => valuesAt(i).length));
  });
  fc.assert(property);
});

import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CELL_SCHEME, createStore, range, T0 } from '../support/store.js';

const CONFIG = { metrics: { m: { frequency: 10 } }, 'retention-in-memory': '1d' };

/** Sends 1, 2, 3… at these offsets, and returns the first `count` cells. */
function cellsAfter(offsets, count, config = CONFIG) {
  const { put, read } = createStore(config);
  offsets.forEach((offset, index) => put('m', index + 1, T0 + offset));
  return read('m', T0, T0 + 10 * (count - 1), 10);
}

describe('a metric with a frequency', () => {
  it.each(range(10))(
    'fills three cells from samples at 0, 9 and 21 s, %i s into a step',
    (phase) => {
      expect(cellsAfter([phase, phase + 9, phase + 21], 4)).toEqual([1, 2, 3, null]);
    },
  );

  it('leaves no gap and overwrites nothing while its clock wanders by under half a step', () => {
    const wander = fc.array(fc.integer({ min: -49, max: 49 }), { maxLength: 50 });
    fc.assert(
      fc.property(fc.integer({ min: 0, max: 99 }), wander, (phase, tenths) => {
        const offsets = [0, ...tenths].map((off, step) => step * 10 + (phase + off) / 10);
        expect(cellsAfter(offsets, offsets.length)).toEqual(range(offsets.length, (n) => n + 1));
      }),
    );
  });

  it('keeps its phase over missed samples', () => {
    expect(cellsAfter([0, 10, 39, 50], 6)).toEqual([1, 2, null, null, 3, 4]);
  });

  it('takes a new phase when a restarted collector comes between the ticks', () => {
    expect(cellsAfter([0, 25, 34, 46, 54], 6)).toEqual([1, null, 2, 3, 4, 5]);
  });

  it('takes a new phase after a long silence', () => {
    expect(cellsAfter([0, 79, 91], 9).slice(7)).toEqual([2, 3]);
  });

  it('puts a late sample on its tick', () => {
    expect(cellsAfter([29, 39, 21, 8], 4)).toEqual([4, 3, 1, 2]);
  });

  it('puts a late sample in the silence between two phases on the tick that it fits', () => {
    expect(cellsAfter([0, 10, 69, 79, 59, 20, 49], 8)).toEqual([1, 2, 6, null, 7, 5, 3, 4]);
  });

  it('is unchanged by a batch sent twice, also across changes of phase', () => {
    const gaps = fc.array(
      fc.oneof(fc.integer({ min: 1, max: 14 }), fc.integer({ min: 15, max: 90 })),
      { maxLength: 30, size: 'max' },
    );
    fc.assert(
      fc.property(gaps, (gaps) => {
        const { put, read } = createStore(CONFIG);
        const send = () => {
          let time = T0;
          for (const gap of [0, ...gaps]) put('m', (time += gap) - T0, time);
          return read('m', T0, T0 + 3000, 10);
        };
        expect(send()).toEqual(send());
      }),
    );
  });

  it('rounds a repeat down when it is older than the phases remembered', () => {
    const offsets = range(100, (n) => n * 103);
    const cells = cellsAfter([...offsets, ...offsets], 1100);
    expect(offsets.map((offset) => cells[Math.floor(offset / 10)])).toEqual(
      range(100, (n) => n + 101),
    );
  });

  it('shows nothing of an earlier lap, one step at a time', () => {
    const cells = cellsAfter(
      range(7, (n) => n * 10),
      7,
      { ...CONFIG, 'retention-in-memory': '30s' },
    );
    expect(cells).toEqual([null, null, null, null, 5, 6, 7]);
  });

  it('differs from a scheme, which rounds down', () => {
    expect(cellsAfter([0, 9, 21], 3, { schemes: [CELL_SCHEME] })).toEqual([2, null, 3]);
  });
});

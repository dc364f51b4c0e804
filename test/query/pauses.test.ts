// Long rows are worked on in pieces. The results must not show where one piece ends.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { heldPeriod } from '../../src/engine/held-period.js';
import { thin } from '../../src/http/clustercockpit/thinning.js';
import { aggregateRows } from '../../src/query/consolidation.js';
import { reduceCurves } from '../../src/query/expressions/combination.js';
import { named } from '../../src/query/expressions/naming.js';
import { reduceRange, reduceRows, REDUCERS } from '../../src/query/expressions/reducers.js';
import * as sequences from '../../src/query/expressions/sequences.js';
import { reduceWindows } from '../../src/query/expressions/windows.js';
import { Grid } from '../../src/query/grid.js';
import { PIECE_ROWS, sortRows } from '../../src/query/pieces.js';
import { createStore, range, T0 } from '../support/store.js';

const PIECES = 5;
const LENGTH = PIECES * PIECE_ROWS + 7;

/** Rising by one, with a gap of one row at the start of each piece but the first. */
const rising = () =>
  Float64Array.from({ length: LENGTH }, (_, row) =>
    row > 0 && row % PIECE_ROWS === 0 ? NaN : row,
  );

it.each([
  ['differentiate', (values) => sequences.differentiate(values)],
  ['increases', (values) => sequences.increases(values)],
  ['accumulate', (values) => sequences.accumulate(values)],
  ['fillGaps', (values) => sequences.fillGaps(values, 1)],
  ['restoreDecimals', (values) => sequences.restoreDecimals(values)],
  ['interpolateGaps', (values) => sequences.interpolateGaps(values, 1)],
  ['a narrow window', (values) => reduceWindows(values, 3, REDUCERS.average, Boolean)],
  ['a wide window', (values) => reduceWindows(values, 2 * PIECE_ROWS, REDUCERS.max, Boolean)],
  ['a moving deviation', (values) => reduceWindows(values, 3, REDUCERS.stddev, Boolean)],
  ['a moving median', (values) => reduceWindows(values, 3, REDUCERS.median, Boolean)],
  ['a median', (values) => reduceRows(REDUCERS.median, values)],
  ['a sum', (values) => reduceRows(REDUCERS.sum, values)],
  ['a maximum', (values) => aggregateRows('max', values)],
  ['thinning', (values) => thin(values, 10)],
])('%s pauses in every piece', (_, start) => {
  expect([...start(rising())].length).toBeGreaterThanOrEqual(PIECES);
});

describe('across the end of a piece', () => {
  const around = (change, values = rising()) => {
    finish(change(values));
    return [...values.subarray(PIECE_ROWS - 1, PIECE_ROWS + 2)];
  };
  const steady = () => Float64Array.from({ length: LENGTH }, (_, row) => 2 * row);

  it('changes, totals and gaps carry over', () => {
    expect(around(sequences.differentiate, steady())).toEqual([2, 2, 2]);
    expect(around(sequences.increases, steady())).toEqual([2, 2, 2]);
    expect(around(sequences.accumulate, new Float64Array(LENGTH).fill(1))).toEqual(
      [0, 1, 2].map((n) => PIECE_ROWS + n),
    );
    expect(around((values) => sequences.fillGaps(values, 1))).toEqual(
      [-1, -1, 1].map((n) => PIECE_ROWS + n),
    );
  });

  it.each(Object.keys(REDUCERS))('%s is as in one go', (name) => {
    expect(finish(reduceRows(REDUCERS[name], rising()))).toBe(
      reduceRange(REDUCERS[name], rising()),
    );
  });

  it('a sort is as in one go', () => {
    const cycle = fc.array(fc.oneof(fc.integer(), fc.constant(NaN)), { minLength: 1 });
    const property = fc.property(cycle, fc.nat(LENGTH), (items, length) => {
      const values = Float64Array.from(
        { length },
        (_, row) => items[row % items.length] * (row + 1),
      );
      const expected = values.toSorted();
      expect(finish(sortRows(values)).every((y, row) => Object.is(y, expected[row]))).toBe(true);
    });
    fc.assert(property, { numRuns: 10 });
  });
});

it('the search for the oldest sample pauses in an empty ring', () => {
  const { put, store } = createStore({ schemes: [{ pattern: 'm', retentions: '1s:1d' }] });
  put('m', 1, T0);
  put('m', 1, T0 + 100_000);
  const series = [...store.root.allSeries()];
  expect([...heldPeriod(series)].length).toBeGreaterThanOrEqual(PIECES);
  expect(finish(heldPeriod(series))).toEqual({ start: T0 + 100_000, end: T0 + 100_000 });
});

it("a sum pauses between its parts' samples, both when it is made and when it is read", () => {
  const { limits } = createStore().store;
  const period = { start: T0, end: T0 };
  let askedSincePause = 0;
  function* one() {
    yield;
    return Float64Array.of(1);
  }
  const readRises = () => (askedSincePause++, one());
  const part = { ...named('m'), tags: {}, stepSec: 1, phaseSec: 0, held: period };
  const parts = range(50, () => ({ ...part, samples: { readRises } }));
  function* addRises() {
    const sum = yield* reduceCurves({ period, limits }, 'sum', parts, REDUCERS.sum);
    return yield* sum.samples.readRises(new Grid(period, 1, limits), { isRate: true });
  }

  const work = addRises();
  let step;
  do {
    askedSincePause = 0;
    step = work.next();
    expect(askedSincePause).toBeLessThanOrEqual(1);
  } while (!step.done);
  expect([...step.value]).toEqual([50]);
});

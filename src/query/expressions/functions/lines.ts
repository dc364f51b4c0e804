// The functions that sum a series up as a straight line.
import { ALL_TIME } from '../../../base/time.js';
import { ready, type Work } from '../../../base/work.js';
import type { Grid } from '../../grid.js';
import { inPieces } from '../../pieces.js';
import { readHeld, type Curve } from '../curve.js';
import {
  boolean,
  deferredSeries,
  define,
  float,
  moment,
  optional,
  reducerName,
  refuse,
  type Definition,
} from '../definition.js';
import { printArgument } from '../naming.js';
import { percentile, reduceRows, REDUCERS, type Ranking } from '../reducers.js';
import { statistic } from '../statistic.js';
import { derive, perSeries } from './derive.js';
import { constant, readByTime } from './generate.js';

export const PERCENT = float('n', [95, 50, 99]);

export const LINES: readonly Definition[] = [
  perSeries(
    'nPercentile',
    "A level line at the series' nth percentile.",
    [PERCENT],
    function* (curve, [n], scope) {
      const value = yield* statistic(scope, curve, nthPercentile(n));
      if (Number.isNaN(value)) return undefined;
      return level(curve, `nPercentile(${curve.name}, ${printArgument(n)})`, value);
    },
  ),
  perSeries(
    'aggregateLine',
    "A level line at a function of the series' values. It has three points, or else the series' step.",
    [optional(reducerName(), 'average'), optional(boolean('keepStep'), false)],
    function* (curve, [func, keepsStep], scope) {
      const value = yield* statistic(scope, curve, REDUCERS[func]);
      const line = level(curve, `aggregateLine(${curve.name}, ${printArgument(value)})`, value);
      const { stepSec, phaseSec, zone, isConstant } = keepsStep ? line : constant(scope, value);
      return {
        ...line,
        stepSec,
        phaseSec,
        zone,
        isConstant,
        unit: func === 'count' ? undefined : curve.unit,
      };
    },
  ),
  define({
    name: 'linearRegression',
    description: 'The straight line that fits the series best, in the range or between two times.',
    parameters: [
      deferredSeries(),
      optional(moment('startSourceAt')),
      optional(moment('endSourceAt')),
    ],
    *apply(scope, find, from, until) {
      const { period, limits } = scope;
      const source = { start: from?.(scope) ?? period.start, end: until?.(scope) ?? period.end };
      if (source.start > source.end) refuse('the source starts after its end');
      const lines: Curve[] = [];
      for (const curve of yield* find(source)) {
        const rows = yield* readHeld(curve, source, limits, 'avg');
        const line = rows && (yield* fitLine(rows.values, rows.grid));
        const name = `linearRegression(${curve.name}, ${source.start}, ${source.end})`;
        if (line)
          lines.push({ ...level(curve, name, NaN), isFloat: false, read: readByTime(line) });
        yield;
      }
      return lines;
    },
  }),
];

export function nthPercentile(n: number, interpolates = false): Ranking {
  if (n <= 0 || n > 100) refuse(`n is ${n}; it must be above 0, and at most 100`);
  return percentile(n, interpolates);
}

function level(curve: Curve, name: string, value: number): Curve {
  return {
    ...derive(curve, name),
    unit: curve.unit,
    cadence: undefined,
    held: ALL_TIME,
    read: ({ rowCount }) => ready(new Float64Array(rowCount).fill(value)),
  };
}

/** By least squares. Returns nothing for fewer than two values. */
function* fitLine(
  values: Float64Array,
  grid: Grid,
): Work<((timeSec: number) => number) | undefined> {
  const mean = yield* reduceRows(REDUCERS.average, values);
  // Times count from the first row and values from their mean, so that the sums keep their digits.
  let [count, times, squares, products] = [0, 0, 0, 0];
  yield* inPieces(0, values.length, (from, to) => {
    for (let row = from; row < to; row++) {
      if (Number.isNaN(values[row])) continue;
      const time = grid.timeOf(row) - grid.startSec;
      count++;
      times += time;
      squares += time * time;
      products += time * (values[row]! - mean);
    }
  });
  if (count < 2) return undefined;
  const slope = products / (squares - (times * times) / count);
  return (timeSec) => mean + slope * (timeSec - grid.startSec - times / count);
}

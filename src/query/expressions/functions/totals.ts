// The functions that add up a series' values as time goes on.
import { ALL_TIME } from '../../../base/time.js';
import { mapRows } from '../../pieces.js';
import { rowsOf } from '../curve.js';
import { interval, type Definition } from '../definition.js';
import { accumulate } from '../sequences.js';
import { changingExactly, derive, perSeries } from './derive.js';
import { intervalsOf } from './intervals.js';

export const TOTALS: readonly Definition[] = [
  perSeries('integral', 'The sum of all values from the start of the range.', [], (curve) => ({
    ...derive(curve, `integral(${curve.name})`),
    ...changingExactly(curve, () => 'sum', accumulate),
  })),
  perSeries(
    'integralByInterval',
    'The same, but from 0 again after each interval, counted from the start of the range.',
    [interval('intervalUnit', ['1h', '1d', '1w'])],
    (curve, [{ text, seconds }], scope) => {
      const { period, limits } = scope;
      const intervals = rowsOf(intervalsOf(scope, Math.abs(seconds), period.start), period, limits);
      return {
        ...derive(curve, `integralByInterval(${curve.name},'${text}')`),
        held: ALL_TIME,
        ...changingExactly(
          curve,
          () => 'sum',
          (values, grid) => {
            let [total, endSec] = [0, -Infinity];
            return mapRows(values, (value, row) => {
              // The row that the range starts in belongs to the first interval.
              const timeSec = row === 0 ? grid.period.start : grid.timeOf(row);
              if (timeSec >= endSec) {
                total = 0;
                endSec = intervals.timeOf(intervals.rowAt(timeSec) + 1);
              }
              return (total += value || 0);
            });
          },
        ),
      };
    },
  ),
];

import type { Work } from '../../../base/work.js';
import type { Sample } from '../../descriptions.js';
import type { Grid } from '../../grid.js';
import { mapRows } from '../../pieces.js';
import { each, gridOf, type Consolidation, type Curve } from '../curve.js';
import { define, integerOrInfinity, optional, series } from '../definition.js';
import { REDUCERS } from '../reducers.js';
import { fillGaps } from '../sequences.js';
import { butSum, derive } from './derive.js';

/** How far back the value before the range is looked for, where the samples cannot be asked for it. */
const LOOKBACK_ROWS = 1024;

export const KEEP_LAST_VALUE = define({
  name: 'keepLastValue',
  description: 'Fills each gap of at most so many points with the value before it.',
  parameters: [series(), optional(integerOrInfinity('limit'), Infinity)],
  apply: (_, curves, maxGap) =>
    each(curves, (curve) => ({
      ...derive(curve, `keepLastValue(${curve.name})`),
      unit: curve.unit,
      held: {
        start: curve.held.start,
        end: curve.held.end + (Math.max(0, maxGap) + 1) * curve.stepSec,
      },
      // A value that is held is a state, such as a door's, and the average of 0 and 1 is neither.
      defaultReducer: curve.cadence ? REDUCERS.last : undefined,
      samples: curve.samples && { readRises: curve.samples.readRises },
      read: (grid, consolidation) => readFilled(curve, grid, consolidation, maxGap),
    })),
});

function* readFilled(
  curve: Curve,
  grid: Grid,
  consolidation: Consolidation,
  maxGap: number,
): Work<Float64Array> {
  const isState = curve.cadence === 'irregular';
  const values = yield* curve.read(grid, isState ? 'last' : butSum(consolidation));
  const before = curve.cadence && (yield* lastBefore(curve, grid));
  yield* fillGaps(
    values,
    maxGap,
    before && { row: Math.min(-1, grid.rowAt(before.timeSec)), value: before.value },
  );
  if (!isState || (consolidation !== 'min' && consolidation !== 'max')) return values;

  // Within a row, a state has the value with which it came in, and that of each of its samples.
  const extremes = yield* curve.read(grid, consolidation);
  return yield* mapRows(extremes, (extreme, row) => {
    if (Number.isNaN(extreme)) return values[row]!;
    const entering = values[row - 1] ?? before?.value ?? NaN;
    return Number.isNaN(entering) ? extreme : Math[consolidation](entering, extreme);
  });
}

function* lastBefore(curve: Curve, { period, limits }: Grid): Work<Sample | undefined> {
  if (curve.samples?.readLastBefore) return yield* curve.samples.readLastBefore(period.start);
  const end = Math.min(period.start - 1, curve.held.end);
  const rowCount = Math.min(LOOKBACK_ROWS, limits.rows);
  const start = Math.max(curve.held.start, end - (rowCount - 1) * curve.stepSec);
  if (start > end) return undefined;
  const earlier = gridOf(curve, { start, end }, limits);
  const values = yield* curve.read(earlier, 'last');
  const row = values.findLastIndex((value) => !Number.isNaN(value));
  return row < 0 ? undefined : { timeSec: earlier.timeOf(row), value: values[row]! };
}

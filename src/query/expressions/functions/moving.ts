// The functions of a window that moves along a series.
import { withArrays } from '../../../base/memory-meter.js';
import type { Work } from '../../../base/work.js';
import { mapRows } from '../../pieces.js';
import { readPart } from '../combination.js';
import { gridOf, type Consolidation, type Curve } from '../curve.js';
import {
  float,
  integer,
  integerOrInterval,
  optional,
  reducerName,
  refuse,
  type Definition,
  type Interval,
} from '../definition.js';
import { reduceRows, REDUCERS, type ReducerName } from '../reducers.js';
import { restoreDecimals } from '../sequences.js';
import { reduceWindows, SERIES_BYTES_PER_ROW, WINDOW_BYTES_PER_ROW } from '../windows.js';
import { derive, perSeries } from './derive.js';

/** A number of points, or a time. */
type Window = number | Interval;

const WINDOW = integerOrInterval('windowSize', [5, 10, '5min', '1hour']);
const SHARE = optional(float('xFilesFactor'));

export const MOVING: readonly Definition[] = [
  perSeries(
    'movingWindow',
    'A function of so many points, or of so much time, before each point. ' +
      'xFilesFactor is the share of them that must have a value.',
    [WINDOW, optional(reducerName(), 'average'), SHARE],
    (curve, [window, func, leastShare]) => moving(curve, window, func, leastShare),
  ),
  ...(['average', 'sum', 'min', 'max', 'median'] as const).map((func) =>
    perSeries(
      nameFor(func),
      `\`movingWindow\` with \`${func}\`.`,
      [WINDOW, SHARE],
      (curve, [window, leastShare]) => moving(curve, window, func, leastShare),
    ),
  ),
  perSeries(
    'exponentialMovingAverage',
    'An average of the points before, in which each new one has the weight 2 / (windowSize + 1). ' +
      'As in Graphite, a time counts in seconds there.',
    [WINDOW],
    (curve, [window]) => {
      const weight = 2 / ((typeof window === 'number' ? window : Math.abs(window.seconds)) + 1);
      return afterWindow(curve, 'exponentialMovingAverage', window, 'avg', (values, width) =>
        smooth(values, width, Math.min(weight, 1)),
      );
    },
  ),
  perSeries(
    'stdev',
    "The standard deviation of the range's last so many points, up to and with each point. " +
      'windowTolerance is the share of them that must have a value.',
    [integer('points', [10, 60]), optional(float('windowTolerance'), 0.1)],
    (curve, [points, leastShare]) => ({
      ...derive(curve, `stdev(${curve.name},${widthOf(curve, points)})`),
      unit: curve.unit,
      held: { start: curve.held.start, end: curve.held.end + points * curve.stepSec },
      *read(grid) {
        const values = yield* curve.read(grid, 'avg');
        if (curve.isFloat) yield* restoreDecimals(values);
        const width = Math.min(points, values.length);
        const work = deviationsUpToEach(values, width, (count) => count / points >= leastShare);
        return yield* withArrays(bytesFor(values.length + width, width), work);
      },
    }),
  ),
];

function nameFor(func: ReducerName): string {
  return `moving${func[0]!.toUpperCase()}${func.slice(1).toLowerCase()}`;
}

function widthOf({ stepSec }: Curve, window: Window): number {
  if (typeof window !== 'number')
    return Math.max(1, Math.floor(Math.abs(window.seconds) / stepSec));
  return window < 1 ? refuse('the window needs at least 1 point') : window;
}

function bytesFor(rowCount: number, width: number): number {
  return SERIES_BYTES_PER_ROW * rowCount + WINDOW_BYTES_PER_ROW * width;
}

function moving(
  curve: Curve,
  window: Window,
  func: ReducerName,
  leastShare = curve.xFilesFactor ?? 0,
): Curve {
  const reducer = REDUCERS[func];
  const moved = afterWindow(curve, nameFor(func), window, reducer.consolidation, (values, width) =>
    reduceWindows(values, width, reducer, (count) => count / width >= leastShare),
  );
  return func === 'count' ? { ...moved, unit: undefined } : moved;
}

/** It reads from before the period, so that the first points have their whole window too. */
function afterWindow(
  curve: Curve,
  name: string,
  window: Window,
  consolidation: Consolidation,
  reduce: (values: Float64Array, width: number) => Work<Float64Array>,
): Curve {
  const width = widthOf(curve, window);
  const size = typeof window === 'number' ? window : `"${window.text}"`;
  return {
    ...derive(curve, `${name}(${curve.name},${size})`),
    unit: curve.unit,
    held: { start: curve.held.start, end: curve.held.end + width * curve.stepSec },
    *read(grid) {
      const longer = gridOf(curve, { ...grid.period, start: grid.timeOf(-width) }, grid.limits);
      const values = yield* readPart(curve, longer, consolidation);
      return yield* withArrays(bytesFor(values.length, width), reduce(values, width));
    },
  };
}

/** Starts from the average of the first `width` values, or else from the first value after them. */
function* smooth(values: Float64Array, width: number, weight: number): Work<Float64Array> {
  let average = yield* reduceRows(REDUCERS.average, values.subarray(0, width));
  return yield* mapRows(values.slice(width - 1, -1), (value, row) => {
    if (row === 0) return average;
    if (Number.isNaN(value)) return NaN;
    average = Number.isNaN(average) ? value : weight * value + (1 - weight) * average;
    return average;
  });
}

function* deviationsUpToEach(
  values: Float64Array,
  width: number,
  isEnough: (count: number) => boolean,
): Work<Float64Array> {
  const padded = new Float64Array(values.length + width).fill(NaN);
  padded.set(values, width - 1);
  return yield* reduceWindows(padded, width, REDUCERS.stddev, isEnough);
}

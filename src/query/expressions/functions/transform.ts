import { withArrays } from '../../../base/memory-meter.js';
import { ALL_TIME, ceilTo } from '../../../base/time.js';
import type { Work } from '../../../base/work.js';
import { Grid } from '../../grid.js';
import { mapRows } from '../../pieces.js';
import { readPart, reduceCurves, remembered } from '../combination.js';
import { each, gridOf, readOnto, type Curve, type SampleAccess } from '../curve.js';
import {
  boolean,
  choice,
  define,
  float,
  integerOrInterval,
  interval,
  optional,
  refuse,
  series,
  type Definition,
  type Interval,
} from '../definition.js';
import { named, printArgument } from '../naming.js';
import { REDUCER_NAMES, REDUCERS } from '../reducers.js';
import { accumulate, averageWindows, restoreDecimals } from '../sequences.js';
import { butSum, changing, derive, linearSamples, mirrored } from './derive.js';
import { KEEP_LAST_VALUE } from './keep-last-value.js';
import { RISES } from './rises.js';

const CONSOLIDATIONS = [
  'sum',
  'average',
  'avg',
  'avg_zero',
  'min',
  'max',
  'first',
  'last',
] as const;

export const TRANSFORM: readonly Definition[] = [
  define({
    name: 'scale',
    description: 'Multiplies each value.',
    parameters: [series(), float('factor')],
    apply: (_, curves, factor) =>
      each(curves, (curve) => ({
        ...derive(curve, `scale(${curve.name},${printArgument(factor)})`),
        isFloat: curve.isFloat && Math.abs(factor) > 1e-20,
        defaultReducer: curve.defaultReducer,
        samples: linearSamples(curve, factor, 0),
        isConstant: curve.isConstant,
        read: changing(curve, factor < 0 ? mirrored : (consolidation) => consolidation, (values) =>
          mapRows(values, (value) => value * factor),
        ),
      })),
  }),
  define({
    name: 'offset',
    description: 'Adds a number to each value.',
    parameters: [series(), float('factor')],
    apply: (_, curves, amount) =>
      each(curves, (curve) => ({
        ...derive(curve, `offset(${curve.name},${printArgument(amount)})`),
        isFloat: false,
        isConstant: curve.isConstant,
        defaultReducer: curve.defaultReducer,
        samples: linearSamples(curve, 1, amount),
        read: changing(curve, butSum, function* (values) {
          if (curve.isFloat) yield* restoreDecimals(values);
          yield* mapRows(values, (value) => value + amount);
        }),
      })),
  }),
  define({
    name: 'absolute',
    description: 'Each value without its sign.',
    parameters: [series()],
    apply: (_, curves) =>
      each(curves, (curve) => ({
        ...derive(curve, `absolute(${curve.name})`),
        unit: curve.unit,
        isConstant: curve.isConstant,
        *read(grid, consolidation) {
          const values = yield* curve.read(grid, consolidation === 'max' ? 'max' : 'avg');
          yield* mapRows(values, (value) => Math.abs(value));
          if (consolidation !== 'max' || !curve.source) return values;
          const lows = yield* curve.read(grid, 'min');
          return yield* mapRows(values, (value, row) => Math.max(value, Math.abs(lows[row]!)));
        },
      })),
  }),
  ...RISES,
  define({
    name: 'integral',
    description: 'The sum of all values from the start of the range.',
    parameters: [series()],
    apply: (_, curves) =>
      each(curves, (curve) => ({
        ...derive(curve, `integral(${curve.name})`),
        isFloat: false,
        read: changing(
          curve,
          () => 'sum',
          function* (values) {
            if (curve.isFloat) yield* restoreDecimals(values);
            yield* accumulate(values);
          },
        ),
      })),
  }),
  define({
    name: 'movingAverage',
    description:
      'The average of so many points, or of so much time, before each point. ' +
      'xFilesFactor is the share of them that must have a value.',
    parameters: [
      series(),
      integerOrInterval('windowSize', [5, 10, '5min', '1hour']),
      optional(float('xFilesFactor')),
    ],
    apply(_, curves, window, leastShare = 0) {
      if (typeof window === 'number' && window < 1) refuse('the window needs at least 1 point');
      return each(curves, (curve) => movingAverage(curve, window, leastShare));
    },
  }),
  define({
    name: 'summarize',
    description: 'One value for each interval, counted from 1970 in UTC or else from the start.',
    parameters: [
      series(),
      interval('intervalString', ['10min', '1h', '1d']),
      optional(choice('func', 'aggFunc', REDUCER_NAMES), 'sum'),
      optional(boolean('alignToFrom'), false),
    ],
    apply({ period, limits }, curves, { text, seconds: stepSec }, func, alignsToStart) {
      if (stepSec < 1) refuse('the interval must be at least a second');
      const rest = `"${text}", "${func}"${alignsToStart ? ', true' : ''}`;
      return each(curves, (curve) => {
        const first = gridOf(curve, { start: period.start, end: period.start }, limits);
        return {
          ...derive(curve, `summarize(${curve.name}, ${rest})`),
          unit: func === 'count' ? undefined : curve.unit,
          stepSec,
          phaseSec: alignsToStart ? (curve.samples ? period.start : first.startSec) % stepSec : 0,
          // A row of the series counts where it starts, which can be before its first sample.
          held: { start: curve.held.start - curve.stepSec, end: curve.held.end },
          cadence: undefined,
          read: (grid) => readOnto(curve, grid, REDUCERS[func]),
        };
      });
    },
  }),
  define({
    name: 'timeShift',
    description: 'The series as it was so long ago, or with a plus sign, so much later.',
    parameters: [
      series(),
      interval('timeShift', ['1h', '1d', '7d']),
      optional(boolean('resetEnd'), true),
      optional(boolean('alignDst'), false),
    ],
    shift: (_, shift) => secondsOf(shift),
    apply: (_, curves, shift) => each(curves, (curve) => timeShift(curve, shift)),
  }),
  KEEP_LAST_VALUE,
  define({
    name: 'transformNull',
    description: 'A number in place of each null; with other series, only where one has a value.',
    parameters: [series(), optional(float('default'), 0), optional(series('referenceSeries'))],
    *apply(scope, curves, filler, references) {
      const isBound = references !== undefined && references.length > 0;
      const any =
        isBound && remembered(scope, yield* reduceCurves(scope, '', references, REDUCERS.first));
      const rest = `${printArgument(filler)}${isBound ? ',referenceSeries' : ''}`;
      return yield* each(curves, (curve) => ({
        ...derive(curve, `transformNull(${curve.name},${rest})`),
        unit: curve.unit,
        defaultReducer: curve.defaultReducer,
        held: ALL_TIME,
        *read(grid, consolidation) {
          const values = yield* curve.read(grid, consolidation);
          const present = any ? yield* readPart(any, grid) : undefined;
          const isGap = (row: number): boolean =>
            Number.isNaN(values[row]) && !Number.isNaN(present?.[row]);
          return yield* mapRows(values, (value, row) => (isGap(row) ? filler : value));
        },
      }));
    },
  }),
  define({
    name: 'consolidateBy',
    description: 'How several points become one where a graph has no room for all.',
    parameters: [series(), choice('consolidationFunc', 'string', CONSOLIDATIONS)],
    apply: (_, curves, func) =>
      each(curves, (curve) => ({
        ...curve,
        ...named(`consolidateBy(${curve.name},"${func}")`),
        consolidateBy: REDUCERS[func],
      })),
  }),
];

/** It reads from before the period, so that the first points have their whole window too. */
function movingAverage(curve: Curve, window: number | Interval, leastShare: number): Curve {
  const { stepSec, held } = curve;
  const isPoints = typeof window === 'number';
  const width = isPoints ? window : Math.max(1, Math.floor(Math.abs(window.seconds) / stepSec));
  function* read({ period, startSec, limits }: Grid): Work<Float64Array> {
    const longer = gridOf(curve, { ...period, start: startSec - width * stepSec }, limits);
    const values = yield* readPart(curve, longer);
    // Beside the values, it holds a sum and a count for each row of the window.
    const bytes = values.byteLength + 12 * width;
    return yield* withArrays(bytes, averageWindows(values, width, leastShare));
  }
  return {
    ...derive(curve, `movingAverage(${curve.name},${isPoints ? window : `"${window.text}"`})`),
    unit: curve.unit,
    held: { start: held.start, end: held.end + width * stepSec },
    read,
  };
}

function secondsOf({ text, seconds }: Interval): number {
  return /^\d/.test(text) ? -seconds : seconds;
}

function timeShift(curve: Curve, shift: Interval): Curve {
  const shiftSec = ceilTo(secondsOf(shift), curve.stepSec);
  return {
    ...derive(curve, `timeShift(${curve.name}, "${shift.text.replace(/^(?=\d)/, '-')}")`),
    origin: curve.origin,
    defaultReducer: curve.defaultReducer,
    samples: curve.samples && shiftedSamples(curve.samples, shiftSec),
    unit: curve.unit,
    held: { start: curve.held.start - shiftSec, end: curve.held.end - shiftSec },
    read({ period: { start, end }, limits }, consolidation) {
      return curve.read(
        gridOf(curve, { start: start + shiftSec, end: end + shiftSec }, limits),
        consolidation,
      );
    },
  };
}

function shiftedSamples(samples: SampleAccess, shiftSec: number): SampleAccess {
  const { readRows, readRises, readLastBefore } = samples;
  const shifted = ({ period: { start, end }, startSec, stepSec, limits }: Grid): Grid =>
    new Grid(
      { start: start + shiftSec, end: end + shiftSec },
      stepSec,
      limits,
      startSec + shiftSec,
    );
  return {
    readRows: (grid, func) => readRows?.(shifted(grid), func),
    readRises: (grid, options) => readRises?.(shifted(grid), options),
    readLastBefore:
      readLastBefore &&
      function* (timeSec) {
        const sample = yield* readLastBefore(timeSec + shiftSec);
        return sample && { ...sample, timeSec: sample.timeSec - shiftSec };
      },
  };
}

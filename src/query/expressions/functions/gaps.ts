// The functions that give nulls a value.
import { ALL_TIME } from '../../../base/time.js';
import { mapRows } from '../../pieces.js';
import { readPart, reduceCurves, remembered } from '../combination.js';
import { each } from '../curve.js';
import {
  define,
  float,
  integerOrInfinity,
  optional,
  series,
  type Definition,
} from '../definition.js';
import { printArgument } from '../naming.js';
import { REDUCERS } from '../reducers.js';
import { interpolateGaps } from '../sequences.js';
import { butSum, changing, derive, perSeries } from './derive.js';
import { KEEP_LAST_VALUE } from './keep-last-value.js';

export const GAPS: readonly Definition[] = [
  KEEP_LAST_VALUE,
  perSeries(
    'interpolate',
    'Fills each gap of at most so many points with a straight line.',
    [optional(integerOrInfinity('limit'), Infinity)],
    (curve, [maxGap]) => ({
      ...derive(curve, `interpolate(${curve.name})`),
      unit: curve.unit,
      read: changing(curve, butSum, (values) => interpolateGaps(values, maxGap)),
    }),
  ),
  define({
    name: 'transformNull',
    description: 'A number in place of each null; with other series, only where one has a value.',
    parameters: [series(), optional(float('default'), 0), optional(series('referenceSeries'))],
    *apply(scope, curves, filler, references) {
      const isBound = references !== undefined && references.length > 0;
      const any =
        isBound && remembered(scope, yield* reduceCurves(scope, '', references, REDUCERS.first, 0));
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
  perSeries('isNonNull', '1 for each value, and 0 for each null.', [], (curve) => ({
    ...derive(curve, `isNonNull(${curve.name})`),
    held: ALL_TIME,
    read: changing(
      curve,
      () => 'avg',
      (values) => mapRows(values, (value) => Number(!Number.isNaN(value))),
    ),
  })),
];

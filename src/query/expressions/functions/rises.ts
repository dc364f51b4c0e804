// The functions that give a series' change: from its raw samples where it has those, else from its rows.
import { ALL_TIME, type Period } from '../../../base/time.js';
import type { Work } from '../../../base/work.js';
import { decimalDifference, type RiseOptions } from '../../counters.js';
import type { Grid } from '../../grid.js';
import { mapRows } from '../../pieces.js';
import { each, gridOf, type Curve } from '../curve.js';
import { define, float, optional, series, type Definition, type Scope } from '../definition.js';
import { REDUCERS } from '../reducers.js';
import { differentiate, increases, markChanges, restoreDecimals } from '../sequences.js';
import { changing, derive, perSeries } from './derive.js';

export const RISES: readonly Definition[] = [
  define({
    name: 'derivative',
    description: 'The change from the value before.',
    parameters: [series()],
    apply: (scope, curves) =>
      each(curves, (curve) => {
        const derived = derive(curve, `derivative(${curve.name})`);
        // The rows of an irregular series seldom have a value in the row before.
        const options = { isRate: false, keepsFalls: true };
        const exact = curve.cadence === 'irregular' && fromSamples(scope, curve, derived, options);
        if (exact) return exact;
        function* change(values: Float64Array): Work {
          if (curve.isFloat) yield* restoreDecimals(values);
          yield* differentiate(values, curve.cadence && decimalDifference);
        }
        return { ...derived, read: changing(curve, () => 'avg', change) };
      }),
  }),
  counter('nonNegativeDerivative', false, "A counter's rise from the value before."),
  counter('perSecond', true, "A counter's rise in a second."),
  perSeries('changed', '1 where a value differs from the last one, and else 0.', [], (curve) => ({
    ...derive(curve, `changed(${curve.name})`),
    held: ALL_TIME,
    read: changing(curve, () => 'last', markChanges),
  })),
];

function counter(name: string, isRate: boolean, what: string): Definition {
  return define({
    name,
    description: `${what} A fall gives null, unless the value at which it wraps or restarts is given.`,
    parameters: [series(), optional(float('maxValue')), optional(float('minValue'))],
    apply: (scope, curves, max, min) =>
      each(curves, (curve) => {
        const derived = derive(curve, `${name}(${curve.name})`);
        const exact = fromSamples(scope, curve, derived, { isRate, max, min });
        if (exact) return exact;
        function* change(values: Float64Array, grid: Grid): Work {
          if (curve.isFloat) yield* restoreDecimals(values);
          yield* increases(values, max, min);
          if (isRate) yield* mapRows(values, (rise, row) => rise / grid.widthOf(row));
        }
        return { ...derived, read: changing(curve, () => 'counter', change) };
      }),
  });
}

/** Returns nothing if the curve's samples cannot tell. */
function fromSamples(
  { period, limits }: Scope,
  curve: Curve,
  derived: Curve,
  options: RiseOptions,
): Curve | undefined {
  const readRises = curve.samples?.readRises;
  const anyPeriod: Period = { start: period.start, end: period.start };
  // Making a generator does no work, and tells whether it can answer.
  if (!readRises?.(gridOf(curve, anyPeriod, limits), options)) return undefined;
  // A wider row has the average rate, and the whole rise.
  const natural = options.isRate ? 'avg' : 'sum';
  return {
    ...derived,
    // Each row between two samples has a value, however irregular those are.
    cadence: 'steady',
    defaultReducer: REDUCERS[natural],
    samples: {
      readRows: (grid, func) => (func === natural ? readRises(grid, options) : undefined),
    },
    read: (grid) => readRises(grid, options)!,
  };
}

// The functions that compute each value from that value alone.
import { mapRows } from '../../pieces.js';
import type { Curve } from '../curve.js';
import { float, integer, optional, refuse, type Definition } from '../definition.js';
import { printArgument } from '../naming.js';
import { power, REDUCERS } from '../reducers.js';
import { statistic } from '../statistic.js';
import {
  butSum,
  changing,
  changingExactly,
  derive,
  linearSamples,
  mapValues,
  mirrored,
  perSeries,
} from './derive.js';

export const ARITHMETIC: readonly Definition[] = [
  perSeries('scale', 'Multiplies each value.', [float('factor')], (curve, [factor]) => ({
    ...derive(curve, `scale(${curve.name},${printArgument(factor)})`),
    isFloat: curve.isFloat && Math.abs(factor) > 1e-20,
    defaultReducer: curve.defaultReducer,
    samples: linearSamples(curve, factor, 0),
    isConstant: curve.isConstant,
    read: changing(curve, factor < 0 ? mirrored : (consolidation) => consolidation, (values) =>
      mapRows(values, (value) => value * factor),
    ),
  })),
  perSeries(
    'scaleToSeconds',
    'Turns an amount in each step into the amount in so many seconds.',
    [float('seconds')],
    (curve, [seconds]) => ({
      ...derive(curve, `scaleToSeconds(${curve.name},${Math.trunc(seconds)})`),
      ...changingExactly(
        curve,
        () => 'sum',
        (values, grid) => mapRows(values, (value, row) => (value * seconds) / grid.widthOf(row)),
      ),
    }),
  ),
  perSeries('offset', 'Adds a number to each value.', [float('factor')], (curve, [amount]) =>
    offset(curve, `offset(${curve.name},${printArgument(amount)})`, amount),
  ),
  perSeries('add', 'The same as `offset`.', [float('constant')], (curve, [amount]) =>
    offset(curve, `add(${curve.name},${Math.trunc(amount)})`, amount),
  ),
  perSeries(
    'offsetToZero',
    "Takes the series' minimum off each value.",
    [],
    function* (curve, _, scope) {
      const min = yield* statistic(scope, curve, REDUCERS.min);
      return { ...offset(curve, `offsetToZero(${curve.name})`, -min), unit: curve.unit };
    },
  ),
  perSeries('minMax', 'Scales the series to run from 0 to 1.', [], function* (curve, _, scope) {
    const min = yield* statistic(scope, curve, REDUCERS.min);
    const range = (yield* statistic(scope, curve, REDUCERS.max)) - min;
    return mapValues(
      curve,
      `minMax(${curve.name})`,
      (value) => (range ? (value - min) / range : 0),
      butSum,
    );
  }),
  perSeries('absolute', 'Each value without its sign.', [], (curve) => ({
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
  perSeries(
    'round',
    'Rounds to so many decimals, or to a whole number. A half goes to the even digit.',
    [optional(integer('precision'))],
    (curve, [digits]) => {
      const name = `round(${curve.name}${digits === undefined ? '' : `,${printArgument(digits)}`})`;
      return {
        ...mapValues(curve, name, (value) => round(value, digits ?? 0), butSum),
        unit: curve.unit,
      };
    },
  ),
  perSeries('pow', 'Raises each value to a power.', [float('factor')], (curve, [exponent]) =>
    mapValues(curve, `pow(${curve.name},${printArgument(exponent)})`, (value) =>
      power(value, exponent),
    ),
  ),
  perSeries(
    'log',
    'The logarithm of each value.',
    [optional(float('base'), 10)],
    (curve, [base]) => {
      if (base <= 0 || base === 1) refuse(`the base is ${base}; it must be above 0, and not 1`);
      // Dividing two natural logarithms would give 2.9999999999999996 for 1000.
      const log = base === 10 ? Math.log10 : (value: number) => Math.log2(value) / Math.log2(base);
      return mapValues(curve, `log(${curve.name}, ${base})`, log, base > 1 ? butSum : undefined);
    },
  ),
  formula('squareRoot', 'The square root of each value.', Math.sqrt, butSum),
  formula('invert', '1 divided by each value.', (value) => 1 / value),
  formula('exp', 'e to the power of each value.', Math.exp, butSum),
  formula(
    'sigmoid',
    '1 / (1 + e^−x) of each value.',
    (value) => 1 / (1 + Math.exp(-value)),
    butSum,
  ),
  formula(
    'logit',
    'ln(x / (1 − x)) of each value.',
    (value) => Math.log(value / (1 - value)),
    butSum,
  ),
];

function formula(
  name: string,
  description: string,
  map: (value: number) => number,
  ask?: typeof butSum,
): Definition {
  return perSeries(name, description, [], (curve) =>
    mapValues(curve, `${name}(${curve.name})`, map, ask),
  );
}

function offset(curve: Curve, name: string, amount: number): Curve {
  return {
    ...mapValues(curve, name, (value) => value + amount, butSum),
    defaultReducer: curve.defaultReducer,
    samples: linearSamples(curve, 1, amount),
  };
}

function round(value: number, digits: number): number {
  const scale = 10 ** Math.abs(digits);
  const scaled = digits < 0 ? value / scale : value * scale;
  // A double that is so large has no further digits.
  if (!(Math.abs(scaled) < 2 ** 52)) return value;
  const isHalf = Math.abs(scaled % 1) === 0.5;
  // The double for 6.35 is a little less than that, and only the product has made it a half.
  if (isHalf && digits > 0 && digits <= 100 && !Number.isInteger(value * 2 ** (digits + 1))) {
    return Number(value.toFixed(digits));
  }
  const whole = isHalf ? 2 * Math.round(scaled / 2) : Math.round(scaled);
  return digits < 0 ? whole * scale : whole / scale;
}

// How a function of one series makes its curve from that series' curve.
import type { Work } from '../../../base/work.js';
import type { Grid } from '../../grid.js';
import { mapRows } from '../../pieces.js';
import type { Consolidation, Curve, SampleAccess } from '../curve.js';
import {
  define,
  series,
  type Definition,
  type Parameter,
  type Scope,
  type Values,
} from '../definition.js';
import { named } from '../naming.js';
import { restoreDecimals } from '../sequences.js';

/**
 * Defines a function that makes one curve of each series. `parameters` are those after the series.
 * `make` is a generator if it must read values first, and that may return nothing to drop a series.
 */
export function perSeries<const Parameters extends readonly Parameter[]>(
  name: string,
  description: string,
  parameters: Parameters,
  make: (curve: Curve, args: Values<Parameters>, scope: Scope) => Curve | Work<Curve | undefined>,
): Definition {
  return define<readonly [Parameter<Curve[]>, ...Parameter[]]>({
    name,
    description,
    parameters: [series(), ...parameters],
    *apply(scope, curves, ...args) {
      const results: Curve[] = [];
      for (const curve of curves) {
        const made = make(curve, args as Values<Parameters>, scope);
        const result = 'read' in made ? made : yield* made;
        if (result) results.push(result);
        yield;
      }
      return results;
    },
  });
}

/** A curve with other values than this one, which may not have its unit. */
export function derive(curve: Curve, name: string): Curve {
  return {
    ...curve,
    ...named(name),
    unit: undefined,
    source: undefined,
    samples: undefined,
    defaultReducer: undefined,
    isConstant: false,
  };
}

/** Reads what `ask` makes of the reader's consolidation, and changes it in place. */
export function changing(
  curve: Curve,
  ask: (consolidation: Consolidation) => Consolidation,
  change: (values: Float64Array, grid: Grid) => Work<unknown>,
): Curve['read'] {
  return function* (grid, consolidation) {
    const values = yield* curve.read(grid, ask(consolidation));
    yield* change(values, grid);
    return values;
  };
}

/** As `changing`, for a result with more digits than a Float. Those then count as they were sent. */
export function changingExactly(
  curve: Curve,
  ask: (consolidation: Consolidation) => Consolidation,
  change: (values: Float64Array, grid: Grid) => Work<unknown>,
): Pick<Curve, 'read' | 'isFloat'> {
  return {
    isFloat: false,
    read: changing(curve, ask, function* (values, grid) {
      if (curve.isFloat) yield* restoreDecimals(values);
      yield* change(values, grid);
    }),
  };
}

/**
 * A curve with `map` of each value. Nulls stay, and a result that is not finite becomes one. If
 * larger values give larger results, `ask` can be `butSum`, which keeps true maxima and minima.
 */
export function mapValues(
  curve: Curve,
  name: string,
  map: (value: number) => number,
  ask: (consolidation: Consolidation) => Consolidation = () => 'avg',
): Curve {
  const mapOne = (value: number): number => {
    const result = Number.isNaN(value) ? NaN : map(value);
    return Number.isFinite(result) ? result : NaN;
  };
  return {
    ...derive(curve, name),
    ...changingExactly(curve, ask, (values) => mapRows(values, mapOne)),
    isConstant: curve.isConstant,
  };
}

export function butSum(consolidation: Consolidation): Consolidation {
  return consolidation === 'sum' ? 'avg' : consolidation;
}

export function mirrored(consolidation: Consolidation): Consolidation {
  if (consolidation === 'max' || consolidation === 'counter') return 'min';
  return consolidation === 'min' ? 'max' : consolidation;
}

/** The samples of a curve whose values are all multiplied by a factor, and then have an amount added. */
export function linearSamples(
  { samples }: Curve,
  factor: number,
  amount: number,
): SampleAccess | undefined {
  if (samples === undefined) return undefined;
  const { readRows, readRises, readLastBefore } = samples;
  return {
    readRows(grid, func) {
      // The sum would need the number of samples.
      if (func === 'sum' && amount !== 0) return undefined;
      const asked = factor < 0 && (func === 'min' || func === 'max') ? OPPOSITE[func] : func;
      const rows = readRows?.(grid, asked);
      return rows && mapped(rows, (value) => value * factor + amount);
    },
    readRises(grid, options) {
      const isPlain = options.max === undefined && options.min === undefined;
      const rises = isPlain && factor > 0 ? readRises?.(grid, options) : undefined;
      return rises && mapped(rises, (rise) => rise * factor);
    },
    readLastBefore:
      readLastBefore &&
      function* (timeSec) {
        const sample = yield* readLastBefore(timeSec);
        return sample && { timeSec: sample.timeSec, value: sample.value * factor + amount };
      },
  };
}

const OPPOSITE = { min: 'max', max: 'min' } as const;

function* mapped(rows: Work<Float64Array>, map: (value: number) => number): Work<Float64Array> {
  return yield* mapRows(yield* rows, map);
}

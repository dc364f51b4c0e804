// How a function of one series makes its curve from that series' curve.
import type { Work } from '../../../base/work.js';
import { mapRows } from '../../pieces.js';
import type { Consolidation, Curve, SampleAccess } from '../curve.js';
import { named } from '../naming.js';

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
  change: (values: Float64Array) => Work<unknown>,
): Curve['read'] {
  return function* (grid, consolidation) {
    const values = yield* curve.read(grid, ask(consolidation));
    yield* change(values);
    return values;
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

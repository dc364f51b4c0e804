// The functions with which Graphite styles its own pictures. Ringtree draws none, so they pass their
// series on under the names that Graphite gives them. Only `stacked` changes values, as it does there.
import type { Work } from '../../../base/work.js';
import type { Grid } from '../../grid.js';
import { mapRows } from '../../pieces.js';
import { describe, readPart } from '../combination.js';
import { each, type Curve } from '../curve.js';
import {
  define,
  float,
  optional,
  series,
  startingAs,
  string,
  type Definition,
  type Scope,
} from '../definition.js';
import { bounded, printArgument } from '../naming.js';
import { derive, perSeries } from './derive.js';

const UNCHANGED = 'The series as they are.';
const RENAMED = "The series as they are, within the function's name.";

export const STYLE: readonly Definition[] = [
  perSeries('alpha', UNCHANGED, [float('alpha')], (curve) => curve),
  perSeries('color', UNCHANGED, [startingAs(string('theColor'), 'blue')], (curve) => curve),
  perSeries('lineWidth', UNCHANGED, [float('width')], (curve) => curve),
  perSeries('dashed', RENAMED, [optional(float('dashLength'), 5)], (curve, [length]) =>
    rename(curve, `dashed(${curve.name}, ${printArgument(length)})`),
  ),
  ...['drawAsInfinite', 'secondYAxis'].map((name) =>
    perSeries(name, RENAMED, [], (curve) => rename(curve, `${name}(${curve.name})`)),
  ),
  define({
    name: 'areaBetween',
    description: 'The series as they are, all named after the last.',
    parameters: [series()],
    apply: (_, curves) =>
      each(curves, (curve) => rename(curve, `areaBetween(${curves.at(-1)!.origin})`)),
  }),
  define({
    name: 'stacked',
    description: 'Each series plus all that the request has put on the same stack before it.',
    parameters: [series(), optional(string('stack'))],
    *apply(scope, curves, stackName) {
      if (curves.length === 0) return [];
      const below = scope.stacks.get(stackName ?? '') ?? [];
      const layers = below.concat(curves);
      scope.hold(layers.length);
      scope.stacks.set(stackName ?? '', layers);
      const stack = new Stack(scope, layers);
      // With the same rows for all, each can start from the total of the one before.
      const { stepSec, phaseSec, zone, held } = yield* describe('', layers);
      const shared = { stepSec, phaseSec, zone, held, cadence: undefined };
      return yield* each(curves, (curve, index) => ({
        ...derive(curve, stackName === undefined ? `stacked(${curve.name})` : curve.name),
        ...shared,
        unit: curve.unit,
        read: (grid) => stack.readUpTo(below.length + index, grid),
      }));
    },
  }),
];

export function rename(curve: Curve, name: string): Curve {
  return { ...curve, name: bounded(name) };
}

/** Keeps one running total, so that reading all layers from the bottom up reads each only once. */
class Stack {
  private totals = new Float64Array(0);
  private startSec = NaN;
  private addedCount = 0;

  constructor(
    private readonly scope: Scope,
    private readonly layers: readonly Curve[],
  ) {}

  /** The sum of the layers up to and with one. It is null where that one is. */
  *readUpTo(index: number, grid: Grid): Work<Float64Array> {
    const isSameGrid = grid.startSec === this.startSec && grid.rowCount === this.totals.length;
    if (!isSameGrid || index < this.addedCount) {
      this.scope.hold(grid.rowCount - this.totals.length);
      yield;
      this.totals = new Float64Array(grid.rowCount);
      this.startSec = grid.startSec;
      this.addedCount = 0;
    }
    const { totals } = this;
    for (;;) {
      const values = yield* readPart(this.layers[this.addedCount]!, grid);
      yield* mapRows(values, (value, row) => (Number.isNaN(value) ? NaN : (totals[row]! += value)));
      if (this.addedCount++ === index) return values;
    }
  }
}

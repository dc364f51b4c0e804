// The functions that turn some values into nulls.
import { mapRows } from '../../pieces.js';
import type { Curve } from '../curve.js';
import { float, type Definition } from '../definition.js';
import { printArgument } from '../naming.js';
import { restoreDecimals } from '../sequences.js';
import { statistic } from '../statistic.js';
import { derive, perSeries } from './derive.js';
import { nthPercentile, PERCENT } from './lines.js';

export const REMOVE: readonly Definition[] = (['Above', 'Below'] as const).flatMap((side) => {
  const description = `Null in place of each value ${side.toLowerCase()}`;
  return [
    perSeries(`remove${side}Value`, `${description} n.`, [float('n')], (curve, [n]) =>
      remove(curve, `remove${side}Value(${curve.name}, ${printArgument(n)})`, side, n),
    ),
    perSeries(
      `remove${side}Percentile`,
      `${description} the series' nth percentile.`,
      [PERCENT],
      function* (curve, [n], scope) {
        const name = `remove${side}Percentile(${curve.name}, ${printArgument(n)})`;
        return remove(curve, name, side, yield* statistic(scope, curve, nthPercentile(n)));
      },
    ),
  ];
});

function remove(curve: Curve, name: string, side: 'Above' | 'Below', bound: number): Curve {
  const isRemoved = (value: number): boolean => (side === 'Above' ? value > bound : value < bound);
  return {
    ...derive(curve, name),
    unit: curve.unit,
    defaultReducer: curve.defaultReducer,
    *read(grid, consolidation) {
      // The bound is meant for one sample, and not for the sum of several.
      const judged = yield* curve.read(grid, consolidation === 'sum' ? 'avg' : consolidation);
      if (curve.isFloat) yield* restoreDecimals(judged);
      const values = consolidation === 'sum' ? yield* curve.read(grid, 'sum') : judged;
      return yield* mapRows(values, (value, row) => (isRemoved(judged[row]!) ? NaN : value));
    },
  };
}

// The functions that say how a series' points become fewer.
import type { Curve } from '../curve.js';
import { choice, float, startingAs, type Definition } from '../definition.js';
import { named } from '../naming.js';
import { REDUCERS } from '../reducers.js';
import { perSeries } from './derive.js';

const NAMES = ['sum', 'average', 'avg', 'avg_zero', 'min', 'max', 'first', 'last'] as const;

export const CONSOLIDATION: readonly Definition[] = [
  perSeries(
    'consolidateBy',
    'How several points become one where a graph has no room for all.',
    [startingAs(choice('consolidationFunc', 'string', NAMES), 'max')],
    (curve, [func]) => consolidateBy(curve, func),
  ),
  perSeries('cumulative', 'The same with `sum`.', [], (curve) => consolidateBy(curve, 'sum')),
  {
    ...perSeries(
      'setXFilesFactor',
      'The share of the values that must be there when the series is consolidated or combined.',
      [startingAs(float('xFilesFactor'), 0.5)],
      // The store would consolidate its rows without counting them.
      (curve, [xFilesFactor]) => ({
        ...curve,
        xFilesFactor,
        source: undefined,
        samples: undefined,
      }),
    ),
    aliases: ['xFilesFactor'],
  },
];

function consolidateBy(curve: Curve, func: (typeof NAMES)[number]): Curve {
  const name = `consolidateBy(${curve.name},"${func}")`;
  return { ...curve, ...named(name), consolidateBy: REDUCERS[func] };
}

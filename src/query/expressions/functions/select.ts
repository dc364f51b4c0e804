import { sortBy } from '../../../base/sorting.js';
import { ready } from '../../../base/work.js';
import { compareNatural } from '../../../paths/natural-order.js';
import { each, readHeld, type Curve } from '../curve.js';
import {
  boolean,
  define,
  integer,
  optional,
  regex,
  series,
  type Definition,
} from '../definition.js';
import { compareNames } from '../naming.js';
import { reduceRows, REDUCERS, type Reducer } from '../reducers.js';

const COUNT = integer('n', [1, 5, 10]);

export const SELECT: readonly Definition[] = [
  ranking('highestMax', REDUCERS.max, -1, 'The n series with the largest maximum.'),
  ranking('highestAverage', REDUCERS.average, -1, 'The n series with the largest average.'),
  ranking('highestCurrent', REDUCERS.last, -1, 'The n series with the largest last value.'),
  ranking('lowestAverage', REDUCERS.average, 1, 'The n series with the smallest average.'),
  define({
    name: 'limit',
    description: 'The first n series.',
    parameters: [series(), COUNT],
    apply: (_, curves, n) => ready(curves.slice(0, n)),
  }),
  define({
    name: 'sortByName',
    description: 'The series in the order of their names. In natural order, 2 comes before 10.',
    parameters: [
      series(),
      optional(boolean('natural'), false),
      optional(boolean('reverse'), false),
    ],
    apply(_, curves, isNatural, isReversed) {
      const compare = (first: Curve, second: Curve): number =>
        isNatural ? compareNatural(first.name, second.name) : compareNames(first, second);
      return sortBy(curves, (first, second) => (isReversed ? -1 : 1) * compare(first, second));
    },
  }),
  filter('grep', true, 'The series in whose name a regular expression matches.'),
  filter('exclude', false, 'The series in whose name a regular expression does not match.'),
];

/** As in Graphite, a series without any value is lower than all others. */
function ranking(name: string, reducer: Reducer, order: 1 | -1, description: string): Definition {
  return define({
    name,
    description,
    parameters: [series(), COUNT],
    *apply({ period, limits }, curves, n) {
      const scored: { curve: Curve; score: number }[] = [];
      for (const curve of curves) {
        const rows = yield* readHeld(curve, period, limits, reducer.consolidation);
        const score = rows ? yield* reduceRows(reducer, rows.values) : NaN;
        scored.push({ curve, score: Number.isNaN(score) ? -Infinity : score });
        yield;
      }
      const sorted = yield* sortBy(scored, (a, b) => order * (a.score - b.score) || 0);
      return sorted.slice(0, n).map(({ curve }) => curve);
    },
  });
}

function filter(name: string, keepsMatches: boolean, description: string): Definition {
  return define({
    name,
    description,
    parameters: [series(), regex('pattern')],
    *apply(_, curves, pattern) {
      const matches = yield* each(curves, (curve) => pattern.matcher(curve.name).find());
      return curves.filter((_, index) => matches[index] === keepsMatches);
    },
  });
}

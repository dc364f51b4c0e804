// The functions that put series in an order, and those that take the first few of one.
import { sortBy } from '../../../base/sorting.js';
import type { Work } from '../../../base/work.js';
import { compareNatural } from '../../../paths/natural-order.js';
import type { Curve } from '../curve.js';
import {
  boolean,
  define,
  integer,
  optional,
  reducerName,
  series,
  type Definition,
  type Scope,
} from '../definition.js';
import { compareNames } from '../naming.js';
import { REDUCERS, type ReducerName } from '../reducers.js';
import { statistic } from '../statistic.js';

type Order = 'highest' | 'lowest';

interface Scored {
  readonly curve: Curve;
  /** As in Graphite, a series without any value is lower than all others. */
  readonly score: number;
}

const COUNT = integer('n', [5, 1, 10]);
const FUNC = optional(reducerName(), 'average');
const REVERSE = optional(boolean('reverse'), false);

export const SORT: readonly Definition[] = [
  ...(['highest', 'lowest'] as const).map((order) =>
    define({
      name: order,
      description: `The n series for which a function of their values is ${order}.`,
      parameters: [series(), optional(COUNT, 1), FUNC],
      apply: (scope, curves, n, func) => rank(scope, curves, func, order, n),
    }),
  ),
  top('highestMax', 'max', 'highest', 'The n series with the largest maximum.'),
  top('highestAverage', 'average', 'highest', 'The n series with the largest average.'),
  top('highestCurrent', 'last', 'highest', 'The n series with the largest last value.'),
  top('lowestAverage', 'average', 'lowest', 'The n series with the smallest average.'),
  top('lowestCurrent', 'last', 'lowest', 'The n series with the smallest last value.'),
  define({
    name: 'mostDeviant',
    description: 'The n series with the largest standard deviation, of those that have a value.',
    parameters: [series(), COUNT],
    *apply(scope, curves, n) {
      const scored = yield* score(scope, curves, 'stddev');
      return (yield* sort(
        scored.filter((one) => one.score >= 0),
        'highest',
      )).slice(0, n);
    },
  }),
  define({
    name: 'sortBy',
    description: 'The series in the order of a function of their values, the lowest first.',
    parameters: [series(), FUNC, REVERSE],
    apply: (scope, curves, func, isReversed) =>
      rank(scope, curves, func, isReversed ? 'highest' : 'lowest'),
  }),
  define({
    name: 'sortByTotal',
    description: 'The series with the largest sum first.',
    parameters: [series()],
    apply: (scope, curves) => rank(scope, curves, 'sum', 'highest'),
  }),
  define({
    name: 'sortByMaxima',
    description: 'The series with the largest maximum first.',
    parameters: [series()],
    apply: (scope, curves) => rank(scope, curves, 'max', 'highest'),
  }),
  define({
    name: 'sortByMinima',
    description:
      'The series with the smallest minimum first. As in Graphite, it drops those without a value above 0.',
    parameters: [series()],
    *apply(scope, curves) {
      const positive = (yield* score(scope, curves, 'max')).filter((one) => one.score > 0);
      return yield* rank(
        scope,
        positive.map(({ curve }) => curve),
        'min',
        'lowest',
      );
    },
  }),
  define({
    name: 'sortByName',
    description: 'The series in the order of their names. In natural order, 2 comes before 10.',
    parameters: [series(), optional(boolean('natural'), false), REVERSE],
    apply(_, curves, isNatural, isReversed) {
      const compare = (first: Curve, second: Curve): number =>
        isNatural ? compareNatural(first.name, second.name) : compareNames(first, second);
      return sortBy(curves, (first, second) => (isReversed ? -1 : 1) * compare(first, second));
    },
  }),
];

function top(name: string, func: ReducerName, order: Order, description: string): Definition {
  return define({
    name,
    description,
    parameters: [series(), COUNT],
    apply: (scope, curves, n) => rank(scope, curves, func, order, n),
  });
}

function* rank(
  scope: Scope,
  curves: readonly Curve[],
  func: ReducerName,
  order: Order,
  count?: number,
): Work<Curve[]> {
  return (yield* sort(yield* score(scope, curves, func), order)).slice(0, count);
}

function* score(scope: Scope, curves: readonly Curve[], func: ReducerName): Work<Scored[]> {
  const scored: Scored[] = [];
  for (const curve of curves) {
    const value = yield* statistic(scope, curve, REDUCERS[func]);
    scored.push({ curve, score: Number.isNaN(value) ? -Infinity : value });
  }
  return scored;
}

function* sort(scored: readonly Scored[], order: Order): Work<Curve[]> {
  const sign = order === 'lowest' ? 1 : -1;
  const sorted = yield* sortBy(scored, (first, second) => sign * (first.score - second.score) || 0);
  return sorted.map(({ curve }) => curve);
}

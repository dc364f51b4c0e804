// The functions that keep some of the series as they are, and drop the others.
import { ready, type Work } from '../../../base/work.js';
import { inPieces } from '../../pieces.js';
import { readPart, reduceCurves } from '../combination.js';
import { each, readHeld, rowsOf, type Curve } from '../curve.js';
import {
  choice,
  define,
  float,
  integer,
  many,
  optional,
  reducerName,
  regex,
  series,
  startingAs,
  string,
  type Definition,
  type Scope,
} from '../definition.js';
import { groupBy } from '../naming.js';
import { percentile, reduceRows, REDUCERS, type Ranking, type ReducerName } from '../reducers.js';
import { statistic } from '../statistic.js';
import { PERCENT } from './lines.js';
import { substitute } from './name.js';

/** As in Graphite, a series without any value is lower than every number. */
const OPERATORS = {
  '>': (value, bound) => value > bound,
  '>=': (value, bound) => value >= bound,
  '<': (value, bound) => !(value >= bound),
  '<=': (value, bound) => !(value > bound),
  '=': (value, bound) => value === bound,
  '!=': (value, bound) => value !== bound,
} satisfies Record<string, (value: number, bound: number) => boolean>;

type Operator = keyof typeof OPERATORS;

const BOUND = startingAs(float('n'), 0);
/** The word in a function's name, the function behind it, and that in words. */
const STATISTICS = [
  ['average', 'average', 'average'],
  ['current', 'last', 'last value'],
  ['maximum', 'max', 'maximum'],
  ['minimum', 'min', 'minimum'],
] as const;

export const SELECT: readonly Definition[] = [
  byName('grep', true, 'The series in whose name a regular expression matches.'),
  byName('exclude', false, 'The series in whose name a regular expression does not match.'),
  define({
    name: 'limit',
    description: 'The first n series.',
    parameters: [series(), integer('n', [5, 1, 10])],
    apply: (_, curves, n) => ready(curves.slice(0, n)),
  }),
  define({
    name: 'unique',
    description: 'The first series of each name.',
    parameters: [many(series('seriesLists'))],
    *apply(_, lists) {
      const groups = yield* groupBy(lists.flat(), ({ name }) => name);
      return yield* each([...groups.values()], (members) => members[0]!);
    },
  }),
  define({
    name: 'fallbackSeries',
    description: 'The series, or the fallback if there are none.',
    parameters: [series(), series('fallback')],
    apply: (_, curves, fallback) => ready(curves.length > 0 ? curves : fallback),
  }),
  define({
    name: 'filterSeries',
    description: 'The series for which a function of their values compares so with a threshold.',
    parameters: [
      series(),
      reducerName(),
      choice('operator', 'string', Object.keys(OPERATORS) as Operator[]),
      startingAs(float('threshold'), 0),
    ],
    apply: byStatistic,
  }),
  ...STATISTICS.flatMap(([word, func, inWords]) => [
    comparison(`${word}Above`, `The series whose ${inWords} is above n.`, func, '>'),
    comparison(`${word}Below`, `The series whose ${inWords} is at most n.`, func, '<='),
  ]),
  define({
    name: 'removeEmptySeries',
    description:
      'The series that have a value, and have one in a share of xFilesFactor of their points.',
    parameters: [series(), optional(float('xFilesFactor'))],
    apply: (scope, curves, leastShare = 0) =>
      keep(curves, function* (curve) {
        const count = yield* statistic(scope, curve, REDUCERS.count);
        return (
          count > 0 && count / rowsOf(curve, scope.period, scope.limits).rowCount >= leastShare
        );
      }),
  }),
  define({
    name: 'averageOutsidePercentile',
    description:
      'The series whose average is not between the nth and the (100 − n)th percentile of all averages.',
    parameters: [series(), PERCENT],
    *apply(scope, curves, n) {
      const averages = new Float64Array(curves.length);
      for (const [index, curve] of curves.entries()) {
        averages[index] = yield* statistic(scope, curve, REDUCERS.average);
      }
      const [lower, upper] = outerPercentiles(n);
      const [low, high] = [yield* reduceRows(lower, averages), yield* reduceRows(upper, averages)];
      return curves.filter((_, index) => !(averages[index]! > low && averages[index]! < high));
    },
  }),
  define({
    name: 'removeBetweenPercentile',
    description:
      'The series with any value that is not between those percentiles of all series at its time.',
    parameters: [series(), PERCENT],
    apply: (scope, curves, n) => (curves.length > 0 ? outliers(scope, curves, n) : ready([])),
  }),
  define({
    name: 'useSeriesAbove',
    description:
      'For each series whose maximum is above a value, the target that a replacement makes of its name.',
    parameters: [series(), startingAs(float('value'), 0), regex('search'), string('replace')],
    *apply(scope, curves, bound, search, replacement) {
      const above = yield* byStatistic(scope, curves, 'max', '>', bound);
      return (yield* scope.evaluate(yield* substitute(above, search, replacement))).flat();
    },
  }),
];

function* keep(curves: readonly Curve[], isKept: (curve: Curve) => Work<boolean>): Work<Curve[]> {
  const kept: Curve[] = [];
  for (const curve of curves) if (yield* isKept(curve)) kept.push(curve);
  return kept;
}

function byName(name: string, keepsMatches: boolean, description: string): Definition {
  return define({
    name,
    description,
    parameters: [series(), regex('pattern')],
    apply: (_, curves, pattern) =>
      keep(curves, (curve) => ready(pattern.matcher(curve.name).find() === keepsMatches)),
  });
}

function byStatistic(
  scope: Scope,
  curves: Curve[],
  func: ReducerName,
  operator: Operator,
  bound: number,
): Work<Curve[]> {
  return keep(curves, function* (curve) {
    return OPERATORS[operator](yield* statistic(scope, curve, REDUCERS[func]), bound);
  });
}

function comparison(
  name: string,
  description: string,
  func: ReducerName,
  operator: Operator,
): Definition {
  return define({
    name,
    description,
    parameters: [series(), BOUND],
    apply: (scope, curves, bound) => byStatistic(scope, curves, func, operator, bound),
  });
}

function outerPercentiles(n: number): [lower: Ranking, upper: Ranking] {
  return [percentile(Math.min(n, 100 - n), false), percentile(Math.max(n, 100 - n), false)];
}

function* outliers(scope: Scope, curves: readonly Curve[], n: number): Work<Curve[]> {
  const { period, limits } = scope;
  const bounds = [];
  for (const reducer of outerPercentiles(n)) {
    const rows = yield* readHeld(
      yield* reduceCurves(scope, '', curves, reducer, 0),
      period,
      limits,
      'avg',
    );
    if (rows === undefined) return [];
    scope.hold(rows.values.length);
    bounds.push(rows);
  }
  const { grid, values: lows } = bounds[0]!;
  const highs = bounds[1]!.values;
  return yield* keep(curves, function* (curve) {
    const values = yield* readPart(curve, grid);
    let isOutside = false;
    yield* inPieces(0, values.length, (from, to) => {
      for (let row = from; row < to; row++) {
        isOutside ||= values[row]! <= lows[row]! || values[row]! >= highs[row]!;
      }
    });
    return isOutside;
  });
}

import { sortBy } from '../../../base/sorting.js';
import { ALL_TIME } from '../../../base/time.js';
import { ready, type Work } from '../../../base/work.js';
import { describe, divide, reduceCurves, remembered } from '../combination.js';
import { each, type Curve } from '../curve.js';
import {
  boolean,
  choice,
  define,
  float,
  many,
  nodeOrTag,
  optional,
  refuse,
  series,
  seriesOrNumber,
  type Definition,
  type Scope,
} from '../definition.js';
import { compareNames, listOrigins, named, pickNodes, printArgument } from '../naming.js';
import { percentile, REDUCER_NAMES, REDUCERS, type ReducerName } from '../reducers.js';
import { constant } from './name.js';

const LISTS = many(series('seriesLists'));

/** What `groupByNode` takes beside the reducers' own names. */
const CALLBACKS = {
  sumSeries: 'sum',
  averageSeries: 'average',
  minSeries: 'min',
  maxSeries: 'max',
  diffSeries: 'diff',
  countSeries: undefined,
} as const;

type Callback = ReducerName | keyof typeof CALLBACKS;

export const COMBINE: readonly Definition[] = [
  reduction('sum', 'The sum of the series that have a value.'),
  reduction('average', 'The average of the series that have a value.'),
  reduction('min', 'The smallest value of any series.'),
  reduction('max', 'The largest value of any series.'),
  define({
    name: 'countSeries',
    description: 'The number of series, whether or not they have a value.',
    parameters: [optional(LISTS)],
    *apply(scope, lists) {
      const curves = lists?.flat() ?? [];
      return [curves.length > 0 ? yield* count(curves) : constant(scope, 0)];
    },
  }),
  reduction('diff', 'The first series that has a value, less all others.'),
  define({
    name: 'divideSeries',
    description: 'Each series divided by one other.',
    parameters: [series('dividendSeriesList'), series('divisorSeries')],
    *apply(scope, dividends, divisors) {
      if (divisors.length > 1) refuse(`the divisor must be one series, not ${divisors.length}`);
      const divisor = remembered(scope, divisors[0] ?? missing(scope));
      const quotients: Curve[] = [];
      for (const curve of dividends) {
        quotients.push(
          yield* divide(`divideSeries(${curve.name},${divisor.name})`, curve, divisor),
        );
      }
      return quotients;
    },
  }),
  define({
    name: 'asPercent',
    description:
      'Each series in percent of their sum, of a number, of one series, or of as many series, ' +
      'paired in the order of their names. With nodes, of the sum of those that share them.',
    parameters: [series(), optional(seriesOrNumber('total')), optional(many(nodeOrTag('nodes')))],
    *apply(scope, curves, total, nodes) {
      if (!nodes?.length) return yield* percentOfTotal(scope, curves, total);
      if (typeof total === 'number') refuse('with nodes, the total must be series or None');
      return yield* percentByNodes(scope, curves, total ?? curves, nodes);
    },
  }),
  define({
    name: 'percentileOfSeries',
    description: 'The nth percentile of the series that have a value.',
    parameters: [series(), float('n', [50, 95, 99]), optional(boolean('interpolate'), false)],
    *apply(scope, curves, n, interpolates) {
      if (n <= 0 || n > 100) refuse(`n is ${n}; it must be above 0, and at most 100`);
      if (curves.length === 0) return [];
      const name = `percentileOfSeries(${curves[0]!.origin},${printArgument(n)})`;
      return [yield* reduceCurves(scope, name, curves, percentile(n, interpolates))];
    },
  }),
  define({
    name: 'groupByNode',
    description: 'One series for each value of a segment or a tag, and named after that.',
    parameters: [
      series(),
      nodeOrTag('nodeNum'),
      optional(
        choice('callback', 'aggOrSeriesFunc', [
          ...REDUCER_NAMES,
          ...Object.keys(CALLBACKS),
        ] as Callback[]),
        'average',
      ),
    ],
    *apply(scope, curves, node, callback) {
      const reducer = isCallback(callback) ? CALLBACKS[callback] : callback;
      const results: Curve[] = [];
      for (const [name, members] of yield* groupBy(curves, [node])) {
        const curve = reducer ? yield* reduce(scope, members, reducer) : yield* count(members);
        results.push({ ...curve, name, nodes: [name] });
      }
      return results;
    },
  }),
  define({
    name: 'group',
    description: 'All of the series, as one list.',
    parameters: [optional(LISTS)],
    apply: (_, lists) => ready(lists?.flat() ?? []),
  }),
];

function isCallback(name: Callback): name is keyof typeof CALLBACKS {
  return name in CALLBACKS;
}

function reduction(reducer: ReducerName, description: string): Definition {
  return define({
    name: `${reducer}Series`,
    description,
    parameters: [LISTS],
    *apply(scope, lists) {
      const curves = lists.flat();
      return curves.length > 0 ? [yield* reduce(scope, curves, reducer)] : [];
    },
  });
}

function* reduce(scope: Scope, curves: readonly Curve[], reducer: ReducerName): Work<Curve> {
  const name = `${reducer}Series(${listOrigins(curves)})`;
  return yield* reduceCurves(scope, name, curves, REDUCERS[reducer]);
}

function* count(curves: readonly Curve[]): Work<Curve> {
  return {
    ...(yield* describe(`countSeries(${listOrigins(curves)})`, curves)),
    unit: undefined,
    held: ALL_TIME,
    read: ({ rowCount }) => ready(new Float64Array(rowCount).fill(curves.length)),
  };
}

function missing(scope: Scope): Curve {
  return { ...constant(scope, NaN), ...named('MISSING') };
}

function* groupBy(
  curves: readonly Curve[],
  nodes: readonly (number | string)[],
): Work<Map<string, Curve[]>> {
  const groups = new Map<string, Curve[]>();
  yield* each(curves, (curve) => {
    const key = pickNodes(curve, nodes).join('.');
    if (!groups.get(key)?.push(curve)) groups.set(key, [curve]);
  });
  return groups;
}

function* percent(curve: Curve, total: Curve): Work<Curve> {
  const quotient = yield* divide(`asPercent(${curve.name},${total.name})`, curve, total, 100);
  return { ...quotient, unit: 'percent' };
}

function* percentOfTotal(
  scope: Scope,
  curves: readonly Curve[],
  given: readonly Curve[] | number | undefined,
): Work<Curve[]> {
  if (curves.length === 0) return [];
  let totals: readonly Curve[];
  if (given === undefined) totals = [yield* reduce(scope, curves, 'sum')];
  else totals = typeof given === 'number' ? [constant(scope, given)] : given;
  if (totals.length > 1 && totals.length !== curves.length) {
    refuse(`the total has ${totals.length} series; it must have 1 or ${curves.length}`);
  }
  if (totals.length > 1) {
    [curves, totals] = [yield* sortBy(curves, compareNames), yield* sortBy(totals, compareNames)];
  }
  const only = totals.length > 1 ? undefined : remembered(scope, totals[0] ?? missing(scope));
  const shares: Curve[] = [];
  for (const [index, curve] of curves.entries()) {
    shares.push(yield* percent(curve, only ?? totals[index]!));
  }
  return shares;
}

function* percentByNodes(
  scope: Scope,
  curves: readonly Curve[],
  totals: readonly Curve[],
  nodes: readonly (number | string)[],
): Work<Curve[]> {
  const [parts, wholes] = [yield* groupBy(curves, nodes), yield* groupBy(totals, nodes)];
  const shares: Curve[] = [];
  for (const key of new Set([...parts.keys(), ...wholes.keys()])) {
    const whole = wholes.get(key) ?? [missing(scope)];
    const total = remembered(
      scope,
      whole.length > 1 ? yield* reduce(scope, whole, 'sum') : whole[0]!,
    );
    for (const curve of parts.get(key) ?? [missing(scope)])
      shares.push(yield* percent(curve, total));
  }
  return shares;
}

// The functions that make one series of many, row by row.
import { ALL_TIME } from '../../../base/time.js';
import { ready, type Work } from '../../../base/work.js';
import { describe, reduceCurves } from '../combination.js';
import type { Curve } from '../curve.js';
import {
  boolean,
  define,
  float,
  many,
  optional,
  reducerName,
  refuse,
  series,
  type Definition,
  type Scope,
} from '../definition.js';
import { listNames, listOrigins, printArgument } from '../naming.js';
import { POWER, REDUCERS, type ReducerName } from '../reducers.js';
import { constant } from './generate.js';
import { nthPercentile } from './lines.js';

const LISTS = many(series('seriesLists'));
const TWO_LISTS = [series('seriesListFirstPos'), series('seriesListSecondPos')] as const;
const SHARE = optional(float('xFilesFactor'));

export const COMBINE: readonly Definition[] = [
  define({
    name: 'aggregate',
    description:
      'A function of the series that have a value. xFilesFactor is the share of them that must have one.',
    parameters: [series(), reducerName(), SHARE],
    *apply(scope, curves, func, leastShare) {
      return curves.length > 0 ? [yield* aggregate(scope, curves, func, leastShare)] : [];
    },
  }),
  { ...reduction('sum', 'The sum of the series that have a value.'), aliases: ['sum'] },
  { ...reduction('average', 'The average of the series that have a value.'), aliases: ['avg'] },
  reduction('min', 'The smallest value of any series.'),
  reduction('max', 'The largest value of any series.'),
  reduction('rangeOf', 'The largest value less the smallest.'),
  reduction('stddev', 'The standard deviation of the series that have a value.'),
  reduction('diff', 'The first series that has a value, less all others.'),
  ofAll('multiplySeries', 'The product, or null if any series is.', (scope, curves) =>
    curves.length === 1 ? ready(curves[0]!) : aggregate(scope, curves, 'multiply'),
  ),
  {
    ...ofAll('powSeries', 'The first series to the power of the second, and so on.', powers),
    parameters: [many(series())],
  },
  define({
    name: 'countSeries',
    description: 'The number of series, whether or not they have a value.',
    parameters: [optional(LISTS)],
    *apply(scope, lists) {
      const curves = lists?.flat() ?? [];
      return [curves.length > 0 ? yield* count(curves) : constant(scope, 0)];
    },
  }),
  define({
    name: 'percentileOfSeries',
    description: 'The nth percentile of the series that have a value.',
    parameters: [series(), float('n', [50, 95, 99]), optional(boolean('interpolate'), false)],
    *apply(scope, curves, n, interpolates) {
      const reducer = nthPercentile(n, interpolates);
      if (curves.length === 0) return [];
      const name = `percentileOfSeries(${curves[0]!.origin},${printArgument(n)})`;
      return [yield* reduceCurves(scope, name, curves, reducer, 0)];
    },
  }),
  define({
    name: 'aggregateSeriesLists',
    description: 'A function of the first series of both lists, of the second of both, and so on.',
    parameters: [...TWO_LISTS, reducerName(), SHARE],
    apply: aggregatePairs,
  }),
  ...(['sum', 'diff', 'multiply'] as const).map((func) =>
    define({
      name: `${func}SeriesLists`,
      description: `\`aggregateSeriesLists\` with \`${func}\`.`,
      parameters: TWO_LISTS,
      apply: (scope, firsts, seconds) => aggregatePairs(scope, firsts, seconds, func),
    }),
  ),
];

/** There must be at least one curve. */
export function* aggregate(
  scope: Scope,
  curves: readonly Curve[],
  func: ReducerName,
  leastShare?: number,
  name?: string,
): Work<Curve> {
  name ??= `${func}Series(${yield* listOrigins(curves)})`;
  const curve = yield* reduceCurves(scope, name, curves, REDUCERS[func], leastShare);
  return func === 'count' || func === 'multiply'
    ? { ...curve, unit: undefined, isFloat: false }
    : curve;
}

export function* count(curves: readonly Curve[]): Work<Curve> {
  return {
    ...(yield* describe(`countSeries(${yield* listOrigins(curves)})`, curves)),
    unit: undefined,
    held: ALL_TIME,
    read: ({ rowCount }) => ready(new Float64Array(rowCount).fill(curves.length)),
  };
}

export function* powers(scope: Scope, curves: readonly Curve[]): Work<Curve> {
  const curve = yield* reduceCurves(scope, `powSeries(${listNames(curves)})`, curves, POWER);
  return { ...curve, unit: undefined };
}

/** Makes a curve of each two that have the same place. Gives none if either list is empty. */
export function* pairUp(
  firsts: readonly Curve[],
  seconds: readonly Curve[],
  make: (first: Curve, second: Curve) => Work<Curve>,
): Work<Curve[]> {
  if (firsts.length === 0 || seconds.length === 0) return [];
  if (firsts.length !== seconds.length) {
    refuse(`the lists have ${firsts.length} and ${seconds.length} series; they must have as many`);
  }
  const curves: Curve[] = [];
  for (const [index, first] of firsts.entries()) curves.push(yield* make(first, seconds[index]!));
  return curves;
}

function ofAll(
  name: string,
  description: string,
  make: (scope: Scope, curves: readonly Curve[]) => Work<Curve>,
): Definition {
  return define({
    name,
    description,
    parameters: [LISTS],
    *apply(scope, lists) {
      const curves = lists.flat();
      return curves.length > 0 ? [yield* make(scope, curves)] : [];
    },
  });
}

function reduction(func: ReducerName, description: string): Definition {
  return ofAll(`${func}Series`, description, (scope, curves) => aggregate(scope, curves, func));
}

function aggregatePairs(
  scope: Scope,
  firsts: Curve[],
  seconds: Curve[],
  func: ReducerName,
  leastShare?: number,
): Work<Curve[]> {
  return pairUp(firsts, seconds, function* (first, second) {
    const name = `${func}Series(${first.name},${second.name})`;
    return {
      ...(yield* aggregate(scope, [first, second], func, leastShare, name)),
      nodes: first.nodes,
    };
  });
}

// The functions that divide series by others.
import { sortBy } from '../../../base/sorting.js';
import type { Work } from '../../../base/work.js';
import { divide, remembered } from '../combination.js';
import type { Curve } from '../curve.js';
import {
  define,
  many,
  nodeOrTag,
  optional,
  refuse,
  series,
  seriesOrNumber,
  type Definition,
  type Scope,
} from '../definition.js';
import { compareNames, groupByNodes, listOrigins, named } from '../naming.js';
import { aggregate, pairUp } from './combine.js';
import { constant, missing } from './generate.js';

const NODES = optional(many(nodeOrTag('nodes')));

export const QUOTIENTS: readonly Definition[] = [
  define({
    name: 'divideSeries',
    description: 'Each series divided by one other.',
    parameters: [series('dividendSeriesList'), series('divisorSeries')],
    *apply(scope, dividends, divisors) {
      if (divisors.length > 1) refuse(`the divisor must be one series, not ${divisors.length}`);
      const divisor = remembered(scope, divisors[0] ?? missing(scope));
      const quotients: Curve[] = [];
      for (const curve of dividends) quotients.push(yield* quotient(curve, divisor));
      return quotients;
    },
  }),
  define({
    name: 'divideSeriesLists',
    description: 'Each series divided by the one that has its place in the other list.',
    parameters: [series('dividendSeriesList'), series('divisorSeriesList')],
    apply: (_, dividends, divisors) => pairUp(dividends, divisors, quotient),
  }),
  define({
    name: 'asPercent',
    aliases: ['pct'],
    description:
      'Each series in percent of their sum, of a number, of one series, or of as many series, ' +
      'paired in the order of their names. With nodes, of the sum of those that share them.',
    parameters: [series(), optional(seriesOrNumber('total')), NODES],
    *apply(scope, curves, total, nodes) {
      if (!nodes?.length) return yield* percentOfTotal(scope, curves, total);
      if (typeof total === 'number') refuse('with nodes, the total must be series or None');
      return yield* percentByNodes(scope, curves, total ?? curves, nodes);
    },
  }),
  define({
    name: 'weightedAverage',
    description:
      'The sum of each series times its weight, divided by the sum of all weights. ' +
      'A series and its weight share the nodes.',
    parameters: [series('seriesListAvg'), series('seriesListWeight'), NODES],
    *apply(scope, curves, weights, given) {
      const nodes = given ?? [];
      const weightsByKey = yield* groupByNodes(weights, nodes);
      const lists: Curve[][] = [];
      for (const [key, members] of yield* groupByNodes(curves, nodes)) {
        const own = weightsByKey.get(key) ?? [];
        lists.push(yield* pairUp(members, own, (...both) => aggregate(scope, both, 'multiply')));
      }
      const products = lists.flat();
      if (products.length === 0) return [];
      const origins = [yield* listOrigins(curves), yield* listOrigins(weights)];
      const name = `weightedAverage(${origins.join(', ')}, ${nodes.join()})`;
      const [sum, weight] = [
        yield* aggregate(scope, products, 'sum'),
        yield* aggregate(scope, weights, 'sum'),
      ];
      const { nodes: segments, unit } = yield* aggregate(scope, curves, 'average');
      return [
        { ...(yield* divide(name, sum, weight)), path: named(name).name, nodes: segments, unit },
      ];
    },
  }),
];

export function quotient(dividend: Curve, divisor: Curve): Work<Curve> {
  return divide(`divideSeries(${dividend.name},${divisor.name})`, dividend, divisor);
}

export function* percent(curve: Curve, total: Curve): Work<Curve> {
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
  if (given === undefined) totals = [yield* aggregate(scope, curves, 'sum')];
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
  const [parts, wholes] = [yield* groupByNodes(curves, nodes), yield* groupByNodes(totals, nodes)];
  const shares: Curve[] = [];
  for (const key of new Set([...parts.keys(), ...wholes.keys()])) {
    const whole = wholes.get(key) ?? [missing(scope)];
    const total = remembered(
      scope,
      whole.length > 1 ? yield* aggregate(scope, whole, 'sum') : whole[0]!,
    );
    for (const curve of parts.get(key) ?? [missing(scope)])
      shares.push(yield* percent(curve, total));
  }
  return shares;
}

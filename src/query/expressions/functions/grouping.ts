// The functions that sort series into groups by their names, and most of them combine each group.
import { sortBy } from '../../../base/sorting.js';
import { ready, type Work } from '../../../base/work.js';
import { compareNatural } from '../../../paths/natural-order.js';
import { formatSegment } from '../../../paths/path.js';
import { each, type Curve } from '../curve.js';
import {
  choice,
  define,
  many,
  node,
  nodeOrTag,
  optional,
  reducerName,
  refuse,
  series,
  startingAs,
  string,
  type Definition,
  type Parameter,
  type Scope,
} from '../definition.js';
import { bounded, groupBy, groupByNodes, nodesOf, pickNodes, replaceWithin } from '../naming.js';
import { REDUCER_NAMES, type ReducerName } from '../reducers.js';
import { aggregate, count, powers } from './combine.js';
import { missing } from './generate.js';
import { percent, quotient } from './quotients.js';

/** Makes one curve of a group, which has at least one. */
export type Callback = (scope: Scope, curves: readonly Curve[]) => Work<Curve>;

const SERIES_REDUCERS = [
  'sum',
  'average',
  'min',
  'max',
  'diff',
  'stddev',
  'rangeOf',
  'multiply',
] as const;

const CALLBACKS: Readonly<Record<string, Callback>> = {
  ...Object.fromEntries(REDUCER_NAMES.map((func) => [func, aggregateBy(func)])),
  ...Object.fromEntries(SERIES_REDUCERS.map((func) => [`${func}Series`, aggregateBy(func)])),
  countSeries: (_, curves) => count(curves),
  powSeries: powers,
};
const REDUCE_FUNCTIONS: Readonly<Record<string, Callback>> = {
  asPercent: ofTwo(percent),
  pct: ofTwo(percent),
  divideSeries: ofTwo(quotient),
  ...CALLBACKS,
};

const POSITIONS = optional(many(node('position')));
/** A dot with an even number of backslashes in front. A name has no longer runs that matter. */
const SEPARATOR = /(?<=(?<!\\)(?:\\\\){0,128})\./;

export const GROUPING: readonly Definition[] = [
  define({
    name: 'group',
    description: 'All of the series, as one list.',
    parameters: [optional(many(series('seriesLists')))],
    apply: (_, lists) => ready(lists?.flat() ?? []),
  }),
  define({
    name: 'groupByNode',
    description: 'One series for each value of a segment or a tag, and named after that.',
    parameters: [
      series(),
      nodeOrTag('nodeNum'),
      startingAs(optional(callback(), CALLBACKS.average!), 'average'),
    ],
    apply: (scope, curves, choice, combine) => combineByNodes(scope, curves, combine, [choice]),
  }),
  define({
    name: 'groupByNodes',
    description: 'The same for several segments or tags.',
    parameters: [series(), callback(), startingAs(optional(many(nodeOrTag('nodes'))), 1)],
    apply: (scope, curves, combine, choices) =>
      combineByNodes(scope, curves, combine, choices ?? []),
  }),
  define({
    name: 'aggregateWithWildcards',
    description:
      'One series for those whose names differ only at these segments, named without them.',
    parameters: [series(), reducerName(), POSITIONS],
    apply: combineWithout,
  }),
  ...(['sum', 'average', 'multiply'] as const).map((func) =>
    define({
      name: `${func}SeriesWithWildcards`,
      description: `\`aggregateWithWildcards\` with \`${func}\`.`,
      parameters: [series(), POSITIONS],
      apply: (scope, curves, positions) => combineWithout(scope, curves, func, positions),
    }),
  ),
  define({
    name: 'mapSeries',
    aliases: ['map'],
    description:
      'The series, with those that share the nodes next to each other, for `reduceSeries`.',
    parameters: [series(), many(nodeOrTag('mapNodes'))],
    *apply(_, curves, choices) {
      return [...(yield* groupByNodes(curves, choices)).values()].flat();
    },
  }),
  define({
    name: 'reduceSeries',
    aliases: ['reduce'],
    description:
      'Combines the series that share the segments before a node. ' +
      "The matchers are that node's values, in the order of the function's arguments.",
    parameters: [
      series('seriesLists'),
      startingAs(oneOfFunctions('reduceFunction', 'string', REDUCE_FUNCTIONS), 'sumSeries'),
      node('reduceNode'),
      many(string('reduceMatchers')),
    ],
    *apply(scope, curves, { name, combine }, place, matchers) {
      const wanted = new Set(matchers);
      const isWanted = yield* each(curves, ({ nodes }) => wanted.has(nodes.at(place) as string));
      const chosen = curves.filter((_, index) => isWanted[index]);
      const keyOf = ({ nodes }: Curve): string[] => [...nodes.slice(0, place), 'reduce', name];
      return yield* combineGroups(scope, chosen, keyOf, function* (_, members) {
        scope.hold(matchers.length);
        const byNode = new Map(
          yield* each(members, (curve) => [curve.nodes.at(place), curve] as const),
        );
        return yield* combine(
          scope,
          yield* each(matchers, (one) => byNode.get(one) ?? missing(scope)),
        );
      });
    },
  }),
  define({
    name: 'applyByNode',
    description:
      'Evaluates a target for each start of a path, up to and with a segment. ' +
      'In that target and in the new name, `%` stands for the start.',
    parameters: [
      series(),
      node('nodeNum'),
      startingAs(string('templateFunction'), 'sumSeries(%.*)'),
      optional(string('newName')),
    ],
    *apply(scope, curves, last, template, newName) {
      const groups = yield* groupBy(curves, ({ nodes }) =>
        asArgument(nodes.slice(0, last + 1 || undefined)),
      );
      const prefixes = yield* sortBy([...groups.keys()], compareNatural);
      const targets = yield* each(prefixes, (prefix) =>
        replaceWithin(scope, template, '%', prefix),
      );
      const results: Curve[][] = [];
      for (const [index, list] of (yield* scope.evaluate(targets)).entries()) {
        const origin = prefixes[index]!;
        const name = newName && bounded(replaceWithin(scope, newName, '%', origin));
        const renamed = name ? { name, nodes: nodesOf(name) } : {};
        results.push(yield* each(list, (curve) => ({ ...curve, origin, ...renamed })));
      }
      return results.flat();
    },
  }),
];

/** The parameter that names how a group becomes one series. */
export function namedCallback(): Parameter<{ name: string; combine: Callback }> {
  return oneOfFunctions('callback', 'aggOrSeriesFunc', CALLBACKS);
}

function callback(): Parameter<Callback> {
  const given = namedCallback();
  return { ...(given as Parameter<never>), read: (...args) => given.read(...args)?.combine };
}

function oneOfFunctions(
  parameterName: string,
  type: string,
  functions: Readonly<Record<string, Callback>>,
): Parameter<{ name: string; combine: Callback }> {
  const given = choice(parameterName, type, Object.keys(functions));
  return {
    ...(given as Parameter<never>),
    read(literal, context) {
      const name = given.read(literal, context)!;
      return { name, combine: functions[name]! };
    },
  };
}

function aggregateBy(func: ReducerName): Callback {
  return (scope, curves) => aggregate(scope, curves, func);
}

function ofTwo(make: (first: Curve, second: Curve) => Work<Curve>): Callback {
  return (_, curves) =>
    curves.length === 2
      ? make(curves[0]!, curves[1]!)
      : refuse(`a quotient needs 2 matchers, not ${curves.length}`);
}

/** One curve for each list of segments that `keyOf` gives, and named after that. */
function* combineGroups(
  scope: Scope,
  curves: readonly Curve[],
  keyOf: (curve: Curve) => string[],
  combine: Callback,
): Work<Curve[]> {
  const results: Curve[] = [];
  for (const [name, members] of yield* groupBy(curves, (curve) => keyOf(curve).join('.'))) {
    results.push({ ...(yield* combine(scope, members)), name, nodes: keyOf(members[0]!) });
  }
  return results;
}

function combineByNodes(
  scope: Scope,
  curves: readonly Curve[],
  combine: Callback,
  choices: readonly (number | string)[],
): Work<Curve[]> {
  return combineGroups(scope, curves, (curve) => pickNodes(curve, choices), combine);
}

/** As in Graphite, the parts are those of the whole name, so `scale(a.b.c,2)` can give `scale(a.c,2)`. */
function* combineWithout(
  scope: Scope,
  curves: Curve[],
  func: ReducerName,
  positions: readonly number[] = [],
): Work<Curve[]> {
  const dropped = new Set(positions);
  const without = (parts: readonly string[]): string[] =>
    parts.filter((_, index) => !dropped.has(index) && !dropped.has(index - parts.length));
  const keyOf = ({ name, nodes }: Curve): string =>
    without(name === nodes.join('.') ? nodes : name.split(SEPARATOR)).join('.');
  const results: Curve[] = [];
  for (const [name, members] of yield* groupBy(curves, keyOf)) {
    results.push({
      ...(yield* aggregate(scope, members, func)),
      name,
      nodes: without(members[0]!.nodes),
    });
  }
  return results;
}

/** Prints segments so that they stay one path, also among arguments and within a template's quotes. */
function asArgument(segments: readonly string[]): string {
  return segments.map((segment) => formatSegment(segment).replace(/[,'"=]/g, '\\$&')).join('.');
}

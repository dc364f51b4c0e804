// The functions that select, name and group series by their tags.
import { ready } from '../../../base/work.js';
import { formatPath, parsePath } from '../../../paths/path.js';
import type { Tags } from '../../../paths/tags.js';
import { NO_SERIES, parseTagExpression } from '../../tag-expressions.js';
import { each, type Curve } from '../curve.js';
import {
  define,
  many,
  nodeOrTag,
  series,
  startingAs,
  string,
  type Definition,
  type Parameter,
} from '../definition.js';
import { bounded, groupBy, named, nodesOf, pickNodes } from '../naming.js';
import { perSeries } from './derive.js';
import { namedCallback } from './grouping.js';
import { nameAfterNodes } from './name.js';

const TAG_EXPRESSIONS: Parameter<Curve[]> = {
  name: 'tagExpressions',
  type: 'string',
  required: true,
  multiple: true,
  selectsByTags: true,
  expected: 'a tag expression in quotes, such as "host=n1"',
  read({ kind, text }, context) {
    if (kind !== 'string') return undefined;
    return (text.trim() ? parseTagExpression(text, context) : NO_SERIES) as never;
  },
};

export const TAGS: readonly Definition[] = [
  define({
    name: 'seriesByTag',
    description:
      'The stored series that pass each expression: `tag=value`, `tag!=value`, `tag=~regex` or `tag!=~regex`.',
    parameters: [TAG_EXPRESSIONS],
    apply: (_, curves) => ready(curves),
  }),
  perSeries(
    'aliasByTags',
    'Names each series after tags, or after segments of its path.',
    [many(nodeOrTag('tags'))],
    (curve, [choices], scope) => nameAfterNodes(curve, choices, scope),
  ),
  define({
    name: 'groupByTags',
    description:
      'One series for those that share the values of the tags, named as in `load;cluster=a`.',
    parameters: [
      series(),
      startingAs(namedCallback(), 'sum'),
      startingAs(many({ ...string('tags'), type: 'tag' }), 'host'),
    ],
    *apply(scope, curves, callback, tags) {
      const keys = tags.filter((key) => key !== 'name');
      const names = new Set(yield* each(curves, sentNameOf));
      const nameOf =
        keys.length < tags.length || names.size === 1 ? sentNameOf : () => callback.name;
      const keyOf = (curve: Curve): string => {
        const pairs = pickNodes(curve, keys).map((value, index) => `${keys[index]!}=${value}`);
        return [nameOf(curve), ...pairs.sort()].join(';');
      };
      const results: Curve[] = [];
      for (const [key, members] of yield* groupBy(curves, keyOf)) {
        const path = bounded(nameOf(members[0]!));
        const combined = yield* callback.combine(scope, members);
        results.push({ ...combined, ...named(key), path, nodes: nodesOf(path) });
      }
      return results;
    },
  }),
];

/** What Graphite would call the series: its path without the levels that were named from tags. */
function sentNameOf({ path, tags }: Curve): string {
  if (Object.hasOwn(tags, 'name')) return tags.name!;
  const segments = parsePath(path);
  const metric = segments.pop()!;
  const plainCount = segments.findIndex((segment) => isNamedFrom(tags, segment));
  if (plainCount < 0) return path;
  return plainCount === 0 ? metric : `${formatPath(segments.slice(0, plainCount))}.${metric}`;
}

function isNamedFrom(tags: Tags, segment: string): boolean {
  const typed = ['type', 'stype'].map((key) => `${tags[key] ?? ''}${tags[`${key}-id`] ?? ''}`);
  const pairs = Object.entries(tags).map(([key, value]) => `${key}=${value}`);
  return [tags.cluster, ...typed, ...pairs].includes(segment);
}

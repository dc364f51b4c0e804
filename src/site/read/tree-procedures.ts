// A share's answers about names and tags. `SiteTree` asks for them, and merges them.
import { z } from 'zod';
import type { Work } from '../../base/work.js';
import { findLateMetrics } from '../../engine/activity.js';
import { chooseLevels, listChoices } from '../../engine/level-choices.js';
import { kindOf, matchLevels, matchSelector } from '../../engine/match.js';
import { listByPrefix, listLevel, searchWords, toNodes } from '../../engine/nodes.js';
import { listMetrics } from '../../engine/tags.js';
import type { Match } from '../../store/tree/match.js';
import type { LocalShare } from './local-share.js';
import { shareNodeShape, toShareNodes } from './nodes.js';
import { defineProcedure } from './procedure.js';
import * as shapes from './shapes.js';

const within = z.union([shapes.names, shapes.patternSelector]);

export const FIND_NODES = defineProcedure({
  name: 'nodes',
  question: z.object({
    selector: z.union([shapes.patternSelector, shapes.tagSelector]),
    isNarrow: z.boolean(),
  }),
  item: shareNodeShape,
  *answer(share, { selector, isNarrow }) {
    if ('matchers' in selector) return yield* toNodes(yield* share.tags.findSeries(selector));
    const tree = isNarrow ? share.store : yield* share.tree();
    const matches = yield* matchSelector(tree, selector);
    const nodes = yield* toNodes(isNarrow ? yield* keepWhole(share, matches) : matches);
    return yield* toShareNodes(nodes, tree, share.scope.depth);
  },
});

/** The matches that lie in the share with all that is beneath them. */
function* keepWhole({ scope }: LocalShare, matches: readonly Match[]): Work<Match[]> {
  const kept: Match[] = [];
  for (const match of matches) {
    const level = match.kind === 'level' ? match.level.children.get(match.name) : match.level;
    if (level && scope.has(level) && (match.kind === 'series' || !scope.isUpper(level)))
      kept.push(match);
    yield;
  }
  return kept;
}

export const LOOK_UP = defineProcedure({
  name: 'kind',
  question: shapes.names,
  item: z.enum(['series', 'roll-up']),
  *answer(share, path) {
    const kind = kindOf(yield* share.treeAt(path.slice(0, -1)), path);
    return kind ? [kind] : [];
  },
});

/** A share that has the level gives the length of its list, and then the first nodes. */
export const LIST_LEVEL = defineProcedure({
  name: 'level',
  question: z.object({ path: shapes.names, kind: shapes.nodeKind, limit: shapes.limit }),
  item: z.union([shapes.count, shareNodeShape]),
  *answer(share, { path, kind, limit }) {
    const tree = yield* share.treeAt(path);
    const level = tree.root.descend(path);
    if (level === undefined) return [];
    const { total, nodes } = yield* listLevel(level, kind, limit);
    return [total, ...(yield* toShareNodes(nodes, tree, share.scope.depth))];
  },
});

const searchShape = z.object({ text: z.string(), limit: shapes.limit });

export const LIST_BY_PREFIX = defineProcedure({
  name: 'prefix',
  question: searchShape,
  item: z.string(),
  *answer(share, { text, limit }) {
    return yield* listByPrefix(yield* share.tree(), text, limit);
  },
});

export const SEARCH_WORDS = defineProcedure({
  name: 'words',
  question: searchShape,
  item: shareNodeShape,
  *answer(share, { text, limit }) {
    return yield* searchWords((yield* share.tree()).root, text, limit);
  },
});

export const LIST_CHOICES = defineProcedure({
  name: 'choices',
  question: z.object({ chosen: shapes.choices, metric: z.string().optional() }),
  item: z.object({ name: z.string(), isType: z.boolean() }),
  *answer(share, { chosen, metric }) {
    const { types, names } = yield* listChoices(
      yield* chooseLevels(yield* share.tree(), chosen),
      metric,
    );
    return [...types, ...names].map((name, index) => ({ name, isType: index < types.length }));
  },
});

export const LIST_METRICS = defineProcedure({
  name: 'metrics',
  question: z.object({ within, limit: shapes.limit }),
  item: z.string(),
  *answer(share, { within, limit }) {
    const tree = yield* 'pattern' in within ? share.tree() : share.treeAt(within);
    return yield* listMetrics(yield* matchLevels(tree, within), limit);
  },
});

export const LIST_TAG_KEYS = defineProcedure({
  name: 'tag-keys',
  question: shapes.matchers,
  item: z.string(),
  answer: (share, matchers) => share.tags.listKeys(matchers),
});

export const LIST_TAG_VALUES = defineProcedure({
  name: 'tag-values',
  question: z.object({
    key: z.string(),
    within,
    matchers: shapes.matchers.optional(),
    options: z.object({ prefix: z.string().optional(), limit: shapes.limit.optional() }),
  }),
  item: z.string(),
  answer: (share, { key, within, matchers, options }) =>
    share.tags.listValues(key, within, matchers, options),
});

export const COUNT_SERIES = defineProcedure({
  name: 'count',
  question: z.object({ key: z.string(), value: z.string() }),
  item: shapes.count,
  *answer(share, { key, value }) {
    if (key === 'metric') return [(yield* share.tree()).root.countOf(value)];
    return yield* share.tags.countEach(key, [value]);
  },
});

export const COUNT_ALL_SERIES = defineProcedure({
  name: 'count-all',
  question: z.null(),
  item: shapes.count,
  *answer(share) {
    let total = 0;
    for (const [, count] of (yield* share.tree()).root.countByMetric()) {
      total += count;
      yield;
    }
    return [total];
  },
});

/** A share that has the level gives one list. */
export const FIND_LATE_METRICS = defineProcedure({
  name: 'late',
  question: z.object({ path: shapes.names, nowSec: z.int(), maxSteps: z.number() }),
  item: shapes.names,
  *answer(share, { path, nowSec, maxSteps }) {
    const level = (yield* share.treeAt(path)).root.descend(path);
    return level ? [yield* findLateMetrics(level, nowSec, maxSteps)] : [];
  },
});

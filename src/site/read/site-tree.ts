import { isUnavailable } from '../../base/errors.js';
import { sortBy } from '../../base/sorting.js';
import type { Work } from '../../base/work.js';
import { parsePath } from '../../paths/path.js';
import type { LevelListing, MetricInfo, NodeKind, TreeNode } from '../../query/descriptions.js';
import { each } from '../../query/expressions/curve.js';
import type { LevelChoices, ListOptions, Querier, TreeQuerier } from '../../query/querier.js';
import {
  NAME_KEY,
  type LevelChoice,
  type Path,
  type PatternSelector,
  type TagMatcher,
  type TagSelector,
} from '../../query/selectors.js';
import { ALL_PARTITIONS, partitionOf, type Partitions } from '../partitions.js';
import { inSearchOrder, mergeNodes, type ShareNode } from './nodes.js';
import { comparePaths, mergeNames } from './order.js';
import type { Addressed, Holders, Procedure } from './procedure.js';
import { partitionsAt, ReachFinder, type Reach } from './reach.js';
import { search, type SearchResult } from './search.js';
import {
  COUNT_ALL_SERIES,
  COUNT_SERIES,
  FIND_NODES,
  LIST_BY_PREFIX,
  LIST_CHOICES,
  LIST_LEVEL,
  LIST_METRICS,
  LIST_TAG_KEYS,
  LIST_TAG_VALUES,
  LOOK_UP,
  SEARCH_WORDS,
} from './tree-procedures.js';

/** The names and tags of a whole site. */
export class SiteTree implements TreeQuerier {
  protected readonly depth: number;

  constructor(
    protected readonly holders: Holders,
    /** Of this instance's store, with all that it holds. */
    protected readonly local: Querier,
  ) {
    this.depth = holders.peers.depth;
  }

  *findNodes(selector: PatternSelector | TagSelector): Work<TreeNode[]> {
    const reach = yield* ReachFinder.find(selector, this.depth, this.local.limits, 'nodes');
    return yield* mergeNodes((yield* this.match(selector, reach)).items);
  }

  /** For alert rules: of a pattern's matches, those that lie wholly in partitions within reach. */
  *findInReach(pattern: string): Work<TreeNode[]> {
    const { holders } = this;
    const position = yield* holders.peers.barrier();
    const partitions = yield* holders.findReachable(ALL_PARTITIONS, position);
    const question = { selector: { pattern }, isNarrow: true };
    return yield* mergeNodes(yield* holders.askOne(FIND_NODES, position, partitions, question));
  }

  *lookUp(paths: readonly Path[]): Work<('series' | 'roll-up' | undefined)[]> {
    const lists = yield* this.askAbout(
      paths,
      LOOK_UP,
      (path) => path,
      (kind) => kind === 'series',
    );
    return lists.map(([kind]) => kind);
  }

  *listLevel(path: Path, kind: NodeKind, limit = Infinity): Work<LevelListing | undefined> {
    const partitions = partitionsAt(path, this.depth);
    // Where several shares can list the same name, only their whole lists tell how many there are.
    const overlaps = kind !== 'series' && path.length + Number(kind === 'level') < this.depth;
    const kinds: NodeKind[] = overlaps && kind === 'roll-up' ? [kind, 'series'] : [kind];
    const asked = kinds.map((one) => {
      return { partitions, question: { path, kind: one, limit: overlaps ? Infinity : limit } };
    });
    const items = (yield* this.ask(LIST_LEVEL, asked)).flat();
    if (items.length === 0) return undefined;
    const merged = yield* mergeNodes(items.filter((item) => typeof item !== 'number'));
    const nodes = merged.filter((node) => node.kind === kind);
    const total = overlaps ? nodes.length : sum(items.filter((item) => typeof item === 'number'));
    return { total, nodes: nodes.slice(0, limit) };
  }

  *listByPrefix(text: string, limit: number): Work<string[]> {
    return yield* mergePaths(yield* this.askAll(LIST_BY_PREFIX, { text, limit }), limit);
  }

  *searchWords(text: string, limit: number): Work<TreeNode[]> {
    const nodes = yield* mergeNodes(yield* this.askAll(SEARCH_WORDS, { text, limit }));
    return (yield* sortBy(nodes, inSearchOrder)).slice(0, limit);
  }

  *listChoices(chosen: readonly LevelChoice[], metric?: string): Work<LevelChoices> {
    const partitions = yield* this.partitionsOf({ pattern: '*', beneath: chosen });
    const items = yield* this.askAll(LIST_CHOICES, { chosen, metric }, partitions);
    const listed = (areTypes: boolean): Work<string[]> =>
      mergeNames(items.filter(({ isType }) => isType === areTypes).map(({ name }) => name));
    return { types: yield* listed(true), names: yield* listed(false) };
  }

  *listMetrics(within: Path | PatternSelector, limit = Infinity): Work<string[]> {
    const partitions = yield* this.partitionsOf(within);
    return yield* mergeNames(
      yield* this.askAll(LIST_METRICS, { within, limit }, partitions),
      limit,
    );
  }

  *listTagKeys(matchers: readonly TagMatcher[] = []): Work<string[]> {
    return yield* mergeNames(yield* this.askAll(LIST_TAG_KEYS, matchers));
  }

  *listTagValues(
    key: string,
    within: Path | PatternSelector,
    matchers?: readonly TagMatcher[],
    options: ListOptions = {},
  ): Work<string[]> {
    const question = { key, within, matchers, options };
    const values = yield* this.askAll(LIST_TAG_VALUES, question, yield* this.partitionsOf(within));
    return yield* (key === NAME_KEY ? mergePaths : mergeNames)(values, options.limit);
  }

  *countSeries(key: string, values: readonly string[]): Work<number[]> {
    const asked = values.map((value) => ({ partitions: ALL_PARTITIONS, question: { key, value } }));
    return (yield* this.ask(COUNT_SERIES, asked)).map(sum);
  }

  *countAllSeries(): Work<number> {
    return sum(yield* this.askAll(COUNT_ALL_SERIES, null));
  }

  /** One series is proof enough, so while others are out of reach, this instance's own may do. */
  *areStored(metrics: readonly string[]): Work<boolean[]> {
    try {
      return (yield* this.lookUp(metrics.map((metric) => [metric]))).map(Boolean);
    } catch (error) {
      const areHere = isUnavailable(error) && (yield* this.local.areStored(metrics));
      if (areHere && !areHere.includes(false)) return areHere;
      throw error;
    }
  }

  describeMetric(name: string): MetricInfo {
    return this.local.describeMetric(name);
  }

  /** As of all writes that have been acknowledged. */
  protected *ask<Question, Item>(
    procedure: Procedure<Question, Item>,
    asked: readonly Addressed<Question>[],
  ): Work<Item[][]> {
    if (asked.length === 0) return [];
    return yield* this.holders.ask(procedure, yield* this.holders.peers.barrier(), asked);
  }

  /**
   * Asks about series or roll-ups. Where a share finds that a path is a series, only its item is
   * given, and no other share is needed.
   */
  protected *askAbout<Question, Item>(
    paths: readonly Path[],
    procedure: Procedure<Question, Item>,
    questionOf: (path: Path) => Question,
    isSeries: (item: Item, path: Path) => boolean,
  ): Work<Item[][]> {
    const { depth } = this;
    const addressed = (partitionsOf: (level: Path) => Partitions): Work<Addressed<Question>[]> =>
      each(paths, (path) => ({
        partitions: partitionsOf(path.slice(0, -1)),
        question: questionOf(path),
      }));
    const seriesIn = (items: readonly Item[], index: number): Item[] =>
      items.filter((item) => isSeries(item, paths[index]!));
    let lists: Item[][];
    try {
      lists = yield* this.ask(procedure, yield* addressed((level) => partitionsAt(level, depth)));
    } catch (error) {
      if (!isUnavailable(error) || paths.every(({ length }) => length > depth)) throw error;
      lists = yield* this.ask(procedure, yield* addressed((level) => [partitionOf(level, depth)]));
      const isEnough = (items: Item[], index: number): boolean =>
        paths[index]!.length > depth || seriesIn(items, index).length > 0;
      if (!lists.every(isEnough)) throw error;
    }
    return yield* each(lists, (items, index) => {
      const series = seriesIn(items, index);
      return series.length > 0 ? series : items;
    });
  }

  private *askAll<Question, Item>(
    procedure: Procedure<Question, Item>,
    question: Question,
    partitions = ALL_PARTITIONS,
  ): Work<Item[]> {
    return (yield* this.ask(procedure, [{ partitions, question }]))[0]!;
  }

  private *match(
    selector: PatternSelector | TagSelector,
    reach: Reach,
  ): Work<SearchResult<ShareNode>> {
    const { holders } = this;
    const searches = [{ reach, question: (isNarrow: boolean) => ({ selector, isNarrow }) }];
    return (yield* search(holders, FIND_NODES, yield* holders.peers.barrier(), searches))[0]!;
  }

  /** Those of a level, or of the levels that a pattern matches. */
  private *partitionsOf(within: Path | PatternSelector): Work<Partitions> {
    if (!('pattern' in within)) return partitionsAt(within, this.depth);
    const reach = yield* ReachFinder.find(within, this.depth, this.local.limits, 'levels');
    return (reach.guesses.length > 0 ? (yield* this.match(within, reach)).reach : reach).partitions;
  }
}

function* mergePaths(printed: readonly string[], limit = Infinity): Work<string[]> {
  const parsed = yield* each(printed, (text) => ({ text, path: parsePath(text) }));
  const sorted = yield* sortBy(parsed, (a, b) => comparePaths(a.path, b.path));
  return sorted.slice(0, limit).map(({ text }) => text);
}

function sum(counts: readonly number[]): number {
  return counts.reduce((total, count) => total + count, 0);
}

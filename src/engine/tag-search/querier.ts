import type { Work } from '../../base/work.js';
import type { ListOptions } from '../../query/querier.js';
import type { RegexContext } from '../../query/regex.js';
import {
  NAME_KEY,
  type Path,
  type PatternSelector,
  type TagMatcher,
  type TagSelector,
} from '../../query/selectors.js';
import { NODE_TYPE, toConditions } from '../../query/tag-filters.js';
import type { Level } from '../../store/tree/level.js';
import type { Match } from '../../store/tree/match.js';
import { chooseLevels } from '../level-choices.js';
import { matchLevels } from '../match.js';
import { isExportedKey } from '../tags.js';
import type { Tree } from '../tree.js';
import { listKeys, listValues } from './lists.js';
import { countSeries, findSeries, listPaths } from './paths.js';
import { TagSearch } from './search.js';
import { SeriesFilter, type LevelScope } from './series-filter.js';

/** The part of the store's `Querier` that goes by tags. See there for what each method does. */
export class TagQuerier {
  constructor(
    private readonly store: Tree,
    private readonly context: RegexContext,
    private readonly scope?: LevelScope,
  ) {}

  *compile(matchers: readonly TagMatcher[]): Work<SeriesFilter> {
    return new SeriesFilter(yield* toConditions(matchers, this.context), this.scope);
  }

  *findSeries({ matchers, beneath }: TagSelector): Work<Match[]> {
    const within = beneath?.length ? yield* chooseLevels(this.store, beneath) : undefined;
    return yield* findSeries(yield* this.search(matchers, within));
  }

  *listKeys(matchers: readonly TagMatcher[]): Work<string[]> {
    return yield* listKeys(yield* this.search(matchers));
  }

  *listValues(
    key: string,
    within: Path | PatternSelector,
    matchers: readonly TagMatcher[] | undefined,
    options: ListOptions,
  ): Work<string[]> {
    const search = yield* this.search(matchers ?? [], yield* matchLevels(this.store, within));
    if (key === NAME_KEY) return yield* listPaths(search, options);
    return yield* listValues(search, key, options, matchers !== undefined);
  }

  *countEach(key: string, values: readonly string[]): Work<number[]> {
    const counts: number[] = [];
    for (const value of values) {
      counts.push(yield* this.count(key, value));
      yield;
    }
    return counts;
  }

  /** The tree and the index have counted already, unless a series' value may differ from its level's. */
  private *count(key: string, value: string): Work<number> {
    const { root } = this.store;
    const { index } = root.tagGroup;
    if (key === 'metric' && !this.scope) return root.countOf(value);
    const mayDiffer =
      index.isNested(key) || isExportedKey(key) || (key === 'type' && value === NODE_TYPE);
    if (mayDiffer || this.scope) {
      return yield* countSeries(yield* this.search([{ key, operator: '=', value }]));
    }
    let count = 0;
    for (const group of index.groupsOf(key, value)) {
      count += group.seriesCount;
      yield;
    }
    return count;
  }

  private *search(matchers: readonly TagMatcher[], within?: Level[]): Work<TagSearch> {
    return yield* TagSearch.of(this.store.root, yield* this.compile(matchers), within);
  }
}

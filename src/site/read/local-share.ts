import { ready, type Work } from '../../base/work.js';
import { TagQuerier } from '../../engine/tag-search/querier.js';
import type { LevelScope, SeriesFilter } from '../../engine/tag-search/series-filter.js';
import type { Tree } from '../../engine/tree.js';
import type { Path, TagMatcher } from '../../query/selectors.js';
import type { Series } from '../../store/series.js';
import type { Store } from '../../store/store.js';
import { compileRegex } from '../../system/regex.js';
import type { Partitions } from '../partitions.js';
import { OpenParts } from './open-parts.js';
import { PartitionScope, pathOf, ShareRoots } from './share-tree.js';

/** This instance's store, and what is kept of it from one call to the next. */
export class LocalData {
  readonly roots: ShareRoots;
  readonly parts: OpenParts;

  constructor(
    readonly store: Store,
    readonly depth: number,
  ) {
    this.roots = new ShareRoots(store);
    this.parts = new OpenParts(store);
  }
}

/** The local store as one call may see it: the series of some partitions, and no others. */
export class LocalShare {
  readonly scope: PartitionScope;
  /** With every replica. Its users must keep to `scope` themselves. */
  readonly store: Store;
  readonly tags: TagQuerier;
  private confined: Tree | undefined = undefined;

  constructor(
    readonly data: LocalData,
    readonly partitions: Partitions,
  ) {
    this.store = data.store;
    this.scope = new PartitionScope(partitions, data.depth);
    this.tags = this.tagsIn(this.scope);
  }

  /** The share as a tree of its own. Making that takes a look at each level at the partition depth. */
  *tree(): Work<Tree> {
    const { limits, clock, rollUps } = this.store;
    const { data, partitions, scope } = this;
    return (this.confined ??= {
      root: yield* data.roots.rootOf(partitions, scope),
      limits,
      clock,
      rollUps,
    });
  }

  /** A tree in which a level of the share shows only what is in the share. */
  treeAt(level: Path): Work<Tree> {
    return level.length < this.scope.depth ? this.tree() : ready(this.store);
  }

  /**
   * For `findSourceSeries`. A level's own series hides those beneath it, and `hiders` are the upper
   * levels that have one, perhaps in another share.
   */
  *filterFor(
    matchers: readonly TagMatcher[] = [],
    hiders: readonly Path[] = [],
  ): Work<SeriesFilter | undefined> {
    if (hiders.length > 0) return yield* this.tagsIn(scopeBeside(hiders)).compile(matchers);
    return matchers.length > 0 ? yield* this.tags.compile(matchers) : undefined;
  }

  /** The upper levels among those of a roll-up's children. */
  *findHiders(children: readonly Series[]): Work<Path[]> {
    const hiders: Path[] = [];
    for (const [index, { level }] of children.entries()) {
      if (this.scope.isUpper(level)) hiders.push(pathOf(level));
      if (index % 1024 === 0) yield;
    }
    return hiders;
  }

  private tagsIn(scope: LevelScope): TagQuerier {
    return new TagQuerier(this.store, { limits: this.store.limits, compileRegex }, scope);
  }
}

/** All but what lies beneath some levels. */
function scopeBeside(levels: readonly Path[]): LevelScope {
  const keys = new Set(levels.map((path) => JSON.stringify(path)));
  const excludes: LevelScope['excludes'] = ({ parent }) =>
    parent !== undefined && (keys.has(JSON.stringify(pathOf(parent))) || excludes(parent));
  return { excludes, has: (level) => !excludes(level) };
}

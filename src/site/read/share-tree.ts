// A local store also has replicas, and partitions that are half copied or half dropped. What is
// here shows the engine only what is in some partitions.
import type { Work } from '../../base/work.js';
import type { LevelScope } from '../../engine/tag-search/series-filter.js';
import type { Path } from '../../query/selectors.js';
import type { Store } from '../../store/store.js';
import type { Level } from '../../store/tree/level.js';
import { partitionOf, type Partitions } from '../partitions.js';

/** Each instance that asks divides the partitions in its own way. */
const MAX_KEPT_TREES = 16;

export function pathOf(level: Level): string[] {
  return level.lineage.map(({ name }) => name);
}

/** The levels whose series are in some partitions. */
export class PartitionScope implements LevelScope {
  private readonly partitions: ReadonlySet<number>;
  /** A walk asks about all that is beneath one level in a row, which saves hashing its path again. */
  private last: { readonly level: Level; readonly isIn: boolean } | undefined = undefined;

  constructor(
    partitions: Partitions,
    readonly depth: number,
  ) {
    this.partitions = new Set(partitions);
  }

  hasPath(level: Path): boolean {
    return this.partitions.has(partitionOf(level, this.depth));
  }

  has(level: Level): boolean {
    let top = level;
    for (let depth = depthOf(level); depth > this.depth; depth--) top = top.parent!;
    if (this.last?.level !== top) this.last = { level: top, isIn: this.hasPath(pathOf(top)) };
    return this.last.isIn;
  }

  excludes(level: Level): boolean {
    return !this.isUpper(level) && !this.has(level);
  }

  /** Whether the level lies above the partition depth, so that what is beneath it is spread. */
  isUpper(level: Level): boolean {
    return depthOf(level) < this.depth;
  }
}

function depthOf({ parent }: Level): number {
  return parent ? depthOf(parent) + 1 : 0;
}

/** An upper level with only what it has in a scope. From the partition depth on, levels are the store's own. */
function* excerptOf(stored: Level, scope: PartitionScope, parent?: Level): Work<Level> {
  const path = pathOf(stored);
  const level = stored.excerpt(parent, scope.hasPath(path));
  const isLast = path.length + 1 === scope.depth;
  for (const child of stored.children.values()) {
    yield;
    if (isLast && !scope.hasPath([...path, child.name])) continue;
    const shown = isLast ? child : yield* excerptOf(child, scope, level);
    if (!shown.isEmpty) yield* level.include(shown);
  }
  return level;
}

/** Makes the root of a share's tree, and keeps the latest ones until a series comes or goes. */
export class ShareRoots {
  private kept = new Map<string, Level>();
  private version = '';

  constructor(private readonly store: Store) {}

  *rootOf(partitions: Partitions, scope: PartitionScope): Work<Level> {
    const { root, seriesCount, dropCount } = this.store;
    const version = `${seriesCount} ${dropCount}`;
    if (version !== this.version) [this.kept, this.version] = [new Map<string, Level>(), version];
    // If the store changes during a pause, the new root goes into a map that is no longer used.
    const { kept } = this;
    const key = partitions.join();
    const shown = kept.get(key) ?? (yield* excerptOf(root, scope));
    kept.delete(key);
    kept.set(key, shown);
    if (kept.size > MAX_KEPT_TREES) kept.delete(kept.keys().next().value!);
    return shown;
  }
}

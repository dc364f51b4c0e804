import type { MemoryWork } from '../../base/work.js';
import { formatSegment } from '../../paths/path.js';
import type { Tags } from '../../paths/tags.js';
import { addCount, TagIndex, type TagGroup } from './tag-index.js';

const METRICS_BETWEEN_PAUSES = 1024;
const MAX_CHANGE_COUNT = 2 ** 30 - 1;
const NOTHING: ReadonlyMap<string, never> = new Map<string, never>();

/**
 * A node of the tree. It exists while it, or a level beneath it, holds a series. A child and a
 * metric may share a name. Each map is made with its first entry, as most levels need only one.
 * The tree needs only the name of a series, so the series' type is a parameter.
 */
export class TreeLevel<Series extends { readonly metric: string }> {
  /** Changes whenever a series comes or goes, here or beneath. It wraps around, to stay a small integer. */
  changeCount = 0;
  private childMap: Map<string, TreeLevel<Series>> | undefined = undefined;
  private seriesMap: Map<string, Series> | undefined = undefined;
  private beneathMap: Map<string, number> | undefined = undefined;
  private group: TagGroup<TreeLevel<Series>>;

  constructor(
    readonly parent: TreeLevel<Series> | undefined,
    readonly name: string,
  ) {
    this.group = (parent?.group.index ?? new TagIndex<TreeLevel<Series>>()).untagged;
  }

  /** The levels with the same tags of their own as this one. It leads to the whole tree's index. */
  get tagGroup(): TagGroup<TreeLevel<Series>> {
    return this.group;
  }

  /** The tags that this level was named from. */
  get ownTags(): Tags {
    return this.group.tags;
  }

  get children(): ReadonlyMap<string, TreeLevel<Series>> {
    return this.childMap ?? NOTHING;
  }

  get series(): ReadonlyMap<string, Series> {
    return this.seriesMap ?? NOTHING;
  }

  /** For each metric, how many series of it are further down. */
  get metricsBeneath(): ReadonlyMap<string, number> {
    return this.beneathMap ?? NOTHING;
  }

  get isEmpty(): boolean {
    return this.series.size === 0 && this.children.size === 0;
  }

  /** The tags that this level and those above it were named from, as a new object. */
  get tags(): Tags {
    const above = this.parent?.tags ?? {};
    // Spreading takes several times as long, but assigning would lose a tag of this name.
    if (Object.hasOwn(this.ownTags, '__proto__')) return { ...above, ...this.ownTags };
    return Object.assign(above, this.ownTags);
  }

  /** The levels from the top down to this one, without the root. */
  get lineage(): TreeLevel<Series>[] {
    if (!this.parent) return [];
    const levels = this.parent.lineage;
    levels.push(this);
    return levels;
  }

  tag(key: string): string | undefined {
    const { tags } = this.group;
    return Object.hasOwn(tags, key) ? tags[key] : this.parent?.tag(key);
  }

  /** The printed path of a child or a metric of this level. */
  pathTo(name: string): string {
    const segment = formatSegment(name);
    return this.parent ? `${this.parent.pathTo(this.name)}.${segment}` : segment;
  }

  seriesNamed(metric: string): Series | undefined {
    return this.seriesMap?.get(metric);
  }

  /** Whether the metric can be read here, directly or rolled up. */
  reaches(metric: string): boolean {
    return this.series.has(metric) || this.metricsBeneath.has(metric);
  }

  /** How many series of a metric are at and beneath this level. */
  countOf(metric: string): number {
    return Number(this.series.has(metric)) + (this.metricsBeneath.get(metric) ?? 0);
  }

  /** How many series of each metric are at and beneath this level. A metric may come twice. */
  *countByMetric(): Generator<readonly [metric: string, count: number], void, undefined> {
    for (const metric of this.series.keys()) yield [metric, 1];
    yield* this.metricsBeneath;
  }

  /** Follows the first `count` of the names. */
  descend(names: readonly string[], count = names.length): TreeLevel<Series> | undefined {
    let level = count === 0 ? this : this.childMap?.get(names[0]!);
    for (let depth = 1; level && depth < count; depth++) level = level.childMap?.get(names[depth]!);
    return level;
  }

  /** How many of the leading `names` are levels already. */
  countExisting(names: readonly string[], from = 0): number {
    if (from === names.length) return from;
    return this.children.get(names[from]!)?.countExisting(names, from + 1) ?? from;
  }

  /** Descends, and makes the levels that are missing. The caller must then `add` a series. */
  grow(names: readonly string[], tags: readonly Tags[] | undefined, from = 0): TreeLevel<Series> {
    const name = names[from];
    if (name === undefined) return this;
    let child = this.children.get(name);
    if (child === undefined) {
      child = new TreeLevel(this, name);
      (this.childMap ??= new Map()).set(name, child);
    }
    // The sender that made a level may have said less about it. A plain name says nothing.
    if (tags?.[from] && addsTo(tags[from], child.ownTags)) child.setTags(tags[from]);
    return child.grow(names, tags, from + 1);
  }

  add(series: Series): void {
    (this.seriesMap ??= new Map()).set(series.metric, series);
    this.count(series.metric, 1);
  }

  /** Returns the names of the levels that went with the series. */
  remove(series: Series): string[] {
    this.seriesMap?.delete(series.metric);
    this.count(series.metric, -1);
    return this.prune();
  }

  /** Every series here and beneath, in no set order. Series may be dropped along the way. */
  *allSeries(): Generator<Series, void, undefined> {
    // With nested generators, each series would be handed up through every level above it.
    const unvisited: Iterator<TreeLevel<Series>, undefined>[] = [[this].values()];
    while (unvisited.length > 0) {
      const level = unvisited.at(-1)!.next().value;
      if (level === undefined) {
        unvisited.pop();
        continue;
      }
      if (level.seriesMap) for (const series of level.seriesMap.values()) yield series;
      if (level.childMap) unvisited.push(level.childMap.values());
    }
  }

  /**
   * A copy for reading only, as part of a tree that shows some of the series. It has no children
   * until it is given some, and is not kept up to date.
   */
  excerpt(parent: TreeLevel<Series> | undefined, withSeries: boolean): TreeLevel<Series> {
    const copy = new TreeLevel(parent, this.name);
    copy.group = this.group;
    if (withSeries) copy.seriesMap = this.seriesMap;
    return copy;
  }

  /** Gives an excerpt a child, which is the stored one or an excerpt of that. */
  *include(child: TreeLevel<Series>): MemoryWork {
    (this.childMap ??= new Map()).set(child.name, child);
    const counts = (this.beneathMap ??= new Map<string, number>());
    let visited = 0;
    for (const [metric, count] of child.countByMetric()) {
      addCount(counts, metric, count);
      if (++visited % METRICS_BETWEEN_PAUSES === 0) yield;
    }
  }

  private setTags(tags: Tags): void {
    const { index, tags: known } = this.group;
    const group = index.add(this, tags);
    index.delete(this, this.group);
    this.group = group;
    for (const key in tags) {
      if (Object.hasOwn(known, key) || index.isNested(key)) continue;
      // What is beneath may be too much to search for the key, so it is taken to have it.
      if (!this.isEmpty || this.parent?.tag(key) !== undefined) index.markNested(key);
    }
  }

  /** Counts a series that comes or goes at or beneath this level. */
  private count(metric: string, change: number): void {
    const { parent, group } = this;
    this.changeCount = (this.changeCount + 1) & MAX_CHANGE_COUNT;
    if (group !== group.index.untagged) group.count(metric, change);
    if (parent === undefined) return;
    addCount((parent.beneathMap ??= new Map<string, number>()), metric, change);
    parent.count(metric, change);
  }

  private prune(): string[] {
    if (!this.parent || !this.isEmpty) return [];
    this.parent.childMap?.delete(this.name);
    this.group.index.delete(this, this.group);
    return [this.name, ...this.parent.prune()];
  }
}

/** Whether `tags` has all of `known`, and more. */
function addsTo(tags: Tags, known: Tags): boolean {
  if (tags === known) return false;
  let surplus = 0;
  for (const key in tags) surplus += Number(!Object.hasOwn(known, key));
  return surplus > 0 && Object.keys(known).every((key) => tags[key] === known[key]);
}

// From a tag to the levels that were named from it. A series has the tags of the levels above it, so
// the index needs an entry for each level, and none for a series.
import type { Tags } from '../../paths/tags.js';
import { excluding, including, membersOf, sizeOf, type Few } from './few.js';

/** With so many levels, it is worth the memory to know their metrics without asking each. */
const LEVELS_FOR_METRICS = 64;

/** What the index needs of a level. */
interface Indexed {
  /** It is so while it is being made, and when it goes. */
  readonly isEmpty: boolean;
  /** How many series of each metric are at and beneath it. A metric may come twice. */
  countByMetric(): Iterable<readonly [metric: string, count: number]>;
}

/** The levels that were named from the same tags, such as `core3` of every host. */
export class TagGroup<Level extends Indexed> {
  /** Of the series at and beneath its levels. */
  seriesCount = 0;
  private members: Few<Level> = undefined;
  /** The same by metric, for a large group. */
  private metricCounts: Map<string, number> | undefined = undefined;

  constructor(
    readonly index: TagIndex<Level>,
    readonly tags: Tags,
  ) {}

  get levels(): Iterable<Level> {
    return membersOf(this.members);
  }

  get isEmpty(): boolean {
    return this.members === undefined;
  }

  /** The metrics at and beneath its levels, if it is large enough to know them. */
  get metrics(): ReadonlyMap<string, number> | undefined {
    return this.metricCounts;
  }

  add(level: Level): void {
    if (!this.metricCounts && sizeOf(this.members) >= LEVELS_FOR_METRICS) {
      [this.metricCounts, this.seriesCount] = [new Map<string, number>(), 0];
      for (const member of this.levels) this.countAll(member, 1);
    }
    this.members = including(this.members, level);
    this.countAll(level, 1);
  }

  delete(level: Level): void {
    this.members = excluding(this.members, level);
    this.countAll(level, -1);
  }

  /** To be called for each series that comes or goes at or beneath one of its levels. */
  count(metric: string, change: number): void {
    this.seriesCount += change;
    if (this.metricCounts) addCount(this.metricCounts, metric, change);
  }

  private countAll(level: Level, sign: 1 | -1): void {
    if (level.isEmpty) return;
    for (const [metric, count] of level.countByMetric()) this.count(metric, sign * count);
  }
}

interface KeyEntry<Level extends Indexed> {
  readonly groupsByValue: Map<string, Few<TagGroup<Level>>>;
  isNested: boolean;
}

export class TagIndex<Level extends Indexed> {
  /** Stands for the root and the levels of plain names. It lists and counts none of them. */
  readonly untagged = new TagGroup<Level>(this, {});
  private readonly entries = new Map<string, KeyEntry<Level>>();

  keys(): Iterable<string> {
    return this.entries.keys();
  }

  valuesOf(key: string): Iterable<string> {
    return this.entries.get(key)?.groupsByValue.keys() ?? [];
  }

  groupsOf(key: string, value: string): Iterable<TagGroup<Level>> {
    return membersOf(this.entries.get(key)?.groupsByValue.get(value));
  }

  *groupsWith(key: string): Generator<TagGroup<Level>, void, undefined> {
    for (const groups of this.entries.get(key)?.groupsByValue.values() ?? [])
      yield* membersOf(groups);
  }

  /**
   * Whether a level with this key may lie beneath another, whose value it then hides. If not, the
   * value at a level holds for all that is beneath it.
   */
  isNested(key: string): boolean {
    return this.entries.get(key)?.isNested ?? false;
  }

  /** The mark stays for as long as any level has the key. */
  markNested(key: string): void {
    this.entries.get(key)!.isNested = true;
  }

  /** Returns the group that the level is now in. */
  add(level: Level, tags: Tags): TagGroup<Level> {
    const group = this.find(tags) ?? this.create(tags);
    if (group !== this.untagged) group.add(level);
    return group;
  }

  delete(level: Level, group: TagGroup<Level>): void {
    if (group === this.untagged) return;
    group.delete(level);
    if (!group.isEmpty) return;
    for (const [key, value] of Object.entries(group.tags)) {
      const { groupsByValue } = this.entries.get(key)!;
      const others = excluding(groupsByValue.get(value), group);
      if (others) groupsByValue.set(value, others);
      else groupsByValue.delete(value);
      if (groupsByValue.size === 0) this.entries.delete(key);
    }
  }

  /** Searches the groups of the rarest of the tags. */
  private find(tags: Tags): TagGroup<Level> | undefined {
    const keys = Object.keys(tags);
    if (keys.length === 0) return this.untagged;
    let fewest: Few<TagGroup<Level>>;
    for (const key of keys) {
      const groups = this.entries.get(key)?.groupsByValue.get(tags[key]!);
      if (groups === undefined) return undefined;
      if (fewest === undefined || sizeOf(groups) < sizeOf(fewest)) fewest = groups;
    }
    for (const group of membersOf(fewest)) {
      const hasAll = keys.every((key) => group.tags[key] === tags[key]);
      if (hasAll && Object.keys(group.tags).length === keys.length) return group;
    }
    return undefined;
  }

  private create(tags: Tags): TagGroup<Level> {
    const group = new TagGroup(this, tags);
    for (const [key, value] of Object.entries(tags)) {
      let entry = this.entries.get(key);
      if (!entry) this.entries.set(key, (entry = { groupsByValue: new Map(), isNested: false }));
      entry.groupsByValue.set(value, including(entry.groupsByValue.get(value), group));
    }
    return group;
  }
}

/** A count that falls to zero is removed. */
export function addCount(counts: Map<string, number>, name: string, change: number): void {
  const count = (counts.get(name) ?? 0) + change;
  if (count > 0) counts.set(name, count);
  else counts.delete(name);
}

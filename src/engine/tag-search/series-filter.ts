import { NAME_KEY } from '../../query/selectors.js';
import type { Condition } from '../../query/tag-filters.js';
import type { Level } from '../../store/tree/level.js';
import { tagAt } from '../tags.js';
import { passesName } from './names.js';

/** A part of the tree. The series outside of it count as not there. */
export interface LevelScope {
  /** Whether the level's own series are in it. */
  has(level: Level): boolean;
  /** Whether it is sure that nothing at or beneath the level is in it. */
  excludes(level: Level): boolean;
}

/** Conditions on a series, sorted by what each of them looks at. All must pass. */
export class SeriesFilter {
  readonly onLevels: readonly Condition[];
  readonly onMetric: readonly Condition[];
  readonly onName: readonly Condition[];

  constructor(
    conditions: readonly Condition[],
    readonly scope?: LevelScope,
  ) {
    this.onLevels = conditions.filter(({ key }) => key !== 'metric' && key !== NAME_KEY);
    this.onMetric = conditions.filter(({ key }) => key === 'metric');
    this.onName = conditions.filter(({ key }) => key === NAME_KEY);
  }

  passes(level: Level, metric: string): boolean {
    return this.passesMetric(metric) && this.passesLevel(level) && this.passesName(level, metric);
  }

  passesMetric(metric: string): boolean {
    return this.onMetric.every(({ test }) => test(metric));
  }

  passesLevel(level: Level): boolean {
    for (const { key, test } of this.onLevels) if (!test(tagAt(level, key) ?? '')) return false;
    return this.scope?.has(level) ?? true;
  }

  passesName(level: Level, metric: string): boolean {
    for (const condition of this.onName) if (!passesName(condition, level, metric)) return false;
    return true;
  }

  /** Whether a level's own tags are enough to tell that nothing at or beneath it can pass. */
  rulesOut({ tags, index }: Level['tagGroup']): boolean {
    for (const { key, test } of this.onLevels) {
      if (Object.hasOwn(tags, key) && !test(tags[key]!) && !index.isNested(key)) return true;
    }
    return false;
  }
}

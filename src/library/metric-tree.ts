import { quote, RingtreeError } from '../base/errors.js';
import { finish } from '../base/work.js';
import { matchSelector } from '../engine/match.js';
import { findSourceSeries } from '../engine/source-series.js';
import type { Store } from '../store/store.js';
import type { Match } from '../store/tree/match.js';

export interface TreeEntry {
  /** True for a metric, false for a level. */
  leaf: boolean;
  /** The last segment, unescaped. */
  name: string;
  path: string;
}

/** The tree of names, as `DB.MetricTree`. */
export class MetricTree {
  constructor(private readonly store: Store) {}

  /**
   * The metrics and levels that match a pattern, in natural order.
   *
   * @example
   * DB.MetricTree.find('house.*.heat'); // [{ leaf: true, name: 'heat', path: 'house.boiler.heat' }]
   */
  find(pattern: string): TreeEntry[] {
    if (typeof pattern !== 'string') {
      const message = `${quote(pattern)} is not a pattern; give a string such as "house.*"`;
      throw new RingtreeError('ERR_INVALID_PATTERN', message);
    }
    return finish(matchSelector(this.store, { pattern }))
      .filter(isListed)
      .map(({ level, name, kind }) => ({ leaf: kind !== 'level', name, path: level.pathTo(name) }));
  }
}

/** A program that has set no aggregation knows no roll-ups, and expects only what it wrote. */
function isListed({ level, name, kind }: Match): boolean {
  if (kind !== 'roll-up') return true;
  return finish(findSourceSeries(level, name)).every((series) => series.aggregation !== null);
}

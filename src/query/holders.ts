import type { Series } from '../store/series.js';
import type { Level } from '../store/tree/level.js';
import type { Work } from '../store/work.js';
import { passes, type TagFilter } from './tags.js';

const LEVELS_BETWEEN_PAUSES = 1024;

/**
 * The series that answer for a metric at a level: its own, or else the nearest beneath. Of those,
 * a filter keeps the ones whose tags pass.
 */
export function* findHolders(level: Level, metric: string, filter?: TagFilter): Work<Series[]> {
  const holders = yield* findNearest(level, metric);
  if (filter === undefined) return holders;
  const kept: Series[] = [];
  for (const series of holders) {
    if (passes(filter, series.level, metric)) kept.push(series);
    yield;
  }
  return kept;
}

function* findNearest(level: Level, metric: string): Work<Series[]> {
  const own = level.seriesNamed(metric);
  if (own) return [own];

  const holders: Series[] = [];
  const open = [level];
  let visited = 0;
  for (const parent of open) {
    for (const child of parent.children.values()) {
      const series = child.seriesNamed(metric);
      if (series) holders.push(series);
      else if (child.metricsBeneath.has(metric)) open.push(child);
      if (++visited % LEVELS_BETWEEN_PAUSES === 0) yield;
    }
  }
  return holders;
}

import type { Series } from '../store/series.js';
import type { Level } from '../store/tree/level.js';
import type { Work } from '../store/work.js';

const LEVELS_BETWEEN_PAUSES = 1024;

/** The series that answer for a metric at a level: its own, or else the nearest beneath. */
export function* findHolders(level: Level, metric: string): Work<Series[]> {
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

import type { Work } from '../base/work.js';
import { compareNatural } from '../paths/natural-order.js';
import type { Series } from '../store/series.js';
import type { Level } from '../store/tree/level.js';
import type { SeriesFilter } from './tag-search/series-filter.js';

const LEVELS_BETWEEN_PAUSES = 1024;

/**
 * The series that answer for a metric at a level: its own, or else the nearest beneath. Series
 * whose tags do not pass the filter count as not there.
 */
export function* findSourceSeries(
  level: Level,
  metric: string,
  filter?: SeriesFilter,
): Work<Series[]> {
  const heldAt = (place: Level): Series | undefined => {
    const series = place.seriesNamed(metric);
    return series && (!filter || filter.passes(place, metric)) ? series : undefined;
  };
  if (filter && !filter.passesMetric(metric)) return [];
  const own = heldAt(level);
  if (own) return [own];

  const sourceSeries: Series[] = [];
  const open = [level];
  let visited = 0;
  for (const parent of open) {
    for (const child of parent.children.values()) {
      const series = heldAt(child);
      if (series) sourceSeries.push(series);
      else if (child.metricsBeneath.has(metric) && !filter?.rulesOut(child.tagGroup))
        open.push(child);
      if (filter || ++visited % LEVELS_BETWEEN_PAUSES === 0) yield;
    }
  }
  return sourceSeries;
}

/**
 * The first by path among the nearest of what `findSourceSeries` has found. Unlike the order of that
 * list, this does not depend on which series was written first, or on where it is kept.
 */
export function* firstByPath(sourceSeries: readonly Series[]): Work<Series | undefined> {
  let [first] = sourceSeries;
  let visited = 0;
  for (const series of sourceSeries) {
    if (compareLevels(series.level, first!.level) < 0) first = series;
    if (++visited % LEVELS_BETWEEN_PAUSES === 0) yield;
  }
  return first;
}

/** By depth, and then by path. */
function compareLevels(a: Level, b: Level): number {
  if (a === b) return 0;
  if (!a.parent || !b.parent) return a.parent ? 1 : -1;
  return compareLevels(a.parent, b.parent) || compareNatural(a.name, b.name);
}

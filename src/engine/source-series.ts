import type { Work } from '../base/work.js';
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

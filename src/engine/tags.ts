// A series' tags: those of its levels, and the built-in `metric`.
import type { Work } from '../base/work.js';
import { sortNatural } from '../paths/natural-order.js';
import type { Tags } from '../paths/tags.js';
import { NODE_TYPE } from '../query/tag-filters.js';
import type { Level } from '../store/tree/level.js';

const NAMES_BETWEEN_PAUSES = 256;

const EXPORTED_METRIC = /^(exported_)+metric$/;

export function tagsOf(level: Level, metric: string): Tags {
  const { tags } = level;
  if (!Object.hasOwn(tags, 'metric')) return Object.assign(tags, { metric });
  const { metric: sent, ...others } = tags;
  return { ...others, [exportedKey(level)]: sent!, metric };
}

/** The key under which a sender's own tag `metric` is shown, as Prometheus does it for its labels. */
export function exportedKey(level: Level): string {
  let key = 'exported_metric';
  while (level.tag(key) !== undefined) key = `exported_${key}`;
  return key;
}

export function isExportedKey(key: string): boolean {
  return key.endsWith('_metric') && EXPORTED_METRIC.test(key);
}

/** A tag of the series at a level, as a filter sees it. `key` must not be `metric`. */
export function tagAt(level: Level, key: string): string | undefined {
  const value = level.tag(key);
  if (value !== undefined) return value;
  if (key === 'type') return level.tag('host') === undefined ? undefined : NODE_TYPE;
  return isExportedKey(key) && key === exportedKey(level) ? level.tag('metric') : undefined;
}

/** The metrics that can be read at any of the levels, directly or rolled up. */
export function* listMetrics(levels: readonly Level[], limit = Infinity): Work<string[]> {
  const metrics = new Set<string>();
  for (const { series, metricsBeneath } of levels) {
    for (const names of [series.keys(), metricsBeneath.keys()]) {
      for (const name of names) {
        if (metrics.size < limit) metrics.add(name);
        else break;
        if (metrics.size % NAMES_BETWEEN_PAUSES === 0) yield;
      }
    }
    yield;
  }
  return yield* sortNatural([...metrics]);
}

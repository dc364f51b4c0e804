// Series by their tags: those of their levels, and the built-in `metric`.
import type { Work } from '../base/work.js';
import { sortNatural } from '../paths/natural-order.js';
import type { Tags } from '../paths/tags.js';
import { tagValue, type TagFilter } from '../query/tag-filters.js';
import type { Level } from '../store/tree/level.js';

const LEVELS_BETWEEN_PAUSES = 256;

const EXPORTED_METRIC = /^(exported_)+metric$/;

export function tagsOf(level: Level, metric: string): Tags {
  const { tags } = level;
  if (!Object.hasOwn(tags, 'metric')) return { ...tags, metric };
  const { metric: sent, ...others } = tags;
  return { ...others, [exportedKey(level)]: sent!, metric };
}

export function passes(filter: TagFilter, level: Level, metric: string): boolean {
  return filter((key) => (key === 'metric' ? metric : levelTag(level, key)));
}

/** The key under which a sender's own tag `metric` is shown, as Prometheus does it for its labels. */
function exportedKey(level: Level): string {
  let key = 'exported_metric';
  while (level.tag(key) !== undefined) key = `exported_${key}`;
  return key;
}

/** `key` must not be `metric`. */
function levelTag(level: Level, key: string): string | undefined {
  const isExported = key.endsWith('_metric') && EXPORTED_METRIC.test(key);
  return level.tag(isExported && key === exportedKey(level) ? 'metric' : key);
}

export function* listTagKeys(root: Level): Work<string[]> {
  const keys = new Set(['metric']);
  yield* walk([root], (level) => {
    for (const key in level.ownTags) keys.add(key === 'metric' ? exportedKey(level) : key);
    return true;
  });
  return yield* sortNatural([...keys]);
}

/** The metrics that can be read at any of the levels, directly or rolled up. */
export function* listMetrics(levels: readonly Level[], limit = Infinity): Work<string[]> {
  const metrics = new Set<string>();
  for (const { series, metricsBeneath } of levels) {
    for (const names of [series.keys(), metricsBeneath.keys()]) {
      for (const name of names) {
        if (metrics.size < limit) metrics.add(name);
        else break;
        if (metrics.size % LEVELS_BETWEEN_PAUSES === 0) yield;
      }
    }
    yield;
  }
  return yield* sortNatural([...metrics]);
}

/** The values that a tag has among the series at and beneath the levels. */
export function* listTagValues(
  levels: readonly Level[],
  key: string,
  filter?: TagFilter,
): Work<string[]> {
  if (key === 'metric' && !filter) return yield* listMetrics(levels);
  const values = new Set<string>();
  if (!filter) {
    yield* walk(levels, (level) => {
      const value = levelTag(level, key);
      if (value !== undefined) values.add(value);
      return value === undefined;
    });
    return yield* sortNatural([...values]);
  }
  const open = [...levels];
  for (const level of open) {
    const own = key === 'metric' ? undefined : levelTag(level, key);
    const value = own ?? (key === 'type' ? tagValue(level.tag.bind(level), key) : undefined);
    for (const metric of key === 'metric' || value !== undefined ? level.series.keys() : []) {
      if (values.has(value ?? metric)) continue;
      if (passes(filter, level, metric)) values.add(value ?? metric);
      yield;
    }
    // Beneath a level that has the tag, all series have the same value.
    if (own !== undefined && values.has(own)) continue;
    for (const child of level.children.values()) {
      if (open.push(child) % LEVELS_BETWEEN_PAUSES === 0) yield;
    }
  }
  return yield* sortNatural([...values]);
}

/** Visits the levels, and those beneath each one for which `visit` returns true. */
function* walk(levels: readonly Level[], visit: (level: Level) => boolean): Work {
  const open = [levels.values() as Iterator<Level, undefined>];
  for (let visited = 1; open.length > 0; visited++) {
    const level = open.at(-1)!.next().value;
    if (level === undefined) open.pop();
    else if (visit(level) && level.children.size > 0) open.push(level.children.values());
    if (visited % LEVELS_BETWEEN_PAUSES === 0) yield;
  }
}

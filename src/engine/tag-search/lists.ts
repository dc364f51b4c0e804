// The keys and the values of the tags of the series that a search finds.
//
// Each list can be made in two ways. One goes through the series that pass, and is quick if those are
// few. The other goes through the index's candidates, and looks for one series that proves each: it is
// quick if many pass. Which it will be is not known in advance, so both take turns until one is done.
import type { MemoryWork } from '../../base/work.js';
import type { ListOptions } from '../../query/querier.js';
import { NODE_TYPE } from '../../query/tag-filters.js';
import type { Level } from '../../store/tree/level.js';
import { exportedKey, isExportedKey, tagAt } from '../tags.js';
import { FirstNames } from './first-names.js';
import { metricsOf, type TagSearch } from './search.js';

/** Each of the ways adds to `found`, and would find everything by itself. */
function* race(found: FirstNames, ...ways: MemoryWork<unknown>[]): MemoryWork<string[]> {
  while (ways.every((way) => !way.next().done)) {
    if (found.needsTrim) yield* found.trim();
    yield;
  }
  return yield* found.trim();
}

export function listKeys(search: TagSearch): MemoryWork<string[]> {
  const { index } = search.root.tagGroup;
  const found = new FirstNames({});
  const addKeysAt = (level: Level): 'next level' => {
    found.add('metric');
    for (let above: Level | undefined = level; above; above = above.parent) {
      for (const key in above.ownTags) found.add(key === 'metric' ? exportedKey(level) : key);
    }
    return 'next level';
  };

  function* byCandidates(): MemoryWork {
    if (yield* search.hasAny(search.region)) found.add('metric');
    for (const key of index.keys()) {
      if (search.isPauseDue()) yield;
      const region = { groups: index.groupsWith(key), key };
      if (key === 'metric') yield* search.scan(region, { take: addKeysAt });
      else if (found.wants(key) && (yield* search.hasAny(region))) found.add(key);
    }
  }
  return race(found, byCandidates(), search.scan(search.region, { take: addKeysAt }));
}

/** With `withNode`, the key `type` also has the value that is never stored. */
export function listValues(
  search: TagSearch,
  key: string,
  options: ListOptions,
  withNode: boolean,
): MemoryWork<string[]> {
  if (key === 'metric') return listMetricValues(search, options);
  const { root } = search;
  const { index } = root.tagGroup;
  const found = new FirstNames(options);
  const isFinal = !index.isNested(key);
  const bySeries = search.scan(search.region, {
    skips(level) {
      const value = isFinal ? level.tag(key) : undefined;
      return value !== undefined && !found.wants(value);
    },
    take(level) {
      const value = key === 'type' && !withNode ? level.tag(key) : tagAt(level, key);
      if (value !== undefined) found.add(value);
      return 'next level';
    },
  });
  // The index has such values under the sender's own key.
  if (isExportedKey(key)) return race(found, bySeries);

  function* byCandidates(): MemoryWork {
    for (const value of index.valuesOf(key)) {
      if (search.isPauseDue()) yield;
      if (!found.wants(value)) continue;
      if (yield* search.hasAny({ groups: index.groupsOf(key, value), key })) found.add(value);
    }
    if (key !== 'type' || !withNode) return;
    const hasNode = yield* search.scan(search.region, {
      skips: (level) => level.tag(key) !== undefined,
      take: (level) => (tagAt(level, key) === undefined ? 'next level' : 'stop'),
    });
    if (hasNode) found.add(NODE_TYPE);
  }
  return search.passesAll ? race(found, byCandidates()) : race(found, byCandidates(), bySeries);
}

function listMetricValues(search: TagSearch, options: ListOptions): MemoryWork<string[]> {
  const found = new FirstNames(options);
  const bySeries = search.scan(search.region, {
    take(_, metric) {
      found.add(metric);
      return 'next series';
    },
  });

  function* byCandidates(): MemoryWork {
    const excluded = yield* search.findExcludedMetrics();
    for (const metric of search.metrics ?? metricsOf(search.root)) {
      if (search.isPauseDue()) yield;
      if (excluded.has(metric) || !found.wants(metric)) continue;
      if (yield* search.hasAny(search.region, new Set([metric]))) found.add(metric);
    }
  }
  return race(found, byCandidates(), bySeries);
}

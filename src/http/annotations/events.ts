import { sortBy } from '../../base/sorting.js';
import { levelTagsOf, type TimelineEvent } from '../../events/event.js';
import type { Timeline } from '../../events/timeline.js';
import { formatPath } from '../../paths/path.js';
import { lookUpIn } from '../../query/tag-filters.js';
import { distinctTags, escapeHtml, type Annotation, type AnnotationSource } from './annotation.js';
import { byName, byPath, type FilterKey, type FilterKeys } from './filter.js';

type Entry = readonly [id: string, event: TimelineEvent];

/** An event has no level or state of its own, so `level=info` finds the tags `info` and `level=info`. */
function byTagNamed(key: string): FilterKey<Entry> {
  const prefix = `${key}=`;
  return byName(([, { tags }]) =>
    tags.map((tag) => (tag.startsWith(prefix) ? tag.slice(prefix.length) : tag)),
  );
}

const FILTER_KEYS: FilterKeys<Entry> = {
  tag: byName(tagsOf),
  path: byPath(([, { path }], pattern) => pattern.covers(path)),
  affects: byPath(([, { path }], pattern) => pattern.overlaps(path)),
  cluster: byName(([, event]) => levelTagsOf(event).cluster),
  host: byName(([, event]) => levelTagsOf(event).host),
  id: byName(([id]) => id),
  level: byTagNamed('level'),
  state: byTagNamed('state'),
};

/** The target `@events`. */
export function eventSource({ events }: Timeline): AnnotationSource<Entry> {
  return {
    name: 'events',
    columns: { path: 'string', cluster: 'string', host: 'string' },
    filterKeys: FILTER_KEYS,
    *find({ start, end }, _, isWanted) {
      const found: Entry[] = [];
      for (const entry of events.entries()) {
        const [, { startMs, endMs }] = entry;
        const overlaps = Math.floor(startMs / 1000) <= end && endMs >= start * 1000;
        if (overlaps && isWanted(entry)) found.push(entry);
        yield;
      }
      return yield* sortBy(found, ([, first], [, second]) => first.startMs - second.startMs);
    },
    passes: ([, event], filter) => filter(lookUpIn(levelTagsOf(event))),
    tagsOf,
    annotate,
  };
}

function tagsOf([, event]: Entry): string[] {
  const { cluster, host } = levelTagsOf(event);
  return distinctTags([...event.tags, cluster, host]);
}

function annotate(entry: Entry): Annotation {
  const [id, event] = entry;
  const { cluster, host } = levelTagsOf(event);
  return {
    time: event.startMs,
    timeEnd: event.endMs,
    title: escapeHtml(event.title),
    text: escapeHtml(event.text),
    tags: tagsOf(entry),
    id,
    isRegion: event.endMs > event.startMs,
    isOpen: false,
    details: { path: formatPath(event.path), cluster, host },
  };
}

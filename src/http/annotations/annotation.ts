// What alerts, events and jobs have in common on a graph. Each protocol prints it in its own form.
import { limitMessage } from '../../base/limits.js';
import { holdObjects } from '../../base/memory-meter.js';
import type { Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { Querier } from '../../query/querier.js';
import type { TagFilter } from '../../query/tag-filters.js';
import type { FilterKeys, Test } from './filter.js';

/** What an annotation takes on the heap beside its texts. */
const ANNOTATION_BYTES = 500;

/** Times are in milliseconds. `title` and `text` are HTML, and Grafana shows `tags` as plain text. */
export interface Annotation {
  readonly time: number;
  readonly timeEnd: number;
  readonly title: string;
  readonly text: string;
  readonly tags: readonly string[];
  /** Grafana merges annotations that share an id, and its own have numbers. */
  readonly id: string;
  readonly isRegion: boolean;
  /** Whether it is still going on, in which case `timeEnd` is the present. */
  readonly isOpen: boolean;
  /** Plain text and numbers for a table panel, by column. */
  readonly details: Readonly<Record<string, unknown>>;
}

export type DetailColumns = Readonly<Record<string, 'string' | 'number'>>;

/** One kind of things that can be shown on a graph. */
export interface AnnotationSource<Item> {
  /** The items' name in the plural, which is also the target's word after the `@`. */
  readonly name: string;
  readonly columns: DetailColumns;
  readonly filterKeys: FilterKeys<Item>;
  /** The wanted items that overlap the period, the oldest first. */
  find(period: Period, nowSec: number, isWanted: Test<Item>): Work<Item[]>;
  /** For ad hoc filters. */
  passes(item: Item, filter: TagFilter): boolean;
  tagsOf(item: Item): string[];
  annotate(item: Item, nowMs: number): Annotation;
}

/** The id of the annotation which says that earlier ones are not shown. */
export const TRUNCATED_ID = 'ringtree-truncated';

/**
 * Returns the annotations in the period, the oldest first. Beyond `limits.annotations` only the
 * newest are kept, and an added one in front of them says so.
 */
export function* findAnnotations<Item>(
  querier: Querier,
  source: AnnotationSource<Item>,
  period: Period,
  isWanted: Test<Item>,
): Work<Annotation[]> {
  if (querier.catchUp) yield* querier.catchUp();
  const nowMs = querier.clock();
  const items = yield* source.find(period, Math.floor(nowMs / 1000), isWanted);
  const annotations: Annotation[] = [];
  for (const item of items.slice(-querier.limits.annotations)) {
    const annotation = source.annotate(item, nowMs);
    holdObjects(ANNOTATION_BYTES + 2 * (annotation.title.length + annotation.text.length));
    annotations.push(annotation);
    yield;
  }
  if (annotations.length === items.length) return annotations;

  querier.countLimitHit('annotations');
  const time = Math.max(annotations[0]!.time, period.start * 1000);
  const problem =
    `Only the newest ${annotations.length} of ${items.length} ${source.name} are shown; ` +
    'narrow the range or the filters';
  const title = `${items.length - annotations.length} earlier ${source.name} are not shown`;
  annotations.unshift({
    time,
    timeEnd: time,
    title,
    text: limitMessage(querier.limits, 'annotations', problem),
    tags: ['truncated'],
    id: TRUNCATED_ID,
    isRegion: false,
    isOpen: false,
    // A table panel may show neither the title nor the text, so the path carries the notice too.
    details: { path: title },
  });
  return annotations;
}

/** Leaves out the tags that are missing, empty or repeated. */
export function distinctTags(tags: readonly (string | undefined)[]): string[] {
  return [...new Set(tags)].filter((tag): tag is string => Boolean(tag));
}

const ENTITIES = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character as keyof typeof ENTITIES]);
}

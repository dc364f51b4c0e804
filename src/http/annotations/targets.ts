// The targets that give annotations in place of series.
import type { Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { TagMatcher } from '../../query/selectors.js';
import { compileMatchers } from '../../query/tag-filters.js';
import { compileRegex } from '../../system/regex.js';
import type { AppParts } from '../protocol.js';
import { alertSource } from './alerts.js';
import {
  findAnnotations,
  type Annotation,
  type AnnotationSource,
  type DetailColumns,
} from './annotation.js';
import { eventSource } from './events.js';
import { parseFilter } from './filter.js';
import { jobSource } from './jobs.js';

export const ANNOTATION_TARGETS = ['@alerts', '@events', '@jobs'];

const WORD = /^\s*@(alerts|events|jobs)(?=\s|$)/i;

/** The parts of the service that annotations are read from. */
export type AnnotationParts = Pick<AppParts, 'querier' | 'alerts' | 'timeline'>;

export interface AnnotationQuery {
  readonly target: string;
  readonly columns: DetailColumns;
  find(period: Period): Work<Annotation[]>;
}

export function isAnnotationTarget(target: string): boolean {
  return WORD.test(target);
}

/** Reads a target's word and its filters. Filters without a word are those of `@alerts`. */
export function parseAnnotationTarget(
  { querier, alerts, timeline }: AnnotationParts,
  target: string,
  matchers: readonly TagMatcher[] = [],
): Work<AnnotationQuery> {
  const { limits } = querier;
  const typed = target.trim().toLowerCase();
  const isHalfTyped = ANNOTATION_TARGETS.some((word) => word.slice(0, -1).startsWith(typed || '?'));

  function* parseFor<Item>(source: AnnotationSource<Item>): Work<AnnotationQuery> {
    const filters = target.replace(WORD, '');
    const test = isHalfTyped ? () => false : yield* parseFilter(limits, source.filterKeys, filters);
    const tagFilter = yield* compileMatchers(matchers, { limits, compileRegex });
    const isWanted = (item: Item): boolean => test(item) && source.passes(item, tagFilter);
    return {
      target: `@${source.name}`,
      columns: source.columns,
      find: (period) => findAnnotations(querier, source, period, isWanted),
    };
  }

  switch (WORD.exec(typed)?.[1]) {
    case 'events':
      return parseFor(eventSource(timeline));
    case 'jobs':
      return parseFor(jobSource(timeline));
    default:
      return parseFor(alertSource(alerts));
  }
}

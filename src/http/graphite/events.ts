import type { Alert } from '../../alerting/alert.js';
import type { History } from '../../alerting/history.js';
import { LimitError } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import type { Querier } from '../../query/querier.js';
import { matchNames } from '../../query/typed-patterns.js';
import { annotationTags, findAnnotations } from '../annotations.js';
import type { Form } from './form.js';
import { periodOf } from './time.js';

export interface GraphiteEvent {
  readonly when: number;
  /** `what` and `data` are HTML. */
  readonly what: string;
  readonly data: string;
  readonly tags: readonly string[];
}

/** A Graphite event has no duration, so an alert gives one when it fires, and one when it ends. */
export function* findEvents(querier: Querier, history: History, form: Form): Work<GraphiteEvent[]> {
  const period = periodOf(form, Math.floor(querier.clock() / 1000), 0);
  const hasTags = yield* parseTags(querier, form);
  const isWanted = (alert: Alert): boolean =>
    ['firing', 'ok'].some((state) => hasTags([...annotationTags(alert), state]));

  const events: GraphiteEvent[] = [];
  for (const { time, timeEnd, title, text, tags, state } of yield* findAnnotations(
    querier,
    history,
    period,
    isWanted,
  )) {
    const fired = { when: time / 1000, what: title, data: text, tags };
    if (state === undefined) {
      // This is the annotation which says that earlier alerts are not shown.
      events.push(fired);
      continue;
    }
    const both = [{ ...fired, tags: [...tags, 'firing'] }];
    if (state === 'ok') {
      both.push({ ...fired, when: timeEnd / 1000, what: `Ended: ${title}`, tags: [...tags, 'ok'] });
    }
    const isWithin = ({ when }: GraphiteEvent): boolean =>
      when >= period.start && when <= period.end;
    events.push(...both.filter((event) => isWithin(event) && hasTags(event.tags)));
    yield;
  }
  return events.sort((first, second) => first.when - second.when);
}

/** An event must have all of the tags, or any of them with `set=union`. A tag may be a pattern. */
function* parseTags(querier: Querier, form: Form): Work<(tags: readonly string[]) => boolean> {
  const { limits } = querier;
  const words = form.one('tags')?.split(/\s+/, limits.filters + 1) ?? [];
  if (words.length > limits.filters) {
    throw LimitError.of(limits, 'filters', 'there are too many tags; list values as in {a,b}');
  }
  const tests: ((tag: string) => boolean)[] = [];
  for (const word of words) tests.push(yield* matchNames(querier.limits, [word]));
  const method = form.one('set') === 'union' && words.length > 0 ? 'some' : 'every';
  return (tags) => tests[method]((test) => tags.some(test));
}

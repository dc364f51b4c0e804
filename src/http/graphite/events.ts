// Graphite's events: those of one's own, alerts, and on request jobs.
import { z } from 'zod';
import { sortBy } from '../../base/sorting.js';
import type { Work } from '../../base/work.js';
import { text } from '../../system/shapes.js';
import { alertSource } from '../annotations/alerts.js';
import {
  findAnnotations,
  TRUNCATED_ID,
  type Annotation,
  type AnnotationSource,
} from '../annotations/annotation.js';
import { eventSource } from '../annotations/events.js';
import { JOB_TAG, jobSource } from '../annotations/jobs.js';
import { storeEvent, tagList, timeIn } from '../annotations/new-event.js';
import type { AnnotationParts } from '../annotations/targets.js';
import { EXAMPLE_FROM_SEC } from '../examples.js';
import { jsonBody } from '../json-body.js';
import type { AppParts } from '../protocol.js';
import type { Routes } from '../routes.js';
import { WantedTags } from './event-tags.js';
import type { Form } from './form.js';
import { periodOf } from './time.js';

export interface GraphiteEvent {
  readonly when: number;
  /** `what` and `data` are HTML. */
  readonly what: string;
  readonly data: string;
  readonly tags: readonly string[];
}

/** How a source's tags differ in this API. */
interface Tagging<Item> {
  /** The further tag of an item's first event, and that of its second. */
  readonly marks?: readonly [begun: string, ended: string];
  /** Tags that can be asked for, but are too many to be listed. */
  readonly unlistedOf?: (item: Item) => readonly string[];
}

const eventRequest = z.object({
  what: text.nullish(),
  data: text.nullish(),
  tags: tagList.nullish(),
  when: timeIn('seconds').nullish(),
});

export function addEventRoute(routes: Routes, { appender }: AppParts): void {
  routes.add(
    {
      method: 'POST',
      path: '/graphite/events',
      access: 'write',
      summary: 'Store an event',
      body: jsonBody(eventRequest, {
        what: 'Deployed',
        data: 'Version 2',
        tags: ['deploy'],
        when: EXAMPLE_FROM_SEC,
      }),
      answer: { id: '5f0c2a9e41d7b3386c1e' },
    },
    async (ctx, { body: { what, data, tags, when } }) => {
      ctx.body = {
        id: await storeEvent(appender, { title: what, text: data, tags, startMs: when }),
      };
    },
  );
}

/** Answers `/events/get_data`. */
export function* findEvents(parts: AnnotationParts, form: Form): Work<GraphiteEvent[]> {
  const { querier, alerts, timeline } = parts;
  const period = periodOf(form, Math.floor(querier.clock() / 1000), 0, querier.timeZone);
  const isUnion = form.one('set') === 'union';
  const wanted = yield* WantedTags.parse(form.one('tags') ?? '', isUnion, querier.limits);
  const events: GraphiteEvent[] = [];

  function* add<Item>(source: AnnotationSource<Item>, tagging: Tagging<Item> = {}): Work {
    const { marks, unlistedOf } = tagging;
    const isWanted = (item: Item): boolean => {
      const tags = source.tagsOf(item).concat(unlistedOf?.(item) ?? []);
      return marks ? marks.some((mark) => wanted.areIn([...tags, mark])) : wanted.areIn(tags);
    };
    for (const annotation of yield* findAnnotations(querier, source, period, isWanted)) {
      const isNotice = annotation.id === TRUNCATED_ID;
      for (const event of toEvents(annotation, isNotice ? undefined : marks)) {
        const isWithin = event.when >= period.start && event.when <= period.end;
        if (isNotice || (isWithin && (!marks || wanted.areIn(event.tags)))) events.push(event);
      }
      yield;
    }
  }

  yield* add(alertSource(alerts), { marks: ['firing', 'ok'] });
  yield* add(eventSource(timeline));
  // A cluster has so many jobs that they would hide all else.
  if (wanted.words.includes(JOB_TAG)) {
    yield* add(jobSource(timeline), { unlistedOf: (job) => job.hosts });
  }
  return yield* sortBy(events, (first, second) => first.when - second.when);
}

/** A Graphite event has no duration, so a region gives one when it begins, and one when it ends. */
function toEvents(annotation: Annotation, marks: readonly string[] = []): GraphiteEvent[] {
  const { time, timeEnd, title, text: data, tags, isRegion, isOpen } = annotation;
  const eventAt = (timeMs: number, what: string, mark?: string): GraphiteEvent => {
    return { when: Math.floor(timeMs / 1000), what, data, tags: mark ? [...tags, mark] : tags };
  };
  const first = eventAt(time, title, marks[0]);
  return isRegion && !isOpen ? [first, eventAt(timeEnd, `Ended: ${title}`, marks[1])] : [first];
}

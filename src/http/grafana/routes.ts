import { LimitError, LIMITS, type Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import { isPlainObject } from '../../system/shapes.js';
import { parseAnnotationTarget } from '../annotations/targets.js';
import { EXAMPLE_FROM_SEC, EXAMPLE_PATH } from '../examples.js';
import { jsonBody } from '../json-body.js';
import type { AppParts, Protocol } from '../protocol.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { writeAnnotationList } from './annotations.js';
import { EXAMPLE_FILTERS } from './filters.js';
import { addListRoutes } from './list-routes.js';
import { answerQuery } from './query.js';
import { annotationsRequest, periodOf, queryRequest } from './requests.js';

export const grafana: Protocol = {
  name: 'Grafana',
  description: "What Grafana's JSON datasource plugins ask for",
  addRoutes,
};

function addRoutes(routes: Routes, parts: AppParts): void {
  const { querier } = parts;
  // Grafana's "Save & test" button accepts no status but 200.
  routes.add(
    {
      method: 'GET',
      path: '/',
      access: 'read',
      summary: 'Save & test',
      answer: { name: 'ringtree', status: 'OK' },
    },
    (ctx) => {
      ctx.body = { name: 'ringtree', status: 'OK' };
    },
  );

  routes.add(
    {
      method: 'POST',
      path: '/query',
      access: 'read',
      summary: 'Series, tables, and annotations as the targets @alerts, @events and @jobs',
      body: jsonBody(queryRequest, {
        range: { from: '2023-11-14T22:20:00Z', to: '2023-11-14T22:22:00Z' },
        maxDataPoints: 100,
        filters: EXAMPLE_FILTERS,
        targets: [{ refId: 'A', target: 'fritz.*.cpu_load', payload: { aggregate: 'max' } }],
      }),
      answer: [
        {
          target: EXAMPLE_PATH,
          refId: 'A',
          title: EXAMPLE_PATH,
          tags: {},
          datapoints: [[1.5, EXAMPLE_FROM_SEC * 1000]],
        },
      ],
    },
    (ctx, { body }) => sendJson(ctx, (json) => answerQuery(parts, body, json)),
  );

  routes.add(
    {
      method: 'POST',
      path: '/annotations',
      access: 'read',
      summary: 'Alerts, events or jobs, for the older plugin',
      body: jsonBody(annotationsRequest, {
        range: { from: 'now-1h', to: 'now' },
        annotation: { name: 'Alerts', query: 'path=fritz' },
      }),
      answer: [
        { annotation: {}, time: 0, timeEnd: 0, isRegion: true, title: '', text: '', tags: [''] },
      ],
    },
    (ctx, { body: { range, annotation } }) => {
      const period = periodOf(range, querier.clock);
      return sendJson(ctx, function* (json) {
        yield* checkAnnotationSize(annotation, querier.limits);
        const query = yield* parseAnnotationTarget(parts, annotation?.query ?? '');
        yield* writeAnnotationList(yield* query.find(period), annotation ?? {}, json);
      });
    },
  );

  addListRoutes(routes, parts);
}

/**
 * The client's `annotation` object is sent back with every alert, and is printed without a pause
 * each time. So a large one is refused.
 */
function* checkAnnotationSize(annotation: unknown, limits: Limits): Work {
  const maxLength = Math.max(limits.target, LIMITS.target.defaultValue);
  const unvisited = [annotation];
  for (let length = 0; unvisited.length > 0;) {
    const value = unvisited.pop();
    length += typeof value === 'string' ? value.length + 2 : 2;
    if (Array.isArray(value)) for (const item of value) unvisited.push(item);
    else if (isPlainObject(value)) for (const key in value) unvisited.push(key, value[key]);
    if (length > maxLength) throw LimitError.of(limits, 'target', 'the annotation is too large');
    yield;
  }
}

import { parseAlertFilter } from '../../alerting/filter.js';
import type { History } from '../../alerting/history.js';
import { LimitError, LIMITS, type Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import type { Querier } from '../../query/querier.js';
import { isPlainObject } from '../../system/shapes.js';
import { findAnnotations } from '../annotations.js';
import { checkShape, jsonBody } from '../json-body.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { writeAnnotationList } from './annotations.js';
import { addListRoutes } from './list-routes.js';
import { answerQuery } from './query.js';
import { annotationsRequest, periodOf, queryRequest } from './requests.js';

/** Grafana's JSON protocol. */
export function addGrafanaRoutes(routes: Routes, querier: Querier, history: History): void {
  const parseJson = jsonBody(querier.limits);

  // "Save & test" wants exactly 200.
  routes.get('/', 'read', (ctx) => {
    ctx.body = { name: 'ringtree', status: 'OK' };
  });

  routes.post('/query', 'read', parseJson, async (ctx) => {
    const request = checkShape(ctx.request.body, queryRequest);
    await sendJson(ctx, (json) => answerQuery(querier, history, request, json));
  });

  routes.post('/annotations', 'read', parseJson, async (ctx) => {
    const { range, annotation } = checkShape(ctx.request.body, annotationsRequest);
    const period = periodOf(range, querier.clock);
    await sendJson(ctx, function* (json) {
      yield* checkEcho(annotation, querier.limits);
      const filter = yield* parseAlertFilter(querier.limits, annotation?.query ?? '');
      const annotations = yield* findAnnotations(querier, history, period, filter);
      yield* writeAnnotationList(annotations, annotation ?? {}, json);
    });
  });

  addListRoutes(routes, querier);
}

/** The client's `annotation` is sent back with every alert, and is printed in one go each time. */
function* checkEcho(annotation: unknown, limits: Limits): Work {
  const maxLength = Math.max(limits.target, LIMITS.target.defaultValue);
  const open = [annotation];
  for (let length = 0; open.length > 0;) {
    const value = open.pop();
    length += typeof value === 'string' ? value.length + 2 : 2;
    if (Array.isArray(value)) for (const item of value) open.push(item);
    else if (isPlainObject(value)) for (const key in value) open.push(key, value[key]);
    if (length > maxLength) throw LimitError.of(limits, 'target', 'the annotation is too large');
    yield;
  }
}

import { parseAlertFilter } from '../../alerting/filter.js';
import type { History } from '../../alerting/history.js';
import type { Store } from '../../store/store.js';
import { checkShape, jsonBody } from '../json-body.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { findAnnotations, writeAnnotationList } from './annotations.js';
import { addListRoutes } from './list-routes.js';
import { answerQuery } from './query.js';
import { annotationsRequest, periodOf, queryRequest } from './requests.js';

/** Grafana's JSON protocol. */
export function addGrafanaRoutes(routes: Routes, store: Store, history: History): void {
  const parseJson = jsonBody(store.limits);

  // "Save & test" wants exactly 200.
  routes.get('/', 'read', (ctx) => {
    ctx.body = { name: 'ringtree', status: 'OK' };
  });

  routes.post('/query', 'read', parseJson, async (ctx) => {
    const request = checkShape(ctx.request.body, queryRequest);
    await sendJson(ctx, (json) => answerQuery(store, history, request, json));
  });

  routes.post('/annotations', 'read', parseJson, async (ctx) => {
    const { range, annotation } = checkShape(ctx.request.body, annotationsRequest);
    const period = periodOf(range, store.clock);
    await sendJson(ctx, function* (json) {
      const filter = yield* parseAlertFilter(store, annotation?.query ?? '');
      const annotations = yield* findAnnotations(store, history, period, filter);
      yield* writeAnnotationList(annotations, annotation ?? {}, json);
    });
  });

  addListRoutes(routes, store);
}

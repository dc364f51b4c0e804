import type Router from '@koa/router';
import { parseAlertFilter } from '../../alerting/filter.js';
import type { History } from '../../alerting/history.js';
import type { Store } from '../../store/store.js';
import { checkShape, jsonBody } from '../json-body.js';
import { sendJson } from '../send-json.js';
import { findAnnotations, writeAnnotationList } from './annotations.js';
import { answerQuery } from './query.js';
import { annotationsRequest, periodOf, queryRequest, searchRequest } from './requests.js';
import { answerSearch } from './search.js';

/** Grafana's JSON protocol. */
export function addGrafanaRoutes(router: Router, store: Store, history: History): void {
  const parseJson = jsonBody(store.limits);

  // "Save & test" wants exactly 200.
  router.get('/', (ctx) => {
    ctx.body = { name: 'ringtree', status: 'OK' };
  });

  router.post('/search', parseJson, async (ctx) => {
    const { target } = checkShape(ctx.request.body, searchRequest);
    const onCut = (): void => {
      ctx.set('Ringtree-Cut-At', `limits.listed-series=${store.limits['listed-series']}`);
    };
    await sendJson(ctx, (json) => answerSearch(store, target ?? '', json, onCut));
  });

  router.post('/query', parseJson, async (ctx) => {
    const request = checkShape(ctx.request.body, queryRequest);
    await sendJson(ctx, (json) => answerQuery(store, history, request, json));
  });

  router.post('/annotations', parseJson, async (ctx) => {
    const { range, annotation } = checkShape(ctx.request.body, annotationsRequest);
    const period = periodOf(range, store.clock);
    await sendJson(ctx, function* (json) {
      const filter = yield* parseAlertFilter(store, annotation?.query ?? '');
      const annotations = yield* findAnnotations(store, history, period, filter);
      yield* writeAnnotationList(annotations, annotation ?? {}, json);
    });
  });
}

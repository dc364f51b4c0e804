// The routes from which Grafana's editors fill their lists.
import { z } from 'zod';
import type { Work } from '../../base/work.js';
import { normalizeName } from '../../paths/path.js';
import { listByCall, listNames } from '../../query/name-lists.js';
import { text, unchecked } from '../../system/shapes.js';
import { listJobsByCall } from '../annotations/job-lists.js';
import type { AnnotationParts } from '../annotations/targets.js';
import { EXAMPLE_PATH } from '../examples.js';
import { jsonBody } from '../json-body.js';
import type { Route } from '../route.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { listOptions, listTargets, type Truncate } from './builder.js';
import { EXAMPLE_FILTERS, filterList, parseFilters } from './filters.js';
import { readPayload, uncheckedPayload } from './payload.js';
import { PLACEHOLDER } from './requests.js';
import { searchPaths } from './search.js';

const withTarget = z.object({ target: text.nullish() });

const variableRequest = z.object({
  payload: z.preprocess(
    (value) => (typeof value === 'string' ? { target: value } : value),
    withTarget.nullish(),
  ),
});

const metricsRequest = z.object({ metric: text.nullish() });

const optionsRequest = metricsRequest.extend({
  name: z.string().describe('The field whose choices are listed'),
  payload: uncheckedPayload,
});

const tagValuesRequest = z.object({ key: z.string(), filters: filterList.nullish() });

export function addListRoutes(routes: Routes, parts: AnnotationParts): void {
  const { querier } = parts;
  const { limits } = querier;

  /** Adds a POST route that answers with the items that `find` returns, each passed to `present`. */
  function addList<Value, Item>(
    route: Pick<Route<never, Value>, 'path' | 'summary' | 'body' | 'answer'>,
    find: (body: Value, truncate: Truncate) => Work<readonly Item[]>,
    present: (item: Item) => unknown = (item) => item,
  ): void {
    routes.add({ method: 'POST', access: 'read', ...route }, (ctx, { body }) => {
      const truncate: Truncate = (items) => {
        const maxItems = limits['listed-series'];
        if (items.length <= maxItems) return items;
        querier.countLimitHit('listed-series');
        ctx.set('Ringtree-Cut-At', `limits.listed-series=${maxItems}`);
        return items.slice(0, maxItems);
      };
      return sendJson(ctx, function* (json) {
        yield* json.list(yield* find(body, truncate), present);
      });
    });
  }

  addList(
    {
      path: '/search',
      summary: 'Paths by a pattern or a part of them',
      body: jsonBody(withTarget, { target: 'fritz.*.*' }),
      answer: [EXAMPLE_PATH],
    },
    ({ target }, truncate) => {
      const query = target === PLACEHOLDER ? '' : (target ?? '');
      return (
        listByCall(querier, query) ??
        listJobsByCall(parts, query) ??
        searchPaths(querier, query, truncate)
      );
    },
  );

  addList(
    {
      path: '/variable',
      summary: "A variable's values",
      body: jsonBody(variableRequest, { payload: { target: '*' } }),
      answer: [{ __text: 'fritz', __value: 'fritz' }],
    },
    ({ payload }) => {
      const query = payload?.target ?? '';
      return (
        listByCall(querier, query) ??
        listJobsByCall(parts, query) ??
        listNames(querier, { pattern: query })
      );
    },
    // If the keys were `text` and `value`, the plugin would make an option of each.
    (name) => ({ __text: name, __value: name }),
  );

  addList(
    {
      path: '/metrics',
      summary: "The builder's metrics",
      body: jsonBody(metricsRequest, { metric: '' }),
      answer: [{ label: 'cpu_load', value: 'cpu_load', payloads: [{}] }],
    },
    ({ metric }, truncate) => listTargets(querier, metric ?? '', truncate),
  );

  addList(
    {
      path: '/metric-payload-options',
      summary: "The choices of one of the builder's fields",
      body: jsonBody(optionsRequest, {
        name: 'host',
        metric: 'cpu_load',
        payload: { cluster: 'fritz' },
      }),
      answer: [{ label: 'f0649', value: 'f0649' }],
    },
    function* (body, truncate) {
      const payload = yield* readPayload(body.payload, ['payload'], limits);
      return yield* listOptions(querier, body.name, body.metric ?? '', payload, truncate);
    },
  );

  addList(
    {
      path: '/tag-keys',
      summary: 'The keys for ad hoc filters',
      body: jsonBody(unchecked(z.object({})), {}),
      answer: [{ type: 'string', text: 'host' }],
    },
    function* (_, truncate) {
      return truncate(yield* querier.listTagKeys());
    },
    (key) => ({ type: 'string', text: key }),
  );

  addList(
    {
      path: '/tag-values',
      summary: "A key's values",
      body: jsonBody(tagValuesRequest, { key: 'host', filters: EXAMPLE_FILTERS }),
      answer: [{ text: 'f0649' }],
    },
    function* ({ key, filters }, truncate) {
      const given = yield* parseFilters(filters, ['filters'], limits);
      // The value `node` of `type` is never stored. The querier adds it only if it is given a list
      // of matchers, which may be empty.
      const matchers = given.length > 0 || key === 'type' ? given : undefined;
      const options = { limit: limits['listed-series'] + 1 };
      if (key === '') return [];
      return truncate(yield* querier.listTagValues(normalizeName(key), [], matchers, options));
    },
    (value) => ({ text: value }),
  );
}

// The routes from which Grafana's editors fill their lists.
import { z } from 'zod';
import type { Work } from '../../base/work.js';
import { searchPaths } from '../../engine/match.js';
import { listTagKeys, listTagValues } from '../../engine/tags.js';
import { normalizeName } from '../../paths/path.js';
import type { Store } from '../../store/store.js';
import { list, text } from '../../system/shapes.js';
import { checkShape, jsonBody } from '../json-body.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { listOptions, listTargets, type Cut } from './builder.js';
import { allOf, parseFilters } from './filters.js';
import { readPayload } from './payload.js';
import { PLACEHOLDER } from './requests.js';
import { listByCall, listNames } from './variables.js';

const withTarget = z.object({ target: text.nullish() });

const variableRequest = z.object({
  payload: z.preprocess(
    (value) => (typeof value === 'string' ? { target: value } : value),
    withTarget.nullish(),
  ),
});

const metricsRequest = z.object({ metric: text.nullish() });

const optionsRequest = metricsRequest.extend({ name: z.string(), payload: z.unknown().optional() });

const tagValuesRequest = z.object({ key: z.string(), filters: list.nullish() });

export function addListRoutes(routes: Routes, store: Store): void {
  const { root, limits } = store;
  const parseJson = jsonBody(limits);

  function addList<Body, Item>(
    path: string,
    shape: z.ZodType<Body>,
    find: (body: Body, cut: Cut) => Work<readonly Item[]>,
    present: (item: Item) => unknown = (item) => item,
  ): void {
    routes.post(path, 'read', parseJson, async (ctx) => {
      const body = checkShape(ctx.request.body, shape);
      const cut: Cut = (items) => {
        const most = limits['listed-series'];
        if (items.length <= most) return items;
        store.counters.refused.add('listed-series');
        ctx.set('Ringtree-Cut-At', `limits.listed-series=${most}`);
        return items.slice(0, most);
      };
      await sendJson(ctx, function* (json) {
        yield* json.list(yield* find(body, cut), present);
      });
    });
  }

  addList('/search', withTarget, ({ target }, cut) => {
    const query = target === PLACEHOLDER ? '' : (target ?? '');
    return listByCall(store, query) ?? searchPaths(store, query, cut);
  });

  // With `text` and `value`, the plugin would make options of both.
  addList(
    '/variable',
    variableRequest,
    ({ payload }) => {
      const query = payload?.target ?? '';
      return listByCall(store, query) ?? listNames(store, query);
    },
    (name) => ({ __text: name, __value: name }),
  );

  addList('/metrics', metricsRequest, ({ metric }, cut) => listTargets(store, metric ?? '', cut));

  addList('/metric-payload-options', optionsRequest, function* (body, cut) {
    const payload = yield* readPayload(body.payload, ['payload'], limits);
    return yield* listOptions(store, body.name, body.metric ?? '', payload, cut);
  });

  addList(
    '/tag-keys',
    z.unknown(),
    function* (_, cut) {
      return cut(yield* listTagKeys(root));
    },
    (key) => ({ type: 'string', text: key }),
  );

  addList(
    '/tag-values',
    tagValuesRequest,
    function* ({ key, filters }, cut) {
      // With a filter, even one that passes all, `type` has the value `node` too.
      const given = allOf(yield* parseFilters(filters, ['filters'], limits));
      const filter = given ?? (key === 'type' ? () => true : undefined);
      return cut(yield* listTagValues([root], normalizeName(key), filter));
    },
    (value) => ({ text: value }),
  );
}

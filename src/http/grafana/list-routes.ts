// The routes from which Grafana's editors fill their lists.
import { z } from 'zod';
import type { Work } from '../../base/work.js';
import { normalizeName } from '../../paths/path.js';
import type { Querier } from '../../query/querier.js';
import { list, text } from '../../system/shapes.js';
import { checkShape, jsonBody } from '../json-body.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { listOptions, listTargets, type Cut } from './builder.js';
import { parseFilters } from './filters.js';
import { readPayload } from './payload.js';
import { PLACEHOLDER } from './requests.js';
import { listByCall, listNames, searchPaths } from './variables.js';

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

export function addListRoutes(routes: Routes, querier: Querier): void {
  const { limits } = querier;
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
        querier.countLimitHit('listed-series');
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
    return listByCall(querier, query) ?? searchPaths(querier, query, cut);
  });

  // With `text` and `value`, the plugin would make options of both.
  addList(
    '/variable',
    variableRequest,
    ({ payload }) => {
      const query = payload?.target ?? '';
      return listByCall(querier, query) ?? listNames(querier, query);
    },
    (name) => ({ __text: name, __value: name }),
  );

  addList('/metrics', metricsRequest, ({ metric }, cut) => listTargets(querier, metric ?? '', cut));

  addList('/metric-payload-options', optionsRequest, function* (body, cut) {
    const payload = yield* readPayload(body.payload, ['payload'], limits);
    return yield* listOptions(querier, body.name, body.metric ?? '', payload, cut);
  });

  addList(
    '/tag-keys',
    z.unknown(),
    function* (_, cut) {
      return cut(yield* querier.listTagKeys());
    },
    (key) => ({ type: 'string', text: key }),
  );

  addList(
    '/tag-values',
    tagValuesRequest,
    function* ({ key, filters }, cut) {
      const given = yield* parseFilters(filters, ['filters'], limits);
      // With matchers, even none, `type` has the value `node` too.
      const matchers = given.length > 0 || key === 'type' ? given : undefined;
      return cut(yield* querier.listTagValues(normalizeName(key), [], matchers));
    },
    (value) => ({ text: value }),
  );
}

import { quote } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import { normalizeName } from '../../paths/path.js';
import { countRows } from '../../query/consolidation.js';
import type { Store } from '../../store/store.js';
import { selectLevels, type Samples } from '../../store/tree/select.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { HttpError } from '../errors.js';
import { checkShape, jsonBody } from '../json-body.js';
import { parameter } from '../parameters.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { rangeOf, readEntry, statisticsOf, writeWithData, type Range } from './entries.js';
import { healthOf, writePeek, writeTree } from './inspect.js';
import { QueryAnswer } from './query.js';
import { healthRequest, queryRequest, seconds, selectorRequest } from './requests.js';

/** cc-metric-store's routes that read. cc-backend sends its bodies with GET. */
export function addClusterCockpitRoutes(routes: Routes, store: Store): void {
  const { root } = store;
  const parseJson = jsonBody(store.limits);

  for (const method of ['get', 'post'] as const) {
    routes[method]('/api/query', 'read', parseJson, async (ctx) => {
      const request = checkRange(checkShape(ctx.request.body, queryRequest));
      const thins = parameter(ctx, 'version') !== 'v1';
      await sendJson(ctx, (json) => new QueryAnswer(store, request, thins, json).write());
    });

    routes[method]('/api/healthcheck', 'read', parseJson, async (ctx) => {
      const {
        cluster,
        nodes,
        'metric-names': metrics,
      } = checkShape(ctx.request.body, healthRequest);
      const nowSec = Math.floor(store.clock() / 1000);
      await sendJson(ctx, (json) =>
        json.object(nodes ?? [], function* (node) {
          const health = yield* healthOf(root.descend([cluster, node]), metrics ?? [], nowSec);
          json.raw(JSON.stringify(health));
        }),
      );
    });
  }

  routes.get('/api/debug', 'read', async (ctx) => {
    const selector = parameter(ctx, 'selector');
    const level = root.descend(selector === undefined ? [] : normalizeName(selector).split(':'));
    if (!level) throw new HttpError(400, `there is no level ${quote(selector)}`);
    await sendJson(ctx, (json) => json.object(['data'], () => writeTree(level, json)));
  });

  routes.get('/api/:cluster/peek', 'read', async (ctx) => {
    const cluster = root.children.get(normalizeName(ctx.params.cluster!));
    await sendJson(ctx, (json) => writePeek(store, cluster, json));
  });

  const addSelectorRoute = (
    name: string,
    write: (found: Samples, json: JsonWriter) => Work,
  ): void => {
    routes.post(`/api/:from/:to/${name}`, 'read', parseJson, async (ctx) => {
      const { selectors, metrics } = checkShape(ctx.request.body, selectorRequest);
      const from = checkShape(ctx.params.from, seconds, ['from']);
      const range = checkRange({ from, to: checkShape(ctx.params.to, seconds, ['to']) });
      await sendJson(ctx, (json) =>
        json.array(selectors, function* (selector) {
          const levels = yield* selectLevels(root, selector);
          yield* json.object(metrics, function* (metric) {
            const entry = yield* readEntry(store, levels, metric, range);
            if (typeof entry === 'string') json.raw(JSON.stringify({ error: entry }));
            else yield* write(entry, json);
          });
        }),
      );
    });
  };
  addSelectorRoute('timeseries', (found, json) => writeWithData(rangeOf(found), found, json));
  addSelectorRoute('stats', function* (found, json) {
    const samples = yield* countRows(found.values);
    json.raw(JSON.stringify({ ...rangeOf(found), samples, ...(yield* statisticsOf(found)) }));
  });
}

function checkRange<T extends Range>(range: T): T {
  if (range.from <= range.to) return range;
  throw new HttpError(400, '"from" is after "to"; swap them');
}

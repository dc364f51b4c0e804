import { quote } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import { normalizeName } from '../../paths/path.js';
import { countRows } from '../../query/consolidation.js';
import type { Querier } from '../../query/querier.js';
import type { GroupSelector } from '../../query/selectors.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { HttpError } from '../errors.js';
import { checkShape, jsonBody } from '../json-body.js';
import { parameter } from '../parameters.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { rangeOf, statisticsOf, writeWithData } from './entries.js';
import { healthOf, writePeek, writeTree } from './inspect.js';
import { QueryAnswer } from './query.js';
import { EntryReader, type Range, type Samples } from './reader.js';
import { healthRequest, queryRequest, seconds, selectorRequest } from './requests.js';

/** cc-metric-store's routes that read. cc-backend sends its bodies with GET. */
export function addClusterCockpitRoutes(routes: Routes, querier: Querier): void {
  const parseJson = jsonBody(querier.limits);

  for (const method of ['get', 'post'] as const) {
    routes[method]('/api/query', 'read', parseJson, async (ctx) => {
      const request = checkRange(checkShape(ctx.request.body, queryRequest));
      const thins = parameter(ctx, 'version') !== 'v1';
      await sendJson(ctx, (json) => new QueryAnswer(querier, request, thins, json).write());
    });

    routes[method]('/api/healthcheck', 'read', parseJson, async (ctx) => {
      const {
        cluster,
        nodes,
        'metric-names': metrics,
      } = checkShape(ctx.request.body, healthRequest);
      await sendJson(ctx, (json) =>
        json.object(nodes ?? [], function* (node) {
          const health = yield* healthOf(querier, [cluster, node], metrics ?? []);
          json.raw(JSON.stringify(health));
        }),
      );
    });
  }

  routes.get('/api/debug', 'read', async (ctx) => {
    const selector = parameter(ctx, 'selector');
    const level = selector === undefined ? [] : normalizeName(selector).split(':');
    await sendJson(ctx, function* (json) {
      const isThere = (yield* querier.listLevel(level, 'series', 0)) !== undefined;
      if (!isThere) throw new HttpError(400, `there is no level ${quote(selector)}`);
      yield* json.object(['data'], () => writeTree(querier, level, json));
    });
  });

  routes.get('/api/:cluster/peek', 'read', async (ctx) => {
    const cluster = normalizeName(ctx.params.cluster!);
    await sendJson(ctx, (json) => writePeek(querier, cluster, json));
  });

  const addSelectorRoute = (
    name: string,
    write: (found: Samples, json: JsonWriter) => Work,
  ): void => {
    routes.post(`/api/:from/:to/${name}`, 'read', parseJson, async (ctx) => {
      const { selectors, metrics } = checkShape(ctx.request.body, selectorRequest);
      const from = checkShape(ctx.params.from, seconds, ['from']);
      const range = checkRange({ from, to: checkShape(ctx.params.to, seconds, ['to']) });
      function* entries(): Generator<GroupSelector, void, undefined> {
        for (const levels of selectors) for (const metric of metrics) yield { levels, metric };
      }
      const reader = new EntryReader(querier, entries(), range);
      await sendJson(ctx, (json) =>
        json.array(selectors, () =>
          json.object(metrics, function* () {
            const entry = yield* reader.read();
            if (typeof entry === 'string') json.raw(JSON.stringify({ error: entry }));
            else yield* write(entry, json);
          }),
        ),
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

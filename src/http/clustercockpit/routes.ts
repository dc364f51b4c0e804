import { quote } from '../../base/errors.js';
import { normalizeName } from '../../paths/path.js';
import { HttpError } from '../errors.js';
import { EXAMPLE_FROM_SEC, EXAMPLE_TO_SEC } from '../examples.js';
import { jsonBody } from '../json-body.js';
import type { AppParts, Protocol } from '../protocol.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { addFreeRoutes } from './free.js';
import { writeHealth, writePeek, writeTree } from './inspect.js';
import { QueryAnswer } from './query.js';
import { checkRange, EXAMPLE_RANGE, healthRequest, queryRequest } from './requests.js';
import { addSelectorRoutes } from './selector-routes.js';

export const clustercockpit: Protocol = {
  name: 'ClusterCockpit',
  description: "cc-metric-store's API, which cc-backend uses",
  addRoutes,
};

function addRoutes(routes: Routes, parts: AppParts): void {
  const { querier } = parts;

  // cc-backend sends its bodies with GET, so the routes that it calls accept both methods.
  routes.add(
    {
      method: ['GET', 'POST'],
      path: '/api/query',
      access: 'read',
      summary: "Hosts' metrics at their frequency",
      parameters: { version: { description: 'With v1, resolution has no effect' } },
      body: jsonBody(queryRequest, {
        cluster: 'fritz',
        ...EXAMPLE_RANGE,
        'with-stats': true,
        'with-data': true,
        'with-padding': true,
        'for-all-nodes': ['cpu_load'],
        queries: [
          { metric: 'cpu_load', host: 'f0649', resolution: 60, 'scale-by': 1 },
          { metric: 'ipc', host: 'f0649', type: 'core', 'type-ids': ['0'], aggreg: false },
          { metric: 'io', host: 'f0649', type: 'socket', subtype: 'fs', 'subtype-ids': ['home'] },
        ],
      }),
      answer: {
        queries: [{ metric: 'cpu_load', host: 'f0649', aggreg: false }],
        results: [
          [{ ...EXAMPLE_RANGE, resolution: 60, avg: 1.5, min: 1.5, max: 1.5, data: [1.5] }],
        ],
      },
    },
    (ctx, { parameters, body }) => {
      const request = checkRange(body);
      const usesResolution = parameters.version !== 'v1';
      return sendJson(ctx, (json) =>
        new QueryAnswer(querier, request, usesResolution, json).write(),
      );
    },
  );

  routes.add(
    {
      method: ['GET', 'POST'],
      path: '/api/healthcheck',
      access: 'read',
      summary: 'Whether nodes report their metrics',
      body: jsonBody(healthRequest, {
        cluster: 'fritz',
        nodes: ['f0649'],
        'metric-names': ['cpu_load'],
      }),
      answer: { f0649: { State: 'full', HealthMetrics: '{"missing":[],"degraded":[]}' } },
    },
    (ctx, { body: { cluster, nodes, 'metric-names': metrics } }) =>
      sendJson(ctx, (json) => writeHealth(querier, cluster, nodes ?? [], metrics ?? [], json)),
  );

  routes.add(
    {
      method: 'GET',
      path: '/api/debug',
      access: 'read',
      summary: 'The tree, with the time spans that each metric holds',
      parameters: { selector: { description: 'Levels with colons', example: 'fritz:f0649' } },
      answer: { data: { cpu_load: [{ start: EXAMPLE_FROM_SEC, len: 2, end: EXAMPLE_TO_SEC }] } },
    },
    (ctx, { parameters: { selector } }) => {
      const level = selector === undefined ? [] : normalizeName(selector).split(':');
      return sendJson(ctx, function* (json) {
        const exists = (yield* querier.listLevel(level, 'series', 0)) !== undefined;
        if (!exists) throw new HttpError(400, `there is no level ${quote(selector)}`);
        yield* json.object(['data'], () => writeTree(querier, level, json));
      });
    },
  );

  routes.add(
    {
      method: 'GET',
      path: '/api/:cluster/peek',
      access: 'read',
      summary: "Each node's newest values",
      parameters: { cluster: { description: 'Its name', example: 'fritz', required: true } },
      answer: { f0649: { cpu_load: 1.5 } },
    },
    (ctx, { parameters }) =>
      sendJson(ctx, (json) => writePeek(querier, normalizeName(parameters.cluster), json)),
  );

  addSelectorRoutes(routes, querier);
  addFreeRoutes(routes, parts);
}

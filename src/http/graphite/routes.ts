import { EXAMPLE_FROM_SEC, EXAMPLE_PATH, EXAMPLE_TO_SEC } from '../examples.js';
import type { AppParts, Protocol } from '../protocol.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { addEventRoute, findEvents } from './events.js';
import { expandPaths, findByRequest } from './find.js';
import { formBody } from './form.js';
import { FUNCTION_LIST } from './functions.js';
import { render } from './render.js';
import { addTagRoutes } from './tag-routes.js';

/** The release of graphite-web that the functions are tested against. */
const VERSION = '1.1.8';

const TIME_FIELDS = {
  from: { description: 'Seconds, now, or as in -6h', example: String(EXAMPLE_FROM_SEC) },
  until: { description: 'The same; now by default', example: String(EXAMPLE_TO_SEC) },
};
const PATTERN_FIELD = { description: 'A pattern', example: 'fritz.*' };

export const graphite: Protocol = {
  name: 'Graphite',
  description: "What Grafana's built-in Graphite datasource asks for",
  addRoutes,
};

function addRoutes(routes: Routes, parts: AppParts): void {
  const { querier } = parts;
  routes.add(
    {
      method: ['GET', 'POST'],
      path: '/graphite/render',
      access: 'read',
      summary: 'Series, with functions',
      body: formBody({
        target: { description: 'It may be repeated', example: 'sumSeries(fritz.*.cpu_load)' },
        ...TIME_FIELDS,
        maxDataPoints: { description: 'The most points for a series', example: 100 },
        format: { description: 'json, csv or raw' },
        rawData: { description: 'With true, the format is raw' },
        tz: { description: 'A time zone, such as Europe/Berlin' },
        noNullPoints: { description: 'With true, nulls are left out' },
      }),
      answer: [
        {
          target: EXAMPLE_PATH,
          tags: { name: EXAMPLE_PATH },
          datapoints: [[1.5, EXAMPLE_FROM_SEC]],
        },
      ],
    },
    (ctx, { body: form }) => render(ctx, querier, form),
  );

  routes.add(
    {
      method: ['GET', 'POST'],
      path: '/graphite/metrics/find',
      access: 'read',
      summary: 'The last segments that match',
      body: formBody({ query: PATTERN_FIELD }),
      answer: [{ text: 'f0649', id: 'fritz.f0649', expandable: 1, leaf: 0, allowChildren: 1 }],
    },
    (ctx, { body: form }) =>
      sendJson(ctx, function* (json) {
        yield* json.list(yield* findByRequest(parts, form));
      }),
  );

  routes.add(
    {
      method: ['GET', 'POST'],
      path: '/graphite/metrics/expand',
      access: 'read',
      summary: 'The paths that match',
      body: formBody({
        query: PATTERN_FIELD,
        leavesOnly: { description: 'With 1, levels are left out' },
      }),
      answer: { results: ['fritz.f0649'] },
    },
    (ctx, { body: form }) =>
      sendJson(ctx, function* (json) {
        const paths = yield* expandPaths(querier, form);
        yield* json.object(['results'], () => json.list(paths));
      }),
  );

  routes.add(
    {
      method: ['GET', 'POST'],
      path: '/graphite/events/get_data',
      access: 'read',
      summary: 'Events, alerts that fired or ended, and with the tag job also jobs',
      body: formBody({
        ...TIME_FIELDS,
        tags: { description: 'With spaces between. An event must have all' },
        set: { description: 'With union, one of the tags will do' },
      }),
      answer: [
        {
          when: EXAMPLE_FROM_SEC,
          what: `hot: ${EXAMPLE_PATH}`,
          data: 'The avg is above 1.',
          tags: ['hot', 'firing'],
        },
      ],
    },
    (ctx, { body: form }) =>
      sendJson(ctx, function* (json) {
        yield* json.list(yield* findEvents(parts, form));
      }),
  );

  addEventRoute(routes, parts);

  routes.add(
    {
      method: 'GET',
      path: '/graphite/functions',
      access: 'read',
      summary: 'The functions, by name',
      answer: {
        absolute: { name: 'absolute', group: 'Transform', description: '…', params: [{}] },
      },
    },
    (ctx) => {
      ctx.body = FUNCTION_LIST;
    },
  );

  routes.add(
    {
      method: 'GET',
      path: '/graphite/version',
      access: 'read',
      summary: "The version of Graphite's API",
      answer: VERSION,
    },
    (ctx) => {
      ctx.body = VERSION;
    },
  );

  addTagRoutes(routes, querier);
}

import type { History } from '../../alerting/history.js';
import type { Work } from '../../base/work.js';
import type { Querier } from '../../query/querier.js';
import type { JsonWriter } from '../../system/json-writer.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';
import { findEvents } from './events.js';
import { expandPaths, findByRequest } from './find.js';
import { readForm, type Form } from './form.js';
import { FUNCTION_LIST } from './functions.js';
import { render, RENDER_NAMES } from './render.js';

/** The release of graphite-web that the functions are compared with. */
const VERSION = '1.1.8';

/** What Grafana's built-in Graphite datasource asks for. */
export function addGraphiteRoutes(routes: Routes, querier: Querier, history: History): void {
  function add(
    path: string,
    names: readonly string[],
    write: (form: Form, json: JsonWriter, body: string) => Work,
  ): void {
    for (const method of ['get', 'post'] as const) {
      routes[method](`/graphite${path}`, 'read', async (ctx) => {
        const { form, body } = await readForm(ctx, names, querier.limits);
        await sendJson(ctx, (json) => write(form, json, body));
      });
    }
  }

  add('/render', RENDER_NAMES, (form, json) => render(querier, form, json));

  add('/metrics/find', ['query'], function* (form, json, body) {
    yield* json.list(yield* findByRequest(querier, form, body));
  });

  add('/metrics/expand', ['query', 'leavesOnly'], function* (form, json) {
    const paths = yield* expandPaths(querier, form);
    yield* json.object(['results'], () => json.list(paths));
  });

  add('/events/get_data', ['from', 'until', 'tags', 'set'], function* (form, json) {
    yield* json.list(yield* findEvents(querier, history, form));
  });

  routes.get('/graphite/functions', 'read', (ctx) => {
    ctx.body = FUNCTION_LIST;
  });

  routes.get('/graphite/version', 'read', (ctx) => {
    ctx.body = VERSION;
  });

  // For each tag listed here, Grafana's editor would offer `seriesByTag`, which there is not.
  routes.get(
    ['/graphite/tags/autoComplete/tags', '/graphite/tags/autoComplete/values'],
    'read',
    (ctx) => {
      ctx.body = [];
    },
  );
}

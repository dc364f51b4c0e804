import type { Monitor } from '../../alerting/monitor.js';
import type { Work } from '../../base/work.js';
import { sortNatural } from '../../paths/natural-order.js';
import type { JsonWriter } from '../../system/json-writer.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';

export function addAlertRoutes(routes: Routes, monitor: Monitor): void {
  routes.get('/api/alerts', 'read', (ctx) => sendJson(ctx, (json) => answerAlerts(monitor, json)));
}

function* answerAlerts(monitor: Monitor, json: JsonWriter): Work {
  json.raw('{"alerts":');
  yield* json.list(listAlerts(monitor));
  json.raw('}');
}

/** By rule, and then by path. Yields `undefined` in between, so that the caller can pause. */
function* listAlerts({ watches }: Monitor): Generator<object | undefined, void, undefined> {
  for (const id of yield* sortNatural([...watches.keys()])) {
    const alerts = watches.get(id)?.alerts;
    for (const path of yield* sortNatural([...(alerts?.keys() ?? [])])) {
      const alert = alerts?.get(path);
      yield (
        alert && {
          id,
          path,
          state: alert.state,
          level: alert.rule.condition.level,
          value: alert.value,
          since: alert.sinceSec,
          noData: alert.hasNoData || undefined,
        }
      );
    }
  }
}

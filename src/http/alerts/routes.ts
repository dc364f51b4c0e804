import type { Work } from '../../base/work.js';
import type { ActiveAlerts, Alerts } from '../../notify/alerts.js';
import { sortNatural } from '../../paths/natural-order.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { EXAMPLE_FROM_SEC, EXAMPLE_PATH } from '../examples.js';
import type { Routes } from '../routes.js';
import { sendJson } from '../send-json.js';

export function addAlertRoutes(routes: Routes, alerts: Alerts): void {
  routes.add(
    {
      method: 'GET',
      path: '/api/alerts',
      access: 'read',
      summary: 'The alerts that are pending or firing',
      answer: {
        alerts: [
          {
            id: 'hot',
            path: EXAMPLE_PATH,
            state: 'firing',
            level: 'warning',
            value: 1.5,
            since: EXAMPLE_FROM_SEC,
          },
        ],
      },
    },
    (ctx) => sendJson(ctx, (json) => answerAlerts(alerts, json)),
  );
}

function* answerAlerts(alerts: Alerts, json: JsonWriter): Work {
  const active = yield* alerts.listActive();
  json.raw('{"alerts":');
  yield* json.list(listAlerts(active));
  json.raw('}');
}

/** Yields the alerts by rule and path, and `undefined` in between so that the caller can pause. */
function* listAlerts(active: ActiveAlerts): Generator<object | undefined, void, undefined> {
  for (const id of yield* sortNatural([...active.keys()])) {
    const alerts = active.get(id);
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

import Koa from 'koa';
import type { Counters } from '../base/counters.js';
import type { Appender } from '../ingest/appender.js';
import type { LineWriter } from '../ingest/line-protocol/writer.js';
import type { AlertService } from '../notify/alert-service.js';
import type { Querier } from '../query/querier.js';
import type { Logger } from '../system/log.js';
import { Cancelled } from '../system/pace.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { addAlertRoutes } from './alerts/routes.js';
import { Budget } from './budget/budget.js';
import { budgetMetrics } from './budget/metrics.js';
import { addFreeRoutes } from './clustercockpit/free.js';
import { addClusterCockpitRoutes } from './clustercockpit/routes.js';
import { errorBoundary } from './errors.js';
import { addGrafanaRoutes } from './grafana/routes.js';
import { addGraphiteRoutes } from './graphite/routes.js';
import type { Guard } from './guard.js';
import { addOpenApiRoutes } from './openapi/routes.js';
import { Routes, type Status } from './routes.js';
import { addStatusRoutes } from './status-routes.js';
import { addUiRoutes, sendBrowsersToPage } from './ui/routes.js';
import { addWriteRoutes } from './write/routes.js';

export interface AppParts {
  readonly querier: Querier;
  readonly appender: Appender;
  /** Parses line protocol. It is shared with the other inputs, so that all know the same keys. */
  readonly writer: LineWriter;
  /** Where the requests that a limit refuses are counted. */
  readonly counters: Counters;
  readonly alerts: AlertService;
  readonly telemetry: Telemetry;
  readonly guard: Guard;
  readonly status: Status;
  readonly log: Logger;
}

export function createApp(parts: AppParts): Koa {
  const { querier, appender, writer, counters, alerts, telemetry, guard, status, log } = parts;
  const budget = new Budget(querier.limits, counters);
  telemetry.add(budgetMetrics(budget));
  const routes = new Routes(guard, telemetry, status, budget);
  addWriteRoutes(routes, appender, writer);
  addGrafanaRoutes(routes, querier, alerts.history);
  addGraphiteRoutes(routes, querier, alerts.history);
  addAlertRoutes(routes, alerts.monitor);
  addClusterCockpitRoutes(routes, querier);
  addFreeRoutes(routes, parts);
  addStatusRoutes(routes, telemetry, status, appender);
  addOpenApiRoutes(routes);
  addUiRoutes(routes, querier, alerts.monitor);

  const { router } = routes;
  const app = new Koa();
  app.use(errorBoundary(counters, log));
  app.use(sendBrowsersToPage);
  app.use(router.routes());
  app.use(router.allowedMethods());
  // Only what fails after the answer has begun gets here, and mostly that is a client leaving.
  app.on('error', (error: NodeJS.ErrnoException) => {
    const isClients = error instanceof Cancelled || error.code !== undefined;
    log[isClients ? 'debug' : 'error']({ err: error }, 'an answer was cut short');
  });
  return app;
}

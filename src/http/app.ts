import Koa from 'koa';
import { Cancelled } from '../system/pace.js';
import { addAlertRoutes } from './alerts/routes.js';
import { Budget } from './budget/budget.js';
import { budgetMetrics } from './budget/metrics.js';
import { errorBoundary } from './errors.js';
import type { Section } from './openapi/document.js';
import { addOpenApiRoutes } from './openapi/routes.js';
import type { AppParts, Protocol } from './protocol.js';
import * as protocols from './protocols.js';
import { Routes } from './routes.js';
import { addStatusRoutes } from './status-routes.js';

export function createApp(parts: AppParts): Koa {
  const { querier, counters, alerts, telemetry, guard, status, log } = parts;
  const budget = new Budget(querier.limits, counters);
  telemetry.add(budgetMetrics(budget));
  const routes = new Routes(guard, telemetry, status, budget);

  const sections: Section[] = [];
  const ownRoutes: Protocol = {
    name: 'Ringtree',
    description: "The server's alerts, health and metrics, and this document",
    addRoutes() {
      addAlertRoutes(routes, alerts);
      addStatusRoutes(routes, parts);
      addOpenApiRoutes(routes, sections);
    },
  };
  for (const protocol of [...Object.values(protocols), ownRoutes]) {
    const { name, description } = protocol;
    const firstIndex = routes.declarations.length;
    protocol.addRoutes(routes, parts);
    sections.push({ name, description, routes: routes.declarations.slice(firstIndex) });
  }

  const app = new Koa();
  app.use(errorBoundary(counters, log));
  for (const middleware of routes.middleware) app.use(middleware);
  // Only an error after the answer has begun gets here. Mostly the client has closed its connection.
  app.on('error', (error: NodeJS.ErrnoException) => {
    const isCausedByClient = error instanceof Cancelled || error.code !== undefined;
    log[isCausedByClient ? 'debug' : 'error']({ err: error }, 'an answer was cut short');
  });
  return app;
}

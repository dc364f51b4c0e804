import Router from '@koa/router';
import Koa from 'koa';
import type { LineWriter } from '../ingest/line-protocol/writer.js';
import type { Store } from '../store/store.js';
import type { Logger } from '../system/log.js';
import { Cancelled } from '../system/pace.js';
import { errorBoundary } from './errors.js';
import { addGrafanaRoutes } from './grafana/routes.js';
import { addWriteRoutes } from './write/routes.js';

export interface AppParts {
  readonly store: Store;
  readonly writer: LineWriter;
  readonly log: Logger;
}

export function createApp({ store, writer, log }: AppParts): Koa {
  const router = new Router();
  addWriteRoutes(router, writer, store.limits);
  addGrafanaRoutes(router, store);

  const app = new Koa();
  app.use(errorBoundary(store.counters, log));
  app.use(router.routes());
  app.use(router.allowedMethods());
  // Only what fails after the answer has begun gets here, and mostly that is a client leaving.
  app.on('error', (error: NodeJS.ErrnoException) => {
    const isClients = error instanceof Cancelled || error.code !== undefined;
    log[isClients ? 'debug' : 'error']({ err: error }, 'an answer was cut short');
  });
  return app;
}

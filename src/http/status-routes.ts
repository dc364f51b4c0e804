import { HttpError } from './errors.js';
import type { AppParts } from './protocol.js';
import type { Routes } from './routes.js';

const OK = { status: 'OK' };

export function addStatusRoutes(routes: Routes, { telemetry, status, appender }: AppParts): void {
  routes.add(
    {
      method: 'GET',
      path: '/healthz',
      access: 'public',
      summary: 'Whether it has started',
      answer: OK,
    },
    (ctx) => {
      ctx.body = OK;
    },
  );

  routes.add(
    {
      method: 'GET',
      path: '/readyz',
      access: 'public',
      summary: 'Whether it has started, is not stopping, and can write',
      answer: OK,
    },
    (ctx) => {
      if (status.isStopping) throw new HttpError(503, 'Ringtree is stopping');
      if (!appender.isWritable) {
        // The cause is not shown, because it names files and this route needs no token.
        throw new HttpError(503, "Ringtree cannot write; the server's log has the cause");
      }
      ctx.body = OK;
    },
  );

  routes.add(
    {
      method: 'GET',
      path: '/metrics',
      access: 'read',
      summary: 'Its own metrics, for Prometheus',
      answer: 'ringtree_samples_stored_total 1\n',
    },
    async (ctx) => {
      ctx.set('Content-Type', telemetry.registry.contentType);
      ctx.body = await telemetry.registry.metrics();
    },
  );
}

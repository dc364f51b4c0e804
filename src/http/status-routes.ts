import type { Appender } from '../ingest/appender.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { HttpError } from './errors.js';
import type { Routes, Status } from './routes.js';

export function addStatusRoutes(
  routes: Routes,
  { registry }: Telemetry,
  status: Status,
  appender: Appender,
): void {
  routes.get('/healthz', 'public', (ctx) => {
    ctx.body = { status: 'OK' };
  });

  routes.get('/readyz', 'public', (ctx) => {
    if (status.isStopping) throw new HttpError(503, 'Ringtree is stopping');
    if (!appender.isWritable) {
      // The cause is not shown, because it names files and this route needs no token.
      throw new HttpError(503, "Ringtree cannot write; the server's log has the cause");
    }
    ctx.body = { status: 'OK' };
  });

  routes.get('/metrics', 'read', async (ctx) => {
    ctx.set('Content-Type', registry.contentType);
    ctx.body = await registry.metrics();
  });
}

import type { Telemetry } from '../telemetry/telemetry.js';
import type { Routes } from './routes.js';

export function addStatusRoutes(routes: Routes, { registry }: Telemetry): void {
  routes.get('/healthz', 'public', (ctx) => {
    ctx.body = { status: 'OK' };
  });

  routes.get('/metrics', 'read', async (ctx) => {
    ctx.set('Content-Type', registry.contentType);
    ctx.body = await registry.metrics();
  });
}

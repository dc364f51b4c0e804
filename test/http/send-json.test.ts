import Koa from 'koa';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Counters } from '../../src/base/counters.js';
import { withDefaultLimits } from '../../src/base/limits.js';
import { Budget } from '../../src/http/budget/budget.js';
import { listen } from '../../src/http/listen.js';
import { Routes } from '../../src/http/routes.js';
import { sendJson } from '../../src/http/send-json.js';
import { Telemetry } from '../../src/telemetry/telemetry.js';

/** Serves a work that never ends, and says when its answer has been given up. */
async function serveEndless(step) {
  const state = { steps: 0, isOver: false };
  const [limits, counters] = [withDefaultLimits(), new Counters()];
  const budget = new Budget(limits, counters);
  const routes = new Routes(() => undefined, new Telemetry([]), { isReady: true }, budget);
  const app = new Koa().on('error', () => undefined).use(routes.router.routes());
  routes.add({ method: 'GET', path: '/', access: 'read', summary: 'Never ends' }, async (ctx) => {
    try {
      await sendJson(ctx, function* (json) {
        for (; ; state.steps++) yield step(json);
      });
    } catch {
      state.isOver = true;
    }
  });
  const listener = await listen(app, { ip: '127.0.0.1', port: 0 }, { limits, counters });
  onTestFinished(() => listener.close());
  return { state, url: `http://127.0.0.1:${listener.address.port}` };
}

it.each([
  ['before its first byte', () => undefined],
  ['while it streams', (json) => json.raw('1,'.repeat(500))],
])('a long work lets the event loop turn, and stops when the client leaves %s', async (_, step) => {
  const { state, url } = await serveEndless(step);
  const client = new AbortController();
  const answer = fetch(url, { signal: client.signal }).then((response) => response.text());
  await vi.waitUntil(() => state.steps > 1000, { timeout: 60_000 });
  client.abort();
  await expect(answer).rejects.toThrow(/abort/);
  await vi.waitUntil(() => state.isOver, { timeout: 60_000 });
});

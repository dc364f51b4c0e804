import request from 'supertest';
import { onTestFinished } from 'vitest';
import { chooseGuard } from '../../src/http/access.js';
import { createApp } from '../../src/http/app.js';
import { listen } from '../../src/http/listen.js';
import { RemoteWriter } from '../../src/ingest/remote-write/writer.js';
import { AlertService } from '../../src/notify/alert-service.js';
import { Volatile } from '../../src/persistence/durability.js';
import { resolveBinding } from '../../src/system/binding.js';
import { alertMetrics } from '../../src/telemetry/metrics/alerts.js';
import { storeMetrics } from '../../src/telemetry/metrics/store.js';
import { Telemetry } from '../../src/telemetry/telemetry.js';
import { createLog } from './log.js';
import { createStore } from './store.js';

export const iso = (timeSec) => new Date(timeSec * 1000).toISOString();

/** A `/query` body as Grafana sends it. A target may be just its text. */
export function queryBody(fromSec, toSec, maxDataPoints, ...targets) {
  return {
    range: { from: iso(fromSec), to: iso(toSec), raw: { from: 'now-6h', to: 'now' } },
    intervalMs: 15_000,
    maxDataPoints,
    targets: targets.map((target, index) => ({
      refId: String.fromCharCode(65 + index),
      ...(typeof target === 'string' ? { target } : target),
    })),
  };
}

/** The real app on a loopback port, for the length of one test. */
export function startApp(file = {}, clock?, durability = new Volatile()) {
  return serve(createStore(file, clock), durability);
}

/** The same for a store that has been made already. */
export async function serve(parts, durability = new Volatile()) {
  parts.appender.persistTo(durability);
  const { log, logged } = createLog();
  const alerts = new AlertService(parts.querier, log);
  await alerts.start(parts.config.alerts);
  onTestFinished(() => alerts.stop());
  const telemetry = new Telemetry([...storeMetrics(parts.store), ...alertMetrics(alerts)]);
  const binding = await resolveBinding('127.0.0.1', 0);
  const guard = chooseGuard(parts.config, binding, parts.store.clock, log);
  const status = { isReady: true, isStopping: false };
  const app = createApp({
    ...parts,
    remoteWriter: new RemoteWriter(parts.appender),
    hasEmptyWriteAnswer: parts.config.hasEmptyWriteAnswer,
    counters: parts.store.counters,
    status,
    alerts,
    telemetry,
    guard,
    log,
  });
  const listener = await listen(app, binding, parts.store);
  onTestFinished(() => listener.close());
  const { port } = listener.address;
  const url = `http://127.0.0.1:${port}`;
  const http = request(url);
  return {
    ...parts,
    routes: app.middleware
      .flatMap(({ router }) => router?.stack ?? [])
      .flatMap(({ methods, path }) => methods.map((method) => `${method} ${path}`))
      .filter((route) => !route.startsWith('HEAD')),
    alerts,
    status,
    telemetry,
    logged,
    port,
    url,
    http,
    post: (path, body, headers = {}) =>
      fetch(url + path, { method: 'POST', body, headers, duplex: 'half' }),
    query: (...args) => http.post('/query').send(queryBody(...args)),
    search: async (target) => (await http.post('/search').send({ target }).expect(200)).body,
  };
}

import { onTestFinished } from 'vitest';
import { resolveConfig } from '../../src/config/config.js';
import { AlertService } from '../../src/notify/alert-service.js';
import { startApp } from './app.js';
import { createLog } from './log.js';
import { T0 } from './store.js';
import { openStored } from './stored.js';
import { fakeTime, pass } from './time.js';

/** A rule that judges the newest value of each host's `load` every 10 s. */
export const HOT = {
  id: 'hot',
  path: 'c.*.load',
  period: 'now-10s:now',
  func: 'last',
  level: 'danger',
  type: 'isAbove',
  params: [5],
};

/** As `fakeTime`, but with a monotonic clock too, so that `vi.setSystemTime` is a step. */
export function settableTime(moreToFake?) {
  const clock = fakeTime(moreToFake);
  return Object.defineProperty(clock, 'monotonicMs', { get: () => performance.now() });
}

/** Writes each host's `load`, and lets 10 s pass. */
function round({ send }, loads = {}) {
  const lines = Object.entries(loads).map(
    ([host, value]) => `load,cluster=c,host=${host.replace(/[ ,=]/g, '\\$&')} value=${value}`,
  );
  if (send(lines.join('\n')).badLines > 0) throw new Error('a line was refused');
  pass(10);
}

/** The rules and receivers on a fake disk, without HTTP. `clock` is what `fakeTime` returned. */
export async function startStoredAlerting(disk, file, clock) {
  const stored = await openStored(disk, file, clock);
  const { log, logged } = createLog();
  const alerts = new AlertService(stored.querier, log);
  await alerts.start(stored.config.alerts, stored.data);
  onTestFinished(() => alerts.stop());
  /** Both of these return the disk as the next start finds it. */
  const kill = async () => {
    await stored.data.commit();
    const left = disk.afterKill();
    alerts.monitor.removeAll();
    await alerts.notifier.close();
    return left;
  };
  const stop = async () => {
    await alerts.stop();
    await stored.data.close();
    return disk.afterKill();
  };
  return {
    ...stored,
    alerts,
    logged,
    kill,
    stop,
    round: (loads?) => round(stored, loads),
    reload: (next) => alerts.apply(resolveConfig(next).alerts),
  };
}

/** The app with its rules, on a clock that only `round` moves. */
export async function startAlerting(file, moreToFake?) {
  const app = await startApp(file, settableTime(moreToFake));
  return {
    ...app,
    round: (loads?) => round(app, loads),
    active: async () => (await app.http.get('/api/alerts').expect(200)).body.alerts,
    reload: (next) => app.alerts.apply(resolveConfig(next).alerts),
    annotations: async (query, fromSec = T0, toSec = T0 + 3600) => {
      const body = { range: { from: fromSec * 1000, to: toSec * 1000 }, annotation: { query } };
      return (await app.http.post('/annotations').send(body).expect(200)).body;
    },
  };
}

import { resolveConfig } from '../../src/config/config.js';
import { startApp } from './app.js';
import { T0 } from './store.js';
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

/** The app with its rules, on a clock that only `round` moves. */
export async function startAlerting(file, moreToFake?) {
  const app = await startApp(file, fakeTime(moreToFake));
  return {
    ...app,
    /** Writes each host's `load`, and lets 10 s pass. */
    round(loads = {}) {
      const lines = Object.entries(loads).map(
        ([host, value]) => `load,cluster=c,host=${host.replace(/[ ,=]/g, '\\$&')} value=${value}`,
      );
      if (app.send(lines.join('\n')).badLines > 0) throw new Error('a line was refused');
      pass(10);
    },
    active: async () => (await app.http.get('/api/alerts').expect(200)).body.alerts,
    reload: (next) => app.alerts.apply(resolveConfig(next).alerts),
    annotations: async (query, fromSec = T0, toSec = T0 + 3600) => {
      const body = { range: { from: fromSec * 1000, to: toSec * 1000 }, annotation: { query } };
      return (await app.http.post('/annotations').send(body).expect(200)).body;
    },
  };
}

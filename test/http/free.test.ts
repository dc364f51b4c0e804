import { describe, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { T0 } from '../support/store.js';

describe.each([
  ['/api/free?to=', (to) => `/api/free?to=${to}`],
  ['/api/<to>/free', (to) => `/api/${to}/free`],
])('%s', (_, routeOf) => {
  async function start(file = {}) {
    const app = await startApp(file, { nowMs: T0 * 1000 });
    app.put('c.n1.load', 1, T0);
    return { ...app, free: (to) => app.http.post(routeOf(to)).send([['c']]) };
  }

  it.each([
    [(T0 - 3600) * 1e3, `it looks like milliseconds, so give ${T0 - 3600} in seconds`],
    [T0 * 1e6, `it looks like microseconds, so give ${T0} in seconds`],
    [T0 * 1e9, `it looks like nanoseconds, so give ${T0} in seconds`],
    [T0 + 601, "check the client's clock"],
  ])('refuses %d with the likely cause, and deletes nothing', async (to, cause) => {
    const { free, paths } = await start();
    const { body } = await free(to).expect(400);
    expect(body.message).toContain(cause);
    expect(body.message).toContain('limits.future is 600 seconds');
    expect(paths()).toEqual(['c.n1.load']);
  });

  it.each([
    [{}, 600],
    [{ limits: { future: '1h' } }, 3600],
  ])('with %j takes a time %d s ahead', async (file, aheadSec) => {
    const { free, paths } = await start(file);
    await free(T0 + aheadSec).expect(200, 'buffers freed: 1\n');
    expect(paths()).toEqual([]);
  });
});

import { expect, it, onTestFinished, vi } from 'vitest';
import { resolveConfig } from '../src/config/config.js';
import { startService } from '../src/service.js';
import { createLog } from './support/log.js';
import { T0 } from './support/store.js';

async function start(file) {
  vi.useFakeTimers({ now: T0 * 1000, toFake: ['Date', 'setTimeout', 'clearTimeout'] });
  const { log, logged } = createLog();
  const service = await startService(
    resolveConfig({ 'http-api': { address: '127.0.0.1:0' }, ...file }),
    log,
  );
  onTestFinished(async () => {
    vi.useRealTimers();
    await service.stop();
  });
  return { store: service.store, logged };
}

it('drops a silent series by itself', async () => {
  const { store } = await start({ schemes: [{ pattern: 'm', retentions: '1s:30s' }] });
  store.writeAt({ path: ['m'] }, { timeSec: T0, value: 1 }, Date.now());
  await vi.advanceTimersByTimeAsync(29_000);
  expect(store.seriesCount).toBe(1);
  await vi.advanceTimersByTimeAsync(4000);
  expect(store.seriesCount).toBe(0);
});

it("records this machine's load in every 10 s cell", async () => {
  const { store } = await start({ 'collect-host': true });
  await vi.advanceTimersByTimeAsync(45_000);
  const load = [...store.root.allSeries()].find((series) => series.metric === 'cpu_load');
  const filled = [0, 1, 2, 3, 4].map((cell) => load.layout.finest.isFilled(load, T0 / 10 + cell));
  expect([load.newestSec, ...filled]).toEqual([T0 + 40, true, true, true, true, true]);
});

it('logs its counters in a minute in which input was left out, and in no other', async () => {
  const { store, logged } = await start({});
  store.writeAt({ path: ['m'] }, { timeSec: T0 * 2, value: 1 }, Date.now());
  await vi.advanceTimersByTimeAsync(200_000);
  expect(logged).toMatchObject([{ refused: { future: 1 } }]);
});

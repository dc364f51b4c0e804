import request from 'supertest';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { resolveConfig } from '../src/config/config.js';
import { systemDisk } from '../src/persistence/files/disk.js';
import { startService } from '../src/service.js';
import { countSamples, sampleTimeMs } from '../src/store/packing.js';
import { diskError } from './support/fake-disk.js';
import { createLog } from './support/log.js';
import { tempFolder } from './support/process.js';
import { freePort } from './support/programs.js';
import { range, T0 } from './support/store.js';
import { fakeTime, pass, until } from './support/time.js';

async function start(file) {
  vi.useFakeTimers({ now: T0 * 1000, toFake: ['Date', 'setTimeout', 'clearTimeout'] });
  const { log, logged } = createLog();
  const service = await startService(
    { ...resolveConfig({ 'http-api': { address: '127.0.0.1:0' }, ...file }), dataDir: undefined },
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

it("records this machine's load every 10 s", async () => {
  const { store } = await start({ 'collect-host': true });
  await vi.advanceTimersByTimeAsync(45_000);
  const load = [...store.root.allSeries()].find((series) => series.metric === 'cpu_load');
  const times = range(countSamples(load), (index) => sampleTimeMs(load, index) / 1000 - T0);
  expect([...new Set(times.map((time) => Math.floor(time / 10)))]).toEqual([0, 1, 2, 3, 4]);
  expect(load.newestSec).toBe(T0 + 40);
});

it('logs its counters in a minute in which input was left out, and in no other', async () => {
  const { store, logged } = await start({});
  store.writeAt({ path: ['m'] }, { timeSec: T0 * 2, value: 1 }, Date.now());
  await vi.advanceTimersByTimeAsync(200_000);
  expect(logged).toMatchObject([{ refused: { future: 1 } }]);
});

describe('with a data folder', () => {
  async function startOn(folder, file, disk = systemDisk) {
    const port = await freePort();
    const config = resolveConfig({
      ...file,
      'http-api': { address: `${port}` },
      'data-dir': folder,
    });
    const starting = startService(config, createLog().log, { disk });
    return { starting, http: request(`http://127.0.0.1:${port}`) };
  }

  it('answers 503 until it has been read', async () => {
    let release;
    const gate = new Promise((resolve) => (release = resolve));
    const { starting, http } = await startOn(tempFolder(), {}, { ...systemDisk, sync: () => gate });
    await until(() => http.get('/healthz').catch(() => undefined));
    for (const asked of [http.get('/healthz'), http.post('/write'), http.post('/search')]) {
      await asked.expect(503).expect('Retry-After', '1');
    }
    release();
    const service = await starting;
    await http.get('/healthz').expect(200);
    await service.stop();
  });

  it('answers writes with 503 while the disk is full, and queries as ever', async () => {
    let isFull = false;
    const write = (handle, bytes) => {
      if (isFull) throw diskError('ENOSPC');
      return systemDisk.write(handle, bytes);
    };
    const { starting, http } = await startOn(tempFolder(), {}, { ...systemDisk, write });
    const service = await starting;
    await http.post('/write').send('a value=1').expect(204);
    isFull = true;
    for (const name of ['a', 'b'])
      await http
        .post('/write')
        .send(`${name} value=1`)
        .expect(503, /ENOSPC/);
    await http.post('/search').expect(200, ['a']);
    await http.get('/metrics').expect(/^ringtree_log_failing 1$/m);
    isFull = false;
    await until(async () => (await http.post('/write').send('c value=1')).status === 204);
    await service.stop();
  });

  it('takes no host for silent for the time that it was down, and ends the alerts of a rule that is gone', async () => {
    fakeTime();
    const folder = tempFolder();
    const silent = { id: 'silent', path: '*', type: 'noValue', period: 'now-1m:now' };
    const hot = { id: 'hot', path: 'b', type: 'isAbove', params: [0] };
    const firing = (service) => [...service.alerts.monitor.firing()].map(({ title }) => title);
    const write = ({ store }, name) =>
      store.writeAt({ path: [name] }, { timeSec: Date.now() / 1000, value: 1 }, Date.now());

    const first = await (await startOn(folder, { alerts: [silent, hot] })).starting;
    write(first, 'a');
    pass(80);
    write(first, 'b');
    pass(10);
    expect(firing(first)).toEqual(['silent: a', 'hot: b']);
    await first.stop();

    pass(3600);
    await (await (await startOn(folder, { alerts: [silent, hot] })).starting).stop();
    pass(100);
    const second = await (await startOn(folder, { alerts: [silent] })).starting;
    pass(40);
    expect(firing(second)).toEqual(['silent: a']);
    pass(30);
    expect(firing(second)).toEqual(['silent: a', 'silent: b']);
    await second.stop();
  });
});

import { describe, expect, it, onTestFinished } from 'vitest';
import { finish } from '../../src/base/work.js';
import { resolveConfig } from '../../src/config/config.js';
import { startService } from '../../src/service.js';
import { FakeDisk } from '../support/fake-disk.js';
import { createLog } from '../support/log.js';
import { createStore, range, T0 } from '../support/store.js';
import { dump, openStored, ringsOf } from '../support/stored.js';
import { SettableClock } from '../support/time.js';

const [HOUR, DAY, YEAR] = [3600, 86_400, 365 * 86_400];
const scheme = (retentions, more = {}) => ({ schemes: [{ pattern: '*', retentions, ...more }] });
const FILES = {
  frequency: { metrics: { m: { frequency: 60 } }, 'retention-in-memory': '3h' },
  summaries: scheme('1m:2h, 10m:2d'),
  sums: scheme('1m:2h, 1h:2d', { keep: 'value', modifier: 'sum' }),
};

/** Five hours of a sample a minute, beside a store whose clock is always right. */
async function scenario(file) {
  const [clock, truth] = [new SettableClock(), new SettableClock()];
  const control = createStore(file, truth);
  const life = {
    clock,
    control,
    disk: new FakeDisk(),
    open: undefined,
    /** Sets the clock to so many seconds from the truth. */
    async set(errorSec, how) {
      if (how === 'a stop') await life.open.data.close();
      clock.nowMs = truth.nowMs + errorSec * 1000;
      if (how === 'a step') return life.open.data.tick();
      life.disk = life.disk.afterKill();
      life.open = await openStored(life.disk, file, clock);
    },
    /** Samples are stamped by the clock, and the control gets them only while that is right. */
    async run(minutes) {
      for (let count = 0; count < minutes; count++) {
        for (const each of [clock, truth]) each.pass(60);
        const line = `m value=${1 + ((truth.nowSec / 60) % 11)}`;
        expect(life.open.send(line).stored).toBe(1);
        if (clock.nowMs === truth.nowMs) control.send(line);
      }
      finish(life.open.store.expire());
      await life.open.data.commit();
    },
    /** Samples from a clock that was behind may stay where the history has none, before its start. */
    expectWhole() {
      const rings = ringsOf(life.open, 'm').map((cells) =>
        Object.fromEntries(Object.entries(cells).filter(([timeSec]) => Number(timeSec) >= T0)),
      );
      expect(rings).toEqual(ringsOf(control, 'm'));
    },
  };
  await life.set(0, 'a kill');
  await life.run(300);
  return life;
}

const WAYS = ['a step', 'a stop', 'a kill'];

describe.each(Object.entries(FILES))('a wrong clock costs no history: %s', (_, file) => {
  const errors = [HOUR, DAY, YEAR, -HOUR, -DAY, -T0];
  it.each(errors)('%d s off', async (errorSec) => {
    for (const [wrongAfter, rightAfter] of WAYS.flatMap((one) => WAYS.map((two) => [one, two]))) {
      const life = await scenario(file);
      await life.set(errorSec, wrongAfter);
      await life.run(3);
      await life.set(0, rightAfter);
      life.expectWhole();
      await life.run(3);
      life.expectWhole();
      const before = dump(life.open.store);
      await life.set(0, 'a kill');
      expect(dump(life.open.store)).toEqual(before);
    }
  });

  it.each(
    [
      [YEAR, YEAR, YEAR + HOUR, YEAR + 2 * HOUR, YEAR + 3 * HOUR],
      [YEAR, 0, YEAR, 0, YEAR],
      [-DAY, -DAY - HOUR, -DAY - 2 * HOUR, -DAY - 3 * HOUR, -2 * DAY],
      [-DAY, 0, -DAY, 0, -DAY],
      [-T0, -DAY],
      [YEAR, -DAY],
      [YEAR, -DAY, -2 * DAY],
      [-DAY, YEAR],
      [DAY, 0, -T0, -T0],
      [YEAR, 0, -DAY],
    ].map((errorsSec) => [errorsSec]),
  )('several boots in a row, %j s off', async (errorsSec) => {
    const life = await scenario(file);
    for (const errorSec of errorsSec) {
      await life.set(errorSec, 'a kill');
      await life.run(3);
    }
    await life.set(0, 'a step');
    await life.run(3);
    life.expectWhole();
  });
});

it('a step is logged, is no silence, and shows as a downtime until it is taken back', async () => {
  const clock = new SettableClock();
  const { store, write, logged } = await openStored(new FakeDisk(), scheme('1s:1m'), clock);
  await write('m value=1');
  const stateAfter = (stepSec, passedSec) => {
    clock.step(stepSec);
    store.clock();
    clock.pass(passedSec);
    finish(store.expire());
    const series = store.find(['m']);
    return [series && store.clock() - series.arrivedMs, store.downtimes];
  };
  expect(stateAfter(DAY, 30)).toEqual([30_000, [{ start: T0, end: T0 + DAY }]]);
  expect(stateAfter(-2 * DAY, 29)).toEqual([59_000, []]);
  expect(stateAfter(0, 1)).toEqual([undefined, []]);
  expect(logged).toMatchObject([
    { level: 40, seconds: DAY, msg: expect.stringContaining('set forward') },
    { level: 40, seconds: -2 * DAY, msg: expect.stringContaining('set back') },
  ]);
});

it('a request that read the clock before a step does not make its series silent', () => {
  const clock = new SettableClock();
  const { store } = createStore(scheme('1s:1m'), clock);
  const nowMs = store.clock();
  clock.step(DAY);
  store.clock();
  store.writeAt({ path: ['m'] }, { timeSec: T0, value: 1 }, nowMs);
  finish(store.expire());
  expect(store.seriesCount).toBe(1);
});

it('snapshots keep their interval through steps', async () => {
  const clock = new SettableClock();
  const { write, data } = await openStored(
    new FakeDisk(),
    { checkpoints: { interval: '10m' } },
    clock,
  );
  await write('m value=1');
  const counts = [];
  for (const stepSec of [YEAR, -2 * YEAR]) {
    clock.step(stepSec);
    clock.pass(300);
    await data.tick();
    await data.checkpoints.idle;
    counts.push(data.checkpoints.count);
  }
  expect(counts).toEqual([0, 1]);
});

it('samples with the right time are kept while the clock is ahead', async () => {
  const life = await scenario(FILES.frequency);
  await life.set(HOUR, 'a stop');
  await life.run(3);
  for (const { put } of [life.open, life.control]) put('m', 99, T0 + 60 * 302);
  await life.set(0, 'a step');
  life.expectWhole();
});

it('what was freed while the clock was ahead stays freed', async () => {
  const life = await scenario(FILES.frequency);
  await life.set(YEAR, 'a stop');
  await life.run(3);
  for (const { store } of [life.open, life.control]) store.trim(store.find(['m']), T0 + 4 * HOUR);
  await life.set(0, 'a step');
  life.expectWhole();
});

it('samples from a clock that was ahead do not replace true ones after a downtime', async () => {
  const life = await scenario(FILES.frequency);
  await life.set(HOUR, 'a stop');
  await life.run(3);
  await life.set(0, 'a step');
  await life.run(70);
  await life.set(2 * HOUR, 'a stop');
  life.expectWhole();
});

it('a wrong clock and wrong settings at one start lose nothing', async () => {
  const file = { ...FILES.frequency };
  const life = await scenario(file);
  await life.set(YEAR, 'a stop');
  await life.run(3);
  file['retention-in-memory'] = '10m';
  await life.set(YEAR, 'a stop');
  await life.set(0, 'a step');
  await life.run(3);
  file['retention-in-memory'] = '3h';
  await life.set(0, 'a kill');
  life.expectWhole();
});

it('true downtimes of a year keep three copies, and those for a week of running', async () => {
  const life = await scenario(scheme('1m:2h, 1h:30d'));
  const count = () => life.disk.names.filter((name) => name.startsWith('set-aside/')).length;
  for (const years of range(8, (n) => n + 1)) {
    await life.set(years * YEAR, 'a stop');
    await life.run(2);
    expect(Object.keys(ringsOf(life.open, 'm')[0])).toHaveLength(2);
  }
  const counts = [];
  for (const days of [6, 2]) {
    life.clock.pass(days * DAY);
    await life.open.data.tick();
    counts.push(count());
  }
  expect(counts).toEqual([3, 0]);
});

it('with --memory-only too, the history outlives a year forward and back', async () => {
  const clock = new SettableClock();
  const config = resolveConfig({ ...FILES.summaries, 'http-api': { address: '127.0.0.1:0' } });
  const service = await startService({ ...config, dataDir: undefined }, createLog().log, {
    clock: () => clock.nowMs,
    monotonicClock: () => clock.monotonicMs,
  });
  onTestFinished(() => service.stop());
  for (const [value, stepSec] of [0, YEAR, -YEAR].entries()) {
    clock.step(stepSec);
    clock.pass(60);
    const response = await fetch(`${service.url}/write`, {
      method: 'POST',
      body: `m value=${value}`,
    });
    expect(response.status).toBe(204);
  }
  expect(ringsOf(service, 'm')).toEqual([{ [T0 + 60]: 0, [T0 + 180]: 2 }, {}]);
});

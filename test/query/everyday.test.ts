// What people send to a Ringtree with no configuration, and the numbers that they must get back.
import { describe, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { seededRandom } from '../support/random.js';
import { range, T0 } from '../support/store.js';

const [MINUTE, HOUR, DAY] = [60, 3600, 86_400];

const PROTOCOLS = {
  JSON: (app, target, from, to, count) => app.query(from, to, count, target),
  Graphite: ({ http }, target, from, until, maxDataPoints) =>
    http.get('/graphite/render').query({ target, from, until, maxDataPoints }),
};

describe.each(Object.keys(PROTOCOLS))('through the %s protocol', (protocol) => {
  async function start() {
    const app = await startApp();
    const ask = async (target, from, to, count = 1000) =>
      (await PROTOCOLS[protocol](app, target, from, to, count).expect(200)).body;
    const points = async (...args) =>
      (await ask(...args))[0].datapoints.map(([value, time]) => {
        return [value, protocol === 'JSON' ? time / 1000 : time];
      });
    const rows = async (...args) => (await points(...args)).map(([value]) => value);
    return {
      points,
      rows,
      values: async (...args) => (await rows(...args)).filter((value) => value !== null),
      /** Sends `[time, value]` pairs as line protocol. */
      send(name, samples) {
        const lines = samples.map(([time, y]) => `${name} value=${y} ${Math.round(time * 1000)}`);
        expect(app.send(lines.join('\n')).stored).toBe(samples.length);
      },
    };
  }

  it.each([
    [15, 0, HOUR],
    [63, 17, 6 * HOUR],
    [7, 3.25, HOUR],
    [15, 4, 20 * HOUR],
    [63, 50, 3 * DAY],
  ])(
    'a counter every %d s, at phase %d, rises by 100 a second over %d s',
    async (step, phase, length) => {
      const { send, rows } = await start();
      send(
        'm',
        range(length / step + 9, (n) => [T0 + phase + n * step, 100 * n * step]),
      );
      for (const count of [1, 7, 300, 100_000]) {
        const rates = await rows('perSecond(m)', T0 + 2 * step, T0 + length, count);
        expect(new Set(rates)).toEqual(new Set([100]));
      }
    },
  );

  it('a meter that rises in its eighth digit draws 360 W', async () => {
    const { send, rows } = await start();
    send(
      'm',
      range(400, (n) => [T0 + 3 + n * 10, (54_321.001 + n * 0.001).toFixed(3)]),
    );
    const watts = await rows('scale(perSecond(m),3600000)', T0 + 10, T0 + HOUR);
    expect(new Set(watts)).toEqual(new Set([360]));
  });

  it('a counter that starts at 0 and later runs near 10¹² has its true rate', async () => {
    const { send, rows } = await start();
    send('m', [[T0, 0], ...range(100, (n) => [T0 + HOUR + n * 10, 1e12 + n * 70])]);
    expect(new Set(await rows('perSecond(m)', T0 + HOUR, T0 + HOUR + 900))).toEqual(new Set([7]));
  });

  it.each([1, 0.2])('a burst %d s apart keeps its maximum and its average', async (gap) => {
    const { send, values } = await start();
    send(
      'm',
      [120, 4000, 95, 110, 80].map((value, n) => [T0 + 1 + n * gap, value]),
    );
    const hour = [T0 - 1800, T0 + 1800];
    expect(await values('consolidateBy(m,"max")', ...hour, 10)).toEqual([4000]);
    expect(await values('m', ...hour, 10)).toEqual([881]);
    expect(await values('summarize(m,"1h","avg")', ...hour)).toEqual([881]);
    expect(await values('summarize(scale(m,2),"1h","max")', ...hour)).toEqual([8000]);
  });

  it('a door is open or shut, changes at its times, and is shut at the end', async () => {
    const { send, points } = await start();
    const random = seededRandom();
    for (const door of range(20)) {
      const changes = [[T0, 0]];
      for (let time = T0; (time += 300 + Math.floor(random() * 1500)) < T0 + 5.5 * HOUR;) {
        changes.push([time, 1], [(time += 60 + Math.floor(random() * 60)), 0]);
      }
      send(`door${door}`, changes);
      for (const count of [500, 5000]) {
        const drawn = await points(`keepLastValue(door${door})`, T0, T0 + 6 * HOUR, count);
        const step = drawn[1][1] - drawn[0][1];
        const shown = drawn.filter(([value], row) => value !== drawn[row - 1]?.[0]);
        expect(shown).toEqual(changes.map(([time, value]) => [value, time - (time % step)]));
      }
    }
  });

  it.each([1, 2, 3])(
    'a switch that last changed three days ago has its state, from %d samples',
    async (count) => {
      const { send, rows } = await start();
      send(
        'm',
        [
          [T0 - 5 * DAY, 1],
          [T0 - 4321, 0],
          [T0, 1],
        ].slice(-count),
      );
      const lastHour = [T0 + 3 * DAY, T0 + 3 * DAY + HOUR];
      expect(await rows('keepLastValue(m)', ...lastHour)).toEqual(range(361, () => 1));
      expect(new Set(await rows('keepLastValue(scale(m,5))', ...lastHour))).toEqual(new Set([5]));
      expect(new Set(await rows('keepLastValue(maxSeries(m))', ...lastHour))).toEqual(new Set([1]));
      expect(new Set(await rows('keepLastValue(m,100)', ...lastHour))).toEqual(new Set([null]));
    },
  );

  it('an import that runs twice counts once', async () => {
    const { send, values } = await start();
    const day = range(24, (hour) => [T0 + hour * HOUR, 100]);
    send('m', day);
    send('m', day);
    expect(await values('summarize(m,"1d","sum")', T0, T0 + DAY - 1)).toEqual([2400]);
  });

  it('a correction six hours later takes the error away', async () => {
    const { send, values } = await start();
    send(
      'm',
      range(361, (n) => [T0 + n * MINUTE, n === 0 ? -127 : 20]),
    );
    send('m', [[T0, 19.5]]);
    expect(await values('consolidateBy(m,"min")', T0, T0 + 6 * HOUR, 1)).toEqual([19.5]);
  });

  it.each([
    [10, 0, 300],
    [60, 0, 300],
    [60, 31, 300],
    [300, 0, 100],
    [600, 0, 1400],
  ])(
    'two hosts every %d s, a second off phase %d, add up in each of %d rows',
    async (step, phase, count) => {
      const { send, rows } = await start();
      const random = seededRandom();
      for (const host of ['a', 'b']) {
        send(
          `c.${host}.m`,
          range(count, (n) => [T0 + phase + n * step + (random() < 0.5 ? -1 : 1), 50]),
        );
      }
      const sums = await rows('sumSeries(c.*.m)', T0, T0 + count * step - 2, 5000);
      expect(sums).toEqual(range(count, () => 100));
    },
  );

  it.each([0, 1, 599, 4000, DAY + 777, 2.4 * DAY, 3 * DAY])(
    'seven days of a 1 every ten minutes add up to 1,008, from %d s on',
    async (offset) => {
      const { send, values } = await start();
      send(
        'm',
        range(1440, (n) => [T0 + 5 + n * 10 * MINUTE, 1]),
      );
      const week = [T0 + offset, T0 + offset + 7 * DAY - 1];
      expect(await values('consolidateBy(m,"sum")', ...week, 1)).toEqual([1008]);
      expect(await values('summarize(m,"7d","sum",true)', ...week)).toEqual([1008]);
      expect((await values('integral(m)', ...week, 5000)).at(-1)).toBe(1008);
    },
  );

  it('a counter that restarts each night rises alike on each day, at every zoom', async () => {
    const { send, values } = await start();
    // The first days have left the raw ring, and the restart at 03:10 lies within a cell.
    send(
      'm',
      range(4 * 1440, (n) => [T0 + n * MINUTE, 6 * ((n + 1250) % 1440)]),
    );
    const days = await values(
      'summarize(nonNegativeDerivative(m),"1d")',
      T0 + DAY,
      T0 + 3 * DAY - 1,
    );
    expect(days.map((rise) => Math.round(rise))).toEqual([6 * 1439, 6 * 1439]);
    for (const count of [1, 13, 5000]) {
      const rises = await values('nonNegativeDerivative(m)', T0, T0 + 4 * DAY, count);
      expect(rises.reduce((sum, rise) => sum + rise)).toBeCloseTo(6 * (4 * 1440 - 5), 6);
    }
  });

  it('a range that reaches into summaries keeps the step of its newer part', async () => {
    const { send, points } = await start();
    send(
      'm',
      range(2160, (n) => [T0 + n * 10, n]),
    );
    const drawn = await points('scale(m,1)', T0, T0 + 6 * HOUR - 1, 5000);
    expect(drawn.slice(-1080)).toEqual(range(1080, (n) => [1080 + n, T0 + 3 * HOUR + n * 10]));
    expect(drawn[0]).toEqual([5.5, T0]);
  });

  it("a sum of counters has the sum of their rates, whatever their steps and one's restart", async () => {
    const { send, values } = await start();
    send(
      'c.a.m',
      range(500, (n) => [T0 + n * 15, 1500 * n]),
    );
    send(
      'c.b.m',
      range(120, (n) => [T0 + n * 63, 6300 * (n % 60)]),
    );
    const rates = await values('perSecond(sumSeries(c.*.m))', T0, T0 + 7000);
    expect(rates.filter((rate) => rate !== 200).length).toBeLessThanOrEqual(1);
    expect(rates.length).toBeGreaterThan(20);
  });
});

describe('a roll-up', () => {
  const schemes = [{ pattern: 'c.cells', retentions: '10s:1d' }];
  async function start() {
    const app = await startApp({ schemes });
    const rows = async (target, from, to, payload = {}) => {
      const asked = { target, payload: { rollup: 'sum', ...payload } };
      return (await app.query(from, to, 5000, asked).expect(200)).body[0].datapoints.map(
        ([y]) => y,
      );
    };
    return { ...app, rows };
  }

  it('adds raw series that wander to a series of cells', async () => {
    const { put, rows } = await start();
    for (const n of range(100)) {
      put('c.cells.m', 1, T0 + n * MINUTE);
      put('c.a.m', 20, T0 + n * MINUTE + (n % 2 ? 1 : -1));
      put('c.b.m', 300, T0 + n * MINUTE + (n % 3 ? -1 : 1));
    }
    expect(await rows('c.m', T0, T0 + 99 * MINUTE)).toEqual(range(100, () => 321));
  });

  it('is right across summaries and samples, and no coarser for it', async () => {
    const { put, rows } = await start();
    for (const n of range(3000)) for (const host of 'ab') put(`c.${host}.m`, 50, T0 + n * 10);
    expect(await rows('c.m', T0, T0 + 29_990)).toEqual(range(3000, () => 100));
    const sums = await rows('c.m', T0 + 35, T0 + 29_004, { aggregate: 'sum' });
    expect(sums.reduce((total, sum) => total + sum)).toBe(100 * 2897);
  });

  it('leaves out a row from which the range cuts one series, and shows no dip', async () => {
    const { put, rows } = await start();
    for (const n of range(10)) {
      put('c.a.m', 50, T0 + n * MINUTE + 10);
      put('c.b.m', 50, T0 + n * MINUTE + 50);
    }
    for (const target of ['c.m', 'sumSeries(c.*.m)']) {
      expect(await rows(target, T0 + 30, T0 + 210)).toEqual([null, 100, 100, null]);
    }
  });

  it('has the sum of the rates of raw counters and of one in cells', async () => {
    const { put, rows } = await start();
    for (const n of range(200)) put('c.cells.m', 10 * n, T0 + n * 10);
    for (const n of range(200)) put('c.a.m', 1e12 + 1500 * n, T0 + 4 + n * 15);
    expect(new Set(await rows('perSecond(c.m)', T0 + 30, T0 + 1900))).toEqual(new Set([101]));
  });
});

it("a table's statistics and ClusterCockpit's API come from the samples", async () => {
  const { send, query, http } = await startApp();
  const lines = [7, 120, 4000, 95, 110, 80.123456789012, 9].map(
    (value, n) => `m,cluster=c,hostname=h value=${value} ${T0 + n * 60}`,
  );
  send(lines.join('\n'));
  const asked = { target: 'c.h.m', payload: { format: 'table' } };
  const { body } = await query(T0 + 1, T0 + 359, 10, asked);
  expect(body[0].rows[0].slice(-4, -1)).toEqual([80.123456789012, 80.123456789012, 4000]);
  const request = {
    cluster: 'c',
    from: T0 + 240,
    to: T0 + 420,
    queries: [{ metric: 'm', host: 'h' }],
  };
  const { results } = (await http.post('/api/query').send(request)).body;
  expect(results[0][0]).toMatchObject({ resolution: 60, data: [110, 80.123456789012, 9] });
});

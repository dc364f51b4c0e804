// The same lines go to a real InfluxDB and to a Ringtree without configuration. The differences that
// are on purpose are asserted here, and listed in docs/data-model.md.
import { expect } from 'vitest';
import { createKeys } from '../support/keys.js';
import { run, serve, tempFile, tempFolder } from '../support/process.js';
import { freePort, itWithProgram, PATH } from '../support/programs.js';
import { seededRandom } from '../support/random.js';
import { range, T0 } from '../support/store.js';
import { until } from '../support/time.js';

const END = T0 + 2 * 3600;

async function startInfluxDb() {
  const [folder, port, rpcPort] = [tempFolder(), await freePort(), await freePort()];
  const config = `
    reporting-enabled = false
    bind-address = "127.0.0.1:${rpcPort}"
    [meta]
    dir = "${folder}/meta"
    [data]
    dir = "${folder}/data"
    wal-dir = "${folder}/wal"
    [monitor]
    store-enabled = false
    [http]
    bind-address = "127.0.0.1:${port}"`;
  run(['-config', tempFile(config, 'influxdb.conf')], { PATH }, ['influxd']);
  const url = `http://127.0.0.1:${port}`;
  const ask = async (q) => {
    const body = new URLSearchParams({ q, db: 'test', epoch: 'ms' });
    return (await (await fetch(`${url}/query`, { method: 'POST', body })).json()).results[0];
  };
  await until(() => ask('CREATE DATABASE test').catch(() => false));
  return {
    url,
    write: (body) => fetch(`${url}/write?db=test&precision=ms`, { method: 'POST', body }),
    /** As `[value, milliseconds]`. */
    async points(select, name, group = '', [from, to] = [T0, END]) {
      const where = `time >= ${from}s AND time < ${to}s`;
      const { series } = await ask(`SELECT ${select} FROM ${name} WHERE ${where} ${group}`);
      return series[0].values.map(([timeMs, value]) => [value, timeMs]);
    },
  };
}

/** By name, as `[milliseconds after T0, value]`. */
function makeSeries() {
  const random = seededRandom();
  const walk = (count, gapMs) => {
    let [ms, value] = [0, 0];
    return range(count, () => [(ms += gapMs()), (value += Math.floor(random() * 1e6) / 1000)]);
  };
  const corrected = walk(100, () => 60_000);
  return {
    steady: walk(470, () => 15_000),
    odd: walk(110, () => 63_000),
    irregular: walk(200, () => 1 - Math.floor(Math.log(random()) * 25_000)),
    bursty: walk(600, () => (random() < 0.05 ? 120_000 : 1) + Math.floor(random() ** 2 * 900)),
    corrected: [...corrected.map(([ms]) => [ms, -127]), ...corrected.toReversed()],
    linear: range(500, (n) => [3000 + n * 15_000, 1500 * n]),
    wandering: range(120, (n) => [(n + 1) * 60_000 + (n % 2 ? -1000 : 1000), 1]),
  };
}

const rounded = (points) =>
  points.map(([y, ms]) => [y === null ? y : Number(y.toPrecision(11)), ms]);
const valuesOf = (points) => points.map(([value]) => value);

itWithProgram('influxd', 'gives the numbers that InfluxDB gives', async () => {
  const [influx, ringtree] = await Promise.all([startInfluxDb(), serve()]);
  const series = makeSeries();
  const lines = Object.entries(series)
    .flatMap(([name, samples]) => samples.map(([ms, y]) => `${name} value=${y} ${T0 * 1000 + ms}`))
    .join('\n');
  expect((await influx.write(lines)).status).toBe(204);
  expect((await ringtree.post('/write?db=test&precision=ms', lines)).status).toBe(204);
  const ours = async (target, [from, to] = [T0, END]) =>
    (await ringtree.query(from, to - 1, 100_000, target))[0].datapoints;

  const functions = { mean: 'avg', max: 'max', sum: 'sum', last: 'last' };
  for (const name of ['steady', 'odd', 'irregular', 'bursty', 'corrected']) {
    for (const period of [
      [T0, END],
      [T0 + 421, END - 2777],
    ]) {
      for (const [theirs, func] of Object.entries(functions)) {
        for (const minutes of [1, 5, 60]) {
          const expected = await influx.points(
            `${theirs}(value)`,
            name,
            `GROUP BY time(${minutes}m)`,
            period,
          );
          const found = await ours(`summarize(${name},"${minutes}min","${func}")`, period);
          expect(rounded(found), `${func} of ${name} by ${minutes}m`).toEqual(rounded(expected));
        }
      }
    }
  }

  const rateOf = (name, step) =>
    influx.points('non_negative_derivative(last(value),1s)', name, `GROUP BY time(${step}s)`);
  expect(new Set(valuesOf(await rateOf('linear', 60)))).toEqual(new Set([100]));
  expect(new Set(valuesOf(await ours('summarize(perSecond(linear),"1min","avg")')))).toEqual(
    new Set([100]),
  );

  // On purpose: a rate is in the row in which the counter rose. InfluxDB has it at the later sample.
  const earlier = (await rateOf('steady', 15)).map(([rate, ms]) => [rate, ms - 15_000]);
  const rates = (await ours('perSecond(steady)')).filter(([rate]) => rate !== null);
  expect(rounded(rates)).toEqual(rounded(earlier));

  // Each of its rates from sample to sample is ours in the rows between those two.
  const between = await influx.points('non_negative_derivative(value,1s)', 'irregular');
  const fine = new Map(
    (await ours('summarize(perSecond(irregular),"1s","avg")')).map(([y, ms]) => [ms, y]),
  );
  const wide = between.filter(([, ms], n) => ms - between[n - 1]?.[1] > 2000);
  const inside = wide.map(([, ms]) => [fine.get(ms - (ms % 1000) - 1000), ms]);
  expect(wide.length).toBeGreaterThan(100);
  expect(rounded(inside)).toEqual(rounded(wide));

  // On purpose: a steady series' sample counts at its tick, so a wandering second leaves no gap.
  const hour = [T0 + 60, T0 + 3660];
  const sums = await influx.points('sum(value)', 'wandering', 'GROUP BY time(1m)', hour);
  expect(new Set(valuesOf(sums))).toEqual(new Set([2, null]));
  expect(valuesOf(await ours('summarize(wandering,"1min")', hour))).toEqual(range(60, () => 1));
});

itWithProgram('influxd', "answers a sender's first requests as InfluxDB does", async () => {
  const [influx, ringtree] = await Promise.all([startInfluxDb(), serve()]);
  const answersOf = async ({ url }) => {
    const answers = [(await fetch(`${url}/ping`)).status];
    for (const q of ['CREATE DATABASE "test"', 'CREATE DATABASE b; SHOW DATABASES']) {
      const response = await fetch(`${url}/query`, {
        method: 'POST',
        body: new URLSearchParams({ q }),
      });
      answers.push(response.status, await response.json());
    }
    return answers;
  };
  expect(await answersOf(ringtree)).toEqual(await answersOf(influx));
});

itWithProgram('influx', "InfluxDB's shell logs in and writes, and no token is logged", async () => {
  const keys = createKeys();
  const server = await serve(keys.config, '--log-level', 'trace');
  const token = await keys.token();
  const login = [
    '-host',
    '127.0.0.1',
    '-port',
    new URL(server.url).port,
    '-username',
    'any',
    '-password',
    token,
  ];
  for (const statement of ['CREATE DATABASE home', 'INSERT heat value=61.5']) {
    const flags = [...login, '-database', 'home', '-execute', statement];
    expect(await run(flags, { PATH }, ['influx']).ended).toMatchObject({ code: 0, stderr: '' });
  }
  expect(await server.as(token).search('heat')).toEqual(['heat']);

  expect((await server.post(`/write?u=any&p=${token}`, 'bad line')).status).toBe(400);
  await until(() => server.output.stderr.includes('request refused'));
  expect(server.output.stderr).not.toContain(token);
});

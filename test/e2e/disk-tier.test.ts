// The real process with no configuration: three weeks of samples, a kill, and then the questions.
import { readdirSync } from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { openDatabase } from '../../src/storage.js';
import { rowsOf } from '../support/grafana.js';
import { run, serve, tempFolder } from '../support/process.js';
import { range } from '../support/store.js';

const DAY = 86_400;
const DAYS = 21;
/** Midnight at UTC+2, so long ago that the last day is over. */
const START = (Math.floor(Date.now() / 1000 / DAY) - DAYS - 1) * DAY - 7200;
const END = START + DAYS * DAY - 1;
const ZONE = 'Etc/GMT-2';

const at = (day, minute) => START + day * DAY + minute * 60;
const everyMinute = (valueAt) => (day) => range(1440, (n) => [at(day, n), valueAt(day, n)]);
const boilsAt = (day) => at(day, 7 * 60 + day) + 17;

/** For each series, the samples of a day. */
const SERIES = {
  counter: everyMinute((_, minute) => 3 * minute),
  // The last days have enough changes to push the earlier ones out of memory.
  kettle: (day) =>
    range(day < 15 ? 1 : 100, (n) => [
      [boilsAt(day) + 600 * n, 2000],
      [boilsAt(day) + 600 * n + 180, 0],
    ]).flat(),
  use: everyMinute((day, minute) => (minute >= 18 * 60 && minute < 23 * 60 ? day + 1 : 0)),
  level: everyMinute((_, minute) => minute % 10),
};

const linesOf = (name, samples) =>
  samples.map(([timeSec, value]) => `home.${name} value=${value} ${timeSec}\n`).join('');

async function write(server, lines) {
  const answer = await server.post('/write', lines);
  expect(answer.status, await answer.text()).toBe(204);
}

async function stop(server, signal) {
  server.child.kill(signal);
  await server.ended;
}

it('three weeks of samples give exact answers after a kill', async () => {
  const folder = tempFolder();
  let server = await serve(undefined, '--data-dir', folder);
  const wrongSec = at(DAYS - 9, 605);
  for (let day = 0; day < DAYS; day++) {
    for (const [name, samplesOf] of Object.entries(SERIES))
      await write(server, linesOf(name, samplesOf(day)));
    if (day === DAYS - 9) await write(server, linesOf('level', [[wrongSec, 9999]]));
    // So that some of the past is in a block, and the rest only in the WAL.
    if (day === DAYS - 6) {
      await stop(server, 'SIGTERM');
      server = await serve(undefined, '--data-dir', folder);
    }
  }
  await write(server, linesOf('level', [[wrongSec, 5]]) + linesOf('level', SERIES.level(3)));
  await stop(server, 'SIGKILL');
  expect(readdirSync(path.join(folder, 'blocks'))).not.toEqual([]);
  server = await serve(undefined, '--data-dir', folder);

  async function render(target, from = START, until = END) {
    const form = new URLSearchParams({ target, from: from - 1, until, tz: ZONE, noNullPoints: 1 });
    return (await server.getJson(`/graphite/render?${form}`))[0].datapoints;
  }
  const daily = (valueOf) => range(DAYS, (day) => [valueOf(day), at(day, 0)]);
  expect(await render("summarize(nonNegativeDerivative(home.counter), '1d')")).toEqual(
    daily(() => 3 * 1439),
  );
  expect(await render("summarize(home.use, '1d')")).toEqual(daily((day) => 300 * (day + 1)));
  expect(await render("summarize(home.level, '1d', 'max')")).toEqual(daily(() => 9));
  expect(await render("summarize(home.level, '1d')")).toEqual(daily(() => 144 * 45));

  const [table] = await server.query(at(11, 0), at(12, 0), 1, {
    target: 'home.kettle',
    type: 'table',
  });
  expect(rowsOf(table)[0].max).toBe(2000);
  // A graph's rows are 10 s wide here. The export below has the very second.
  expect(await render('home.kettle', boilsAt(11) - 60, boilsAt(11) + 240)).toEqual(
    SERIES.kettle(11).map(([timeSec, value]) => [value, timeSec - (timeSec % 10)]),
  );

  const exported = await run(['export', 'home', '--data-dir', folder]).ended;
  expect([exported.code, exported.stderr]).toEqual([0, '']);
  const sent = Object.keys(SERIES)
    .sort()
    .map((name) => linesOf(name, range(DAYS, SERIES[name]).flat()));
  const found = exported.stdout.split('\n');
  const wanted = sent.join('').split('\n');
  expect(found.find((line, index) => line !== wanted[index])).toBeUndefined();
  expect(found).toHaveLength(wanted.length);
});

it("the library opens a server's folder until that has data in the disk tier", async () => {
  const folder = tempFolder();
  async function store(samples) {
    const server = await serve(undefined, '--data-dir', folder);
    await write(server, linesOf('level', samples));
    await stop(server, 'SIGTERM');
  }
  await store(SERIES.level(0).slice(0, 100));
  const database = await openDatabase(folder, {
    log: { info() {}, warn() {}, error: expect.fail },
  });
  expect(database.readAll('home.level', 1, 'sum').rows[0].value).toBe(450);
  database.close();

  await store(SERIES.level(1));
  const files = readdirSync(folder, { recursive: true });
  await expect(openDatabase(folder)).rejects.toMatchObject({
    code: 'ERR_DATA_FOLDER',
    message: expect.stringContaining('data in the disk tier'),
  });
  expect(readdirSync(folder, { recursive: true })).toEqual(files);
  const { stdout } = await run(['export', 'home', '--data-dir', folder]).ended;
  expect(stdout.trim().split('\n')).toHaveLength(1540);
});

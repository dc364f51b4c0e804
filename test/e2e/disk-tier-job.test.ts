// A job of 60 hours, on a server that has two hours of it in memory and on one that has all of it.
import { existsSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { run, serve, tempFile, tempFolder } from '../support/process.js';
import { readShared, sharedUrl } from '../support/shared.js';
import { range } from '../support/store.js';
import { minuteValue } from '../support/tiered.js';
import { until } from '../support/time.js';

const RECORDING = 'emmy-job.lp.gz';
const HOUR = 3600;
const DAY = 24 * HOUR;
/** The job ends at the present, where alert rules look. */
const END = Math.floor(Date.now() / 60_000) * 60 - 24;
const START = END - 60 * HOUR;

/** A day of samples, each as metric, host, value and seconds since the first. */
function recordedDay() {
  const text = gunzipSync(readShared(RECORDING)).toString();
  const lines = [...text.matchAll(/^(\w+),cluster=emmy,hostname=(\w+)\S* value=(\S+) (\d+)$/gm)];
  return lines.map(([, metric, host, value, time]) => [metric, host, value, time - lines[0][4]]);
}

function generatedDay() {
  const metrics = ['flops_any', 'cpu_load'];
  const all = range(1440 * 24, (n) => {
    return [metrics[n % 2], `e${(n % 24) >> 1}`, minuteValue(n), 60 * Math.floor(n / 24)];
  });
  return all.filter((_, n) => n % 97 !== 50);
}

/** The day is repeated, with other values each time, so that a read of the wrong day would show. */
function linesOf(day, fromSec, toSec) {
  const lines = range(3, (round) =>
    day.flatMap(([metric, host, value, offsetSec]) => {
      const timeSec = START + round * DAY + offsetSec;
      if (offsetSec >= DAY || timeSec < fromSec || timeSec >= toSec) return [];
      const shifted = (Number(value) + round).toFixed(2);
      return `${metric},cluster=emmy,hostname=${host},type=node value=${shifted} ${timeSec}\n`;
    }),
  );
  return lines.flat().join('');
}

it('every answer is that of a server with all in memory', { timeout: 300_000 }, async () => {
  const day = existsSync(sharedUrl(RECORDING)) ? recordedDay() : generatedDay();
  const [names, hosts] = [0, 1].map((field) => [...new Set(day.map((sample) => sample[field]))]);
  const aggregationOf = (name) => (name === 'flops_any' ? 'sum' : 'avg');
  const metrics = Object.fromEntries(
    names.map((name) => [name, { frequency: 60, aggregation: aggregationOf(name) }]),
  );
  const [firstHalf, secondHalf] = [
    [START, START + 30 * HOUR],
    [START + 30 * HOUR, END],
  ].map(([from, to]) => linesOf(day, from, to));
  // Its period starts before the job, so its value needs every sample from both tiers.
  const rule = { id: 'work', path: 'emmy.flops_any', period: 'now-3d:now', func: 'sum' };
  const alerts = [{ ...rule, every: 1, type: 'isAbove', params: [0], level: 'danger' }];
  const config = { metrics, 'retention-in-memory': '2h', 'retention-on-disk': '30d' };

  // The first half is imported, and the second is written and then replayed after a kill.
  const folder = tempFolder();
  const flags = ['--config', tempFile(JSON.stringify(config)), '--data-dir', folder];
  const imported = await run(['import', tempFile(firstHalf, 'job.lp'), ...flags]).ended;
  expect(imported.code, imported.stderr).toBe(0);
  const killed = await serve(config, '--data-dir', folder);
  const plain = await serve({ metrics, alerts, 'retention-in-memory': '72h' }, '--memory-only');
  for (const [server, lines] of [
    [killed, secondHalf],
    [plain, firstHalf],
    [plain, secondHalf],
  ]) {
    const answer = await server.post('/api/write', lines);
    expect(answer.status, await answer.text()).toBe(200);
  }
  killed.child.kill('SIGKILL');
  await killed.ended;
  const tiered = await serve({ ...config, alerts }, '--data-dir', folder);

  /** Compares item by item, as the difference of two whole answers would take minutes to print. */
  async function same(ask) {
    const [found, expected] = (await Promise.all([ask(tiered), ask(plain)])).map((one) =>
      [one].flat(),
    );
    expect(found).toHaveLength(expected.length);
    expect(found.length).toBeGreaterThan(0);
    for (const [index, item] of found.entries())
      if (JSON.stringify(item) !== JSON.stringify(expected[index]))
        expect(item).toEqual(expected[index]);
    return found;
  }
  const countOf = (lines) =>
    lines.reduce(
      (sum, line) => sum + line.datapoints.filter(([value]) => value !== null).length,
      0,
    );
  const everySample = (server) => server.query(START, END, 4000, 'emmy.*.*');
  const rollUps = names.map((name) => `emmy.${name}`);

  async function compareAll() {
    for (const aggregate of ['avg', 'min', 'max', 'sum', 'last']) {
      const targets = ['emmy.*.*', ...rollUps].map((target) => ({
        target,
        payload: { aggregate },
      }));
      await same((server) => server.query(START, END, 50, ...targets));
    }
    const tables = ['emmy.*.*', ...rollUps].map((target) => ({ target, type: 'table' }));
    await same((server) => server.query(START, END, 1, ...tables));
    await same((server) => server.query(START, END, 4000, ...rollUps));
    for (const target of [
      'emmy.*.cpu_load',
      "summarize(emmy.flops_any, '1d', 'max')",
      'highestMax(emmy.*.flops_any, 3)',
      "movingAverage(sumSeries(emmy.*.flops_any), '3h')",
    ]) {
      const form = new URLSearchParams({ target, from: START, until: END });
      await same((server) => server.getJson(`/graphite/render?${form}`));
    }
    for (const resolution of [60, 600]) {
      const queries = hosts.flatMap((host) =>
        names.map((metric) => ({ host, metric, resolution })),
      );
      const body = { cluster: 'emmy', from: START, to: END, queries };
      await same(async (server) => (await server.postJson('/api/query', body)).results);
    }
    const selection = { selectors: [['emmy']], metrics: names };
    await same((server) => server.postJson(`/api/${START}/${END}/stats`, selection));
    for (const route of ['tree?path=emmy', `tree?path=emmy.${hosts[1]}`, 'find?text=flops'])
      await same((server) => server.getJson(`/api/${route}`));
    await same((server) => server.postJson('/api/paths', { targets: ['sum(emmy.*.flops_any)'] }));
    return countOf(await same(everySample));
  }

  const sentCount = (firstHalf + secondHalf).split('\n').length - 1;
  expect(await compareAll()).toBe(sentCount);
  const [tieredStatus, plainStatus] = await Promise.all(
    [tiered, plain].map((server) => server.getJson('/api/status')),
  );
  expect(tieredStatus.usedBytes).toBeLessThan(plainStatus.usedBytes / 4);
  const valueOf = async (server) => (await server.getJson('/api/alerts')).alerts[0]?.value;
  const work = await until(() => valueOf(tiered));
  await expect.poll(() => valueOf(plain), { timeout: 20_000 }).toBe(work);

  // One deletion ends on disk, and the other in memory.
  for (const [host, to] of [
    [hosts[0], START + 40 * HOUR],
    [hosts[1], END - HOUR],
  ]) {
    for (const server of [tiered, plain]) {
      const answer = await server.post(`/api/free?to=${to}`, JSON.stringify([['emmy', host]]));
      expect(answer.status).toBe(200);
    }
  }
  expect(await compareAll()).toBeLessThan(sentCount);
});

import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { serve } from '../support/process.js';
import { itWithShared, readShared } from '../support/shared.js';
import { range } from '../support/store.js';

const total = (values) => values.reduce((sum, value) => sum + value, 0);
const filled = (line) => line.datapoints.map(([value]) => value).filter((value) => value !== null);

function samplesOf(text) {
  const lines = text
    .toString()
    .matchAll(/^(\w+),cluster=(\w+),hostname=(\w+)\S* value=(\S+) (\d+)$/gm);
  return [...lines].map(([, metric, cluster, host, value, time]) => ({
    path: `${cluster}.${host}.${metric}`,
    metric,
    value: Number(value),
    time: Number(time),
    rowMs: Math.floor(time / 60) * 60_000,
  }));
}

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(keyOf(item))) groups.set(keyOf(item), []);
    groups.get(keyOf(item)).push(item);
  }
  return groups;
}

function expectSevenDigits(found, expected, name) {
  expect(Math.abs(found - expected), name).toBeLessThanOrEqual(2e-7 * Math.abs(expected) + 5e-7);
}

/** Posts a packed job as it is. Returns its samples by series, and a query over all of it. */
async function postJob(packed, isDeclared) {
  const samples = samplesOf(gunzipSync(packed));
  const metrics = Object.fromEntries(samples.map(({ metric }) => [metric, { frequency: 60 }]));
  const server = await serve(isDeclared ? { metrics } : undefined);
  const answer = await server.post('/api/write', packed, { 'content-encoding': 'gzip' });
  expect(await answer.json()).toEqual({ stored: samples.length, skipped: {} });

  const series = groupBy(samples, ({ path }) => path);
  const target = `${samples[0].path.split('.')[0]}.*.*`;
  async function queryAll(points, aggregate?) {
    const lines = await server.query(samples[0].time, samples.at(-1).time, points, {
      target,
      payload: { aggregate },
    });
    expect(lines.map((line) => line.target).sort()).toEqual([...series.keys()].sort());
    for (const line of lines) expect(line.datapoints.length).toBeLessThanOrEqual(points);
    return lines;
  }
  return { series, queryAll };
}

async function expectEverySample({ series, queryAll }) {
  const lines = await queryAll(2000);
  for (const { target, datapoints } of lines) {
    const sent = new Map(series.get(target).map(({ rowMs, value }) => [rowMs, Math.fround(value)]));
    const expected = range(1441, (row) => sent.get(datapoints[0][1] + row * 60_000) ?? null);
    expect(datapoints.map(([value]) => value && Math.fround(value)).join(), target).toBe(
      expected.join(),
    );
    expect(datapoints.filter(([, ms]) => sent.has(ms))).toHaveLength(sent.size);
  }
  return lines;
}

async function expectStatisticsAt100Points({ series, queryAll }) {
  const pickers = {
    max: (values) => Math.max(...values),
    min: (values) => Math.min(...values),
    sum: total,
  };
  for (const [aggregate, pick] of Object.entries(pickers)) {
    for (const line of await queryAll(100, aggregate)) {
      const sent = series.get(line.target).map(({ value }) => value);
      expectSevenDigits(pick(filled(line)), pick(sent), `${aggregate} of ${line.target}`);
    }
  }
}

async function expectNodeRollUps(text) {
  const server = await serve({
    metrics: {
      flops_any: { frequency: 60, aggregation: 'sum' },
      clock: { frequency: 60, aggregation: 'avg' },
    },
  });
  expect((await server.post('/api/write', text)).status).toBe(200);
  for (const [name, divisor] of [
    ['flops_any', 1],
    ['clock', 72],
  ]) {
    const samples = samplesOf(text).filter(({ metric }) => metric === name);
    const steps = groupBy(samples, ({ rowMs }) => rowMs);
    const [{ path, time }] = samples;
    const lines = await server.query(time, time + 120, 100, path, path.replace(/\.\w+/, ''));
    expect(lines.map((line) => line.datapoints.length)).toEqual([3, 3]);
    for (const [value, ms] of lines.flatMap((line) => line.datapoints)) {
      expect(steps.get(ms)).toHaveLength(72);
      expectSevenDigits(value, total(steps.get(ms).map((sample) => sample.value)) / divisor, path);
    }
  }
}

describe('the recorded Emmy job', () => {
  itWithShared('comes back sample by sample, with its statistics', async () => {
    const job = await postJob(readShared('emmy-job.lp.gz'), true);
    const statistics = JSON.parse(readShared('emmy-job.expected.json'));
    const lines = await expectEverySample(job);
    expect(lines).toHaveLength(288);
    for (const line of lines) {
      const values = filled(line);
      const { samples, min, max, avg } = statistics[line.tags.metric][line.tags.host];
      expect(values).toHaveLength(samples);
      expectSevenDigits(Math.min(...values), min, line.target);
      expectSevenDigits(Math.max(...values), max, line.target);
      expectSevenDigits(total(values) / samples, avg, line.target);
    }
    await expectStatisticsAt100Points(job);
  });

  itWithShared('keeps its maxima, minima and sums with no configuration', async () => {
    await expectStatisticsAt100Points(await postJob(readShared('emmy-job.lp.gz'), false));
  });
});

itWithShared('the recorded Fritz node rolls up from its 72 cores', () =>
  expectNodeRollUps(readShared('fritz-node.lp')),
);

describe('generated data', () => {
  const START = 1_600_000_017;
  const valueOf = (n) => (1000 + 999 * Math.sin(n * n)).toFixed(n % 12);
  const job = range(1441 * 6, (n) => {
    const isGap = n % 11 === 7 || (n > 3000 && n < 3600);
    const tags = `cluster=c,hostname=h${n % 3},type=node`;
    return isGap ? '' : `m${n % 2},${tags} value=${valueOf(n)} ${START + Math.floor(n / 6) * 60}\n`;
  });

  it('of a day with gaps comes back sample by sample', async () => {
    const posted = await postJob(gzipSync(job.join('')), true);
    await expectEverySample(posted);
    await expectStatisticsAt100Points(posted);
  });

  it('of a day keeps its maxima, minima and sums with no configuration', async () => {
    await expectStatisticsAt100Points(await postJob(gzipSync(job.join('')), false));
  });

  it('of a node rolls up from its 72 cores', async () => {
    const lines = range(3 * 144, (n) => {
      const tags = `cluster=c,hostname=h,type=core,type-id=${(n >> 1) % 72}`;
      return `${n % 2 ? 'clock' : 'flops_any'},${tags} value=${valueOf(n)} ${START + Math.floor(n / 144) * 60}`;
    });
    await expectNodeRollUps(lines.join('\n'));
  });
});

import { describe, expect, it } from 'vitest';
import { DASHBOARDS, walkDashboard } from '../support/dashboards.js';
import { startLine, stopLine } from '../support/jobs.js';
import { createKeys } from '../support/keys.js';
import { serve } from '../support/process.js';
import { itWithShared, readShared } from '../support/shared.js';
import { range, T0 } from '../support/store.js';
import { until } from '../support/time.js';

const HOUR = [T0, T0 + 3600];

/** The real process with tokens on, as Grafana reaches it. */
async function start(config, lines?) {
  const keys = createKeys();
  const server = await serve({ ...keys.config, ...config });
  const writer = server.as(await keys.token(['write']));
  if (lines) expect((await writer.post('/write', lines)).status).toBe(204);
  return server.as(await keys.token(['read']));
}

/** No graph is empty, and each table has the columns that its panel names. */
async function expectFull(...args: Parameters<typeof walkDashboard>) {
  const walked = await walkDashboard(...args);
  for (const { title, frames, targets, transformations = [] } of walked.panels) {
    const answered = [...new Set(frames.map((frame) => frame.refId))];
    expect(answered, title).toEqual(targets.map((target) => target.refId));
    const columns = transformations[0]?.options.include?.names;
    for (const { fields } of frames) {
      const names = fields.map((field) => field.name);
      if (columns) expect(names, title).toEqual(expect.arrayContaining(columns));
      else expect(fields[1].values.some(Number.isFinite), title).toBe(true);
    }
  }
  const frames = (title) => walked.panels.find((one) => one.title === title).frames;
  /** The names of a panel's series, whether they come as lines or as a table's rows. */
  const names = (title) =>
    frames(title).flatMap(({ name, fields }) => (name === 'series' ? fields[0].values : name));
  return { ...walked, frames, names, titles: walked.panels.map(({ title }) => title) };
}

/** Three samples of each key on each host. */
function linesOf(hosts, keys) {
  const lines = hosts.flatMap((host) =>
    range(3).flatMap((step) =>
      keys.map(
        (key) =>
          `${key},cluster=my.site,hostname=${host.replace(' ', '\\ ')} value=2 ${T0 + 60 * step}`,
      ),
    ),
  );
  return lines.join('\n');
}

describe.each([
  ['the JSON plugin', ''],
  ['Graphite', 'graphite/'],
])('the dashboards for %s', (_, folder) => {
  const [CLUSTER, HOST, JOB, HEALTH] = ['cluster', 'host', 'job', 'ringtree'].map(
    (name) => DASHBOARDS[`${folder}${name}.json`],
  );

  it('are full with the built-in metrics, and show alerts', async () => {
    const rule = { path: 'local.*.mem_used', every: 1, type: 'isAbove', params: [0] };
    const grafana = await start({ 'collect-host': true, alerts: [rule] });
    await until(async () => (await grafana.getJson('/api/alerts')).alerts.length > 0);
    await until(async () => (await grafana.search('local.*.*.cpu_idle')).length > 0);
    const period = [Date.now() / 1000 - 3600, Date.now() / 1000 + 1];

    for (const dashboard of [CLUSTER, HOST]) {
      const { annotations, frames } = await expectFull(dashboard, grafana, period);
      expect(annotations).toMatchObject(
        folder ? { 'Alerts and events': 1 } : { Alerts: 1, Events: 0 },
      );
      if (!folder) expect(frames('Firing alerts')[0].length).toBe(1);
    }
    const { frames, names } = await expectFull(HOST, grafana, period);
    expect(names('cpu_idle of each level')).toContain('hwthread0');
    expect(frames('mem_used')[0].fields[1].config.unit).toBe('bytes');
    const own = await expectFull(HEALTH, grafana, period);
    const units = own.panels.flatMap(({ frames }) => frames.map((f) => f.fields[1].config.unit));
    expect(units).not.toContain(undefined);
  });

  it('show the disk tier, also with --memory-only', async () => {
    for (const flags of [[], ['--memory-only']]) {
      const server = await serve({ 'collect-host': true, limits: { disk: '1GB' } }, ...flags);
      const period = [Date.now() / 1000 - 3600, Date.now() / 1000 + 1];
      const { frames } = await expectFull(HEALTH, server, period);
      const limits = frames('Disk tier')[1].fields[1].values;
      expect(limits.findLast(Number.isFinite)).toBe(flags.length > 0 ? 0 : 1e9);
    }
  });

  itWithShared('are full with a Fritz node, declared or not', async () => {
    const { metrics } = JSON.parse(readShared('clustercockpit/config-0.1.json'));
    const period = [1675954353 - 1800, 1675954353 + 1800];
    for (const config of [{}, { metrics }]) {
      const grafana = await start(config, readShared('fritz-node.lp'));
      await expectFull(CLUSTER, grafana, period);
      const { names } = await expectFull(HOST, grafana, period);
      expect(names('cpu_power of each level')).toEqual(['socket0', 'socket1']);
      expect(names('Levels by flops_any')).toHaveLength(72);
    }
  });

  it('are full for every metric and host, whatever their names', async () => {
    const hosts = ['(x|y)+$', 'b/c', 'n10 (old)', 'web-1.a'];
    const cores = range(4, (id) => `flops.any,type=core,type-id=${id}`);
    const keys = ['load,type=node', 'power,type=socket,type-id=0,unit=W', ...cores];
    const events = hosts.map(
      (host) => `fix,cluster=my.site,hostname=${host.replace(' ', '\\ ')} event="A" ${T0}`,
    );
    const grafana = await start({}, [linesOf(hosts, keys), ...events].join('\n'));
    for (const metric of ['flops.any', 'load', 'power']) {
      const { frames, names } = await expectFull(CLUSTER, grafana, HOUR, { metric, rollup: 'sum' });
      const [, total] = frames(`${metric} of the whole cluster`)[0].fields;
      expect(total.values[0]).toBe(metric === 'flops.any' ? 32 : 8);
      expect(total.config.unit).toBe(metric === 'power' ? 'watt' : undefined);
      expect(names(`Hosts by ${metric}`)).toEqual(hosts);
    }
    for (const host of hosts) {
      const { titles, annotations } = await expectFull(HOST, grafana, HOUR, { host });
      expect(annotations[folder ? 'Alerts and events' : 'Events'], host).toBe(1);
      expect(titles.filter((title) => title !== 'Firing alerts')).toEqual([
        ...['flops.any', 'load', 'power'],
        ...[
          'flops.any of each level',
          'power of each level',
          'Levels by flops.any',
          'Levels by power',
        ],
      ]);
    }
    const host = hosts.slice(1);
    for (const isCodeMode of [false, true]) {
      const { names } = await expectFull(CLUSTER, grafana, HOUR, { host }, isCodeMode);
      expect(names('Hosts by flops.any')).toEqual(host);
    }
  });

  it('show a job on its own hosts, whatever their names', async () => {
    const hosts = ['b/c', 'n10 (old)', 'web-1.a'];
    const cluster = 'my.site';
    const lines = [
      linesOf([...hosts, 'idle', 'other'], ['load', 'power,type=socket,type-id=0']),
      startLine(6, T0, ['other'], { cluster }),
      startLine(7, T0 + 10, hosts, { cluster }),
      stopLine(7, T0 + 100, '', cluster),
    ];
    const grafana = await start({}, lines.join('\n'));
    // Graphite has an event for the start, and one for the end.
    const marks = folder ? 2 : 1;
    for (const isCodeMode of [false, true]) {
      const { names, frames, annotations } = await expectFull(JOB, grafana, HOUR, {}, isCodeMode);
      expect(names('power of each host, up to 32')).toEqual(hosts);
      expect(annotations['This job']).toBe(marks);
      if (!folder) expect(frames('Jobs in this range')[0].length).toBe(2);
    }
    const earlier = await expectFull(JOB, grafana, HOUR, { job: '6' });
    expect(earlier.names('load of each host, up to 32')).toEqual(['other']);
    for (const host of [...hosts, 'idle']) {
      const { annotations } = await expectFull(HOST, grafana, HOUR, { host });
      expect(annotations.Jobs, host).toBe(host === 'idle' ? 0 : marks);
    }
  });

  it('draw at most 32 lines in a graph of 1,000 hosts, and list them all in the table', async () => {
    const grafana = await start(
      {},
      linesOf(
        range(1000, (n) => `n${n}`),
        ['load'],
      ),
    );
    const { panels, names } = await expectFull(CLUSTER, grafana, HOUR);
    const graphs = panels.filter(({ type }) => type === 'timeseries');
    expect(graphs.map(({ frames }) => frames.length)).toEqual([1, 5, 5, 5, 32]);
    expect(names('Hosts by load')).toHaveLength(1000);
  });
});

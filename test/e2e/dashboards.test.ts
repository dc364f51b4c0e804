import { expect, it } from 'vitest';
import { DASHBOARDS, walkDashboard } from '../support/dashboards.js';
import { createKeys } from '../support/keys.js';
import { serve } from '../support/process.js';
import { itWithShared, readShared } from '../support/shared.js';
import { range, T0 } from '../support/store.js';
import { until } from '../support/time.js';

const { 'cluster.json': CLUSTER, 'host.json': HOST } = DASHBOARDS;

/** The real process with tokens on, as Grafana reaches it. */
async function start(config, lines?) {
  const keys = createKeys();
  const server = await serve({ ...keys.config, ...config });
  const writer = server.as(await keys.token(['write']));
  if (lines) expect((await writer.post('/write', lines)).status).toBe(204);
  return server.as(await keys.token(['read']));
}

/** No graph is empty, and each table has the columns that its panel names. */
async function expectFull(dashboard, grafana, period, chosen?) {
  const walked = await walkDashboard(dashboard, grafana, period, chosen);
  for (const { title, type, frames, targets, transformations = [] } of walked.panels) {
    const answered = [...new Set(frames.map((frame) => frame.refId))];
    expect(answered, title).toEqual(targets.map((target) => target.refId));
    for (const { fields } of type === 'timeseries' || type === 'stat' ? frames : []) {
      expect(fields[1].values.some(Number.isFinite), title).toBe(true);
    }
    for (const { id, options } of transformations.slice(0, 1)) {
      const named = id === 'groupingToMatrix' ? Object.values(options) : options.include.names;
      const columns = frames[0].fields.map((field) => field.name);
      expect(columns, title).toEqual(expect.arrayContaining(named));
    }
  }
  expect(walked.annotations).toMatchObject([{ refId: 'Anno', fields: { 0: { type: 'time' } } }]);
  const panel = (title) => walked.panels.find((one) => one.title === title);
  return { ...walked, panel, titles: walked.panels.map(({ title }) => title) };
}

it('all dashboards are full with the built-in metrics, and show alerts', async () => {
  const rule = { path: 'local.*.mem_used', every: 1, type: 'isAbove', params: [0] };
  const grafana = await start({ 'collect-host': true, alerts: [rule] });
  await until(async () => (await grafana.getJson('/api/alerts')).alerts.length > 0);
  await until(async () => (await grafana.search('local.*.*.cpu_idle')).length > 0);
  const period = [Date.now() / 1000 - 3600, Date.now() / 1000 + 1];

  for (const dashboard of [CLUSTER, HOST]) {
    const { annotations, panel } = await expectFull(dashboard, grafana, period);
    expect([annotations[0].length, panel('Firing alerts').frames[0].length]).toEqual([1, 1]);
  }
  const { panel, titles } = await expectFull(HOST, grafana, period);
  expect(titles).toContain('Every hwthread together');
  expect(panel('mem_used').frames[0].fields[1].config.unit).toBe('bytes');
  const own = await expectFull(DASHBOARDS['ringtree.json'], grafana, period);
  const units = own.panels.flatMap(({ frames }) => frames.map((f) => f.fields[1].config.unit));
  expect(units).not.toContain(undefined);
});

itWithShared('Cluster and Host are full with a Fritz node, declared or not', async () => {
  const { metrics } = JSON.parse(readShared('clustercockpit/config-0.1.json'));
  const period = [1675954353 - 1800, 1675954353 + 1800];
  for (const config of [{}, { metrics }]) {
    const grafana = await start(config, readShared('fritz-node.lp'));
    await expectFull(CLUSTER, grafana, period);
    const { panel } = await expectFull(HOST, grafana, period);
    expect(panel('Every socket together').frames).toHaveLength(3);
    expect(panel('Average of each core').frames[0].length).toBe(72 * 7);
  }
});

it('Cluster and Host are full for every metric and host, whatever their names', async () => {
  const hosts = ['n10', 'web-1.a', 'b/c', '(x|y)+$'];
  const lines = hosts.flatMap((host) =>
    range(3).flatMap((step) =>
      [
        'load,type=node',
        'power,type=socket,type-id=0',
        ...range(4, (id) => `flops.any,type=core,type-id=${id}`),
      ].map((key) => `${key},cluster=my.site,hostname=${host} value=2 ${T0 + 60 * step}`),
    ),
  );
  const grafana = await start({}, lines.join('\n'));
  const period = [T0, T0 + 3600];
  for (const metric of ['flops.any', 'load', 'power']) {
    const { panel } = await expectFull(CLUSTER, grafana, period, { metric, rollup: 'sum' });
    const [total] = panel(`${metric} of the whole cluster`).frames;
    expect(total.fields[1].values[0]).toBe(metric === 'flops.any' ? 32 : 8);
    const names = panel(`${metric} of each host`).frames.map((frame) => frame.name);
    expect(names).toEqual(['(x|y)+$', 'b/c', 'n10', 'web-1.a']);
  }
  for (const host of hosts) {
    expect((await expectFull(HOST, grafana, period, { host })).titles).toEqual([
      'Firing alerts',
      'load',
      'Every core together',
      'Every socket together',
      'Average of each core',
      'Average of each socket',
      'flops.any',
      'power',
    ]);
  }
});

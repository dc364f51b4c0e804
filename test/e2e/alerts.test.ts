import { writeFileSync } from 'node:fs';
import { expect, it, vi } from 'vitest';
import { startAlerting } from '../support/alerts.js';
import { iso } from '../support/app.js';
import { rowsOf, toDataFrame } from '../support/grafana.js';
import { listening, run, serve, tempFile, tempFolder } from '../support/process.js';
import { freePort, itWithProgram } from '../support/programs.js';
import { startProxy, startReceiver } from '../support/receiver.js';
import { pass, until } from '../support/time.js';

const HOT = { id: 'hot', path: 'c.*.t', every: 1, func: 'last', type: 'isAbove', params: [5] };
const nowSec = () => Math.floor(Date.now() / 1000);
const write = (server, value) => server.post('/api/write', `t,cluster=c,host=n1 value=${value}`);
const firing = (server, count) =>
  until(async () => {
    const { alerts } = await server.getJson('/api/alerts');
    return alerts.length === count && alerts;
  });

it('one episode shows in /api/alerts, a webhook and both annotation routes', async () => {
  const receiver = await startReceiver();
  const server = await serve({ alerts: [HOT], notify: [{ type: 'webhook', url: receiver.url }] });
  const overSec = nowSec();
  await write(server, 9.5);
  const alerts = await firing(server, 1);
  const underSec = nowSec();
  await write(server, 1);
  await firing(server, 0);

  const [created, ok] = await receiver.bodies(2);
  const times = [overSec, created.created, underSec, ok.timestamp, nowSec()];
  expect(times).toEqual(times.toSorted());
  expect([created.status, ok.status, ok.created]).toEqual(['created', 'ok', created.created]);
  expect(alerts).toEqual([
    { id: 'hot', path: 'c.n1.t', state: 'firing', level: 'warning', value: 9.5, since: ok.created },
  ]);

  const region = { time: ok.created * 1000, timeEnd: ok.timestamp * 1000, title: 'hot: c.n1.t' };
  const range = { from: 'now-1h', to: 'now' };
  const annotation = { name: 'Alerts', query: 'path=c.n1' };
  expect(await server.postJson('/annotations', { range, annotation })).toMatchObject([region]);
  const [table] = await server.query(overSec, nowSec(), 100, { refId: 'Anno', target: '@alerts' });
  expect(rowsOf(table)).toMatchObject([region]);
  expect(toDataFrame(table).fields[0]).toMatchObject({ name: 'time', type: 'time' });
});

it('SIGHUP reloads the rules, and keeps the old ones when the file is broken', async () => {
  const file = tempFile(JSON.stringify({ alerts: [HOT] }));
  const server = await listening(run(['--listen', '127.0.0.1:0', '--config', file]));
  const reload = (text, logged) => {
    writeFileSync(file, text);
    server.child.kill('SIGHUP');
    return until(() => server.output.stderr.includes(logged));
  };
  await write(server, 9);
  const before = await firing(server, 1);

  await reload(JSON.stringify({ alerts: [{ ...HOT, params: [] }] }), 'old rules');
  expect(server.output.stderr).toContain('alerts[0].params: isAbove takes');
  await reload('', 'it is empty');
  expect(await firing(server, 1)).toEqual(before);

  const alerts = [HOT, { ...HOT, id: 'new' }];
  await reload(JSON.stringify({ alerts, 'collect-host': true }), 'reloaded');
  expect(server.output.stderr).toMatch(/"keys":\["collect-host"\].*need a restart/);
  expect(await firing(server, 2)).toMatchObject([...before, { id: 'new' }]);

  server.child.kill('SIGTERM');
  expect((await server.ended).code).toBe(0);
});

it('SIGHUP without a file does no harm', async () => {
  const server = await serve();
  server.child.kill('SIGHUP');
  await until(() => server.output.stderr.includes('nothing to reload'));
  expect(await server.getJson('/api/alerts')).toEqual({ alerts: [] });
});

/** Debian's Alertmanager, which knows no alert yet. */
async function startAlertmanager(address) {
  const config = tempFile('route: {receiver: none}\nreceivers: [{name: none}]\n', 'am.yml');
  const flags = [`--config.file=${config}`, `--storage.path=${tempFolder()}`];
  run([...flags, `--web.listen-address=${address}`, '--cluster.listen-address='], {}, [
    'prometheus-alertmanager',
  ]);
  const listed = (count) =>
    until(async () => {
      const response = await fetch(`http://${address}/api/v2/alerts`).catch(() => undefined);
      const alerts = await response?.json();
      return alerts?.length === count && alerts;
    });
  await listed(0);
  return listed;
}

itWithProgram(
  'prometheus-alertmanager',
  'Alertmanager ends with the true state after it was out of reach and Ringtree was killed',
  async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const listed = await startAlertmanager(address);
    const proxy = await startProxy(address);
    const config = { alerts: [HOT], notify: [{ type: 'alertmanager', url: proxy.url }] };
    const flags = ['--data-dir', tempFolder()];
    const first = await serve(config, ...flags);
    const report = (values) =>
      first.post(
        '/api/write',
        Object.entries(values)
          .map(([host, value]) => `t,cluster=c,host=${host} value=${value}`)
          .join('\n'),
      );
    await report({ ends: 9, again: 9, stays: 9 });
    await listed(3);

    proxy.isDown = true;
    await report({ ends: 1, again: 1 });
    await firing(first, 1);
    await report({ again: 9, new1: 9, new2: 9 });
    const alerts = await firing(first, 4);
    first.child.kill('SIGKILL');
    await first.ended;

    proxy.isDown = false;
    await serve(config, ...flags);
    const known = (await listed(4)).map(({ labels, startsAt }) => [labels.path, startsAt]);
    expect(known.sort()).toEqual(alerts.map(({ path, since }) => [path, iso(since)]));
  },
);

itWithProgram(
  'prometheus-alertmanager',
  'Alertmanager takes and resolves alerts that fired while the clock was a year ahead',
  async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const listed = await startAlertmanager(address);
    const realMs = Date.now();
    const file = { alerts: [{ ...HOT, every: 10 }] };
    const notify = [{ type: 'alertmanager', url: `http://${address}` }];
    const app = await startAlerting({ ...file, notify });
    vi.setSystemTime(realMs + 365 * 86_400_000);
    app.send('t,cluster=c,host=n1 value=9');
    pass(10);
    await listed(1);

    vi.setSystemTime(realMs - 30_000);
    pass(20);
    await until(async () => Date.parse((await listed(1))[0].endsAt) <= realMs + 300_000);
    await app.reload({ notify });
    expect(await listed(0)).toEqual([]);
  },
);

itWithProgram(
  'prometheus-alertmanager',
  'Alertmanager lists an alert, and resolves it',
  async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const listed = await startAlertmanager(address);
    const server = await serve({
      alerts: [{ ...HOT, additional: { 'run book': 'Küche', 1: {}, '': 0 } }],
      notify: [{ type: 'alertmanager', url: `http://${address}` }],
    });
    await write(server, 9);
    const [{ since }] = await firing(server, 1);
    expect(await listed(1)).toMatchObject([
      {
        labels: { alertname: 'hot', path: 'c.n1.t', severity: 'warning', host: 'n1' },
        annotations: { summary: 'hot: c.n1.t', run_book: 'Küche' },
        startsAt: new Date(since * 1000).toISOString(),
        status: { state: 'active' },
      },
    ]);
    await write(server, 1);
    expect(await listed(0)).toEqual([]);
  },
);

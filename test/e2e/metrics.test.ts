import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { stringify } from 'yaml';
import { createKeys } from '../support/keys.js';
import { run, serve, tempFile, tempFolder } from '../support/process.js';
import { freePort, itWithProgram } from '../support/programs.js';
import { startReceiver } from '../support/receiver.js';
import { until } from '../support/time.js';

const scrape = async (server) => (await server.get('/metrics')).text();

it('GET /metrics counts what happened, and no label holds what users sent', async () => {
  const receiver = await startReceiver();
  const server = await serve({
    metrics: { load: { frequency: 60 } },
    'retention-in-memory': '1h',
    limits: { memory: '1MB', rows: 100 },
    alerts: [{ id: 'mine', path: '*.*.load', every: 1, type: 'isAbove', params: [1] }],
    notify: [{ type: 'webhook', url: receiver.url }],
  });
  const lines = ['load,host=mine1 value=1', 'load,host=mine2 value=2', 'mine value=1', 'mine'];
  await server.post('/api/write', lines.join('\n'));
  await server.get('/mine');
  const range = { from: 'now-1d', to: 'now' };
  await server.post('/query', JSON.stringify({ range, targets: [{ target: '*.*.load' }] }));
  const text = await until(async () => /outcome="sent"\} 1[^]*/.exec(await scrape(server))?.input);

  const expected = [
    'samples_stored_total 2',
    'samples_refused_total{reason="syntax"} 1',
    'samples_refused_total{reason="memory"} 0',
    'samples_skipped_total{reason="undeclared"} 1',
    'limit_hits_total{limit="rows"} 1',
    'series{scheme="load"} 2',
    'series{scheme="default"} 0',
    'series_bytes{scheme="load"} 480',
    'memory_limit_bytes 1000000',
    'http_request_duration_seconds_count{route="POST /api/write",status="400"} 1',
    'alerts{state="firing"} 1',
    'alerts{state="pending"} 0',
    'notifications_total{receiver="webhook",outcome="sent"} 1',
  ];
  expect(text.split('\n')).toEqual(expect.arrayContaining(expected.map((l) => `ringtree_${l}`)));
  expect(text).toMatch(/^ringtree_nodejs_eventloop_lag_p99_seconds \d/m);
  expect(text).not.toMatch(/^(?!ringtree_|#|$)|mine/m);
});

itWithProgram('promtool', 'promtool has no objection to any of it', async () => {
  const server = await serve();
  await server.get('/');
  const input = await scrape(server);
  const { status, stdout, stderr } = spawnSync('promtool', ['check', 'metrics'], { input });
  expect([status, `${stdout}${stderr}`]).toEqual([0, '']);
});

itWithProgram('prometheus', 'Prometheus scrapes it with a read token', async () => {
  const keys = createKeys();
  const server = await serve(keys.config);
  await server.as(await keys.token(['write'])).post('/write', 'a value=1\nb value=1');
  const job = {
    job_name: 'ringtree',
    scrape_interval: '1s',
    authorization: { credentials: await keys.token(['read']) },
    static_configs: [{ targets: [new URL(server.url).host] }],
  };
  const address = `127.0.0.1:${await freePort()}`;
  const flags = [
    `--config.file=${tempFile(stringify({ scrape_configs: [job] }), 'prometheus.yml')}`,
    `--storage.tsdb.path=${tempFolder()}`,
    `--web.listen-address=${address}`,
  ];
  run(flags, {}, ['prometheus']);
  const found = await until(() =>
    fetch(`http://${address}/api/v1/query?query=ringtree_samples_stored_total`)
      .then(async (response) => (await response.json()).data.result[0])
      .catch(() => undefined),
  );
  expect(found.value[1]).toBe('2');
});

// A real Prometheus scrapes a real node exporter, and writes all of it to Ringtree.
import { once } from 'node:events';
import { request } from 'node:http';
import { expect, it } from 'vitest';
import { createKeys } from '../support/keys.js';
import { run, serve, tempFile, tempFolder } from '../support/process.js';
import { freePort, itWithProgram, PATH } from '../support/programs.js';
import { HEADERS } from '../support/remote-write.js';
import { until } from '../support/time.js';

const COLLECTORS = ['cpu', 'meminfo', 'netdev', 'uname', 'filesystem', 'loadavg'];
const IDLE = 'node_cpu_seconds_total{cpu="0",mode="idle"}';

async function startPrometheus(target, writeUrl, token) {
  const address = `127.0.0.1:${await freePort()}`;
  const config = {
    global: { scrape_interval: '1s' },
    scrape_configs: [{ job_name: 'node', static_configs: [{ targets: [target] }] }],
    remote_write: [
      {
        url: writeUrl,
        authorization: { credentials: token },
        queue_config: { batch_send_deadline: '200ms' },
        metadata_config: { send_interval: '1s' },
      },
    ],
  };
  const flags = [
    `--config.file=${tempFile(JSON.stringify(config), 'prometheus.yml')}`,
    `--storage.tsdb.path=${tempFolder()}`,
    `--web.listen-address=${address}`,
  ];
  const { output } = run(flags, { PATH }, ['prometheus']);
  const ask = (query, time = Date.now() / 1000) =>
    fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query, time })}`)
      .then(async (response) => (await response.json()).data.result)
      .catch(() => []);
  return { ask, output };
}

itWithProgram(
  'prometheus-node-exporter',
  'stores all that Prometheus writes, gives its rates, and ends a line where it does',
  async () => {
    const instance = `127.0.0.1:${await freePort()}`;
    const collectors = COLLECTORS.map((name) => `--collector.${name}`);
    const flags = [
      `--web.listen-address=${instance}`,
      '--collector.disable-defaults',
      ...collectors,
    ];
    const exporter = run(flags, { PATH }, ['prometheus-node-exporter']);
    const keys = createKeys();
    const server = await serve(keys.config);
    const ringtree = server.as(await keys.token());
    const writeUrl = `${server.url}/api/v1/write`;
    const { ask, output } = await startPrometheus(instance, writeUrl, await keys.token(['write']));
    const ownMetrics = async () => (await ringtree.get('/metrics')).text();

    await until(async () => (await ask(`${IDLE}[1m]`))[0]?.values.length >= 6);
    const all = await ask('{__name__=~"node_.*"}');
    exporter.child.kill();
    await until(async () =>
      /samples_skipped_total\{reason="stale"\} [1-9]/.test(await ownMetrics()),
    );
    const [{ values: samples }] = await ask(`${IDLE}[1m]`);
    const [fromSec, toSec] = [Math.floor(samples[0][0]), Math.floor(samples.at(-1)[0])];
    const host = `node.${instance.replaceAll('.', '\\.')}`;
    const ours = async (target) =>
      (await ringtree.query(fromSec, toSec + 3, 1000, target))[0].datapoints;

    // Every series is there, with each of its labels.
    const targets = [0, 1, 2, 3, 4, 5, 6].map((depth) => `${host}.${'*.'.repeat(depth)}node_*`);
    const found = await ringtree.query(fromSec, toSec, 10, ...targets);
    const textOf = (tags) => JSON.stringify(Object.entries(tags).sort());
    const expected = all.map(({ metric: { __name__: metric, ...labels } }) =>
      textOf({ ...labels, metric, cluster: 'node', host: instance }),
    );
    expect(expected.length).toBeGreaterThan(50);
    expect(found.map(({ tags }) => textOf(tags)).sort()).toEqual(expected.sort());

    const idle = `${host}.cpu=0.mode=idle.node_cpu_seconds_total`;
    const points = await ours(idle);
    expect(points.flatMap(([value]) => value ?? [])).toEqual(
      samples.map(([, value]) => Number(value)),
    );
    expect(points.at(-1)[0]).toBe(null);

    // The exporter counts its own scrapes, so this counter rises however busy the machine is.
    for (const [theirs, path] of [
      [IDLE, idle],
      [
        'promhttp_metric_handler_requests_total{code="200"}',
        `${host}.code=200.promhttp_metric_handler_requests_total`,
      ],
    ]) {
      // Prometheus has a rate from each sample to the next. A row has those by their share of its second.
      const expectedRates = new Map();
      for (const [index, [endSec]] of [...samples.entries()].slice(1)) {
        const [startSec] = samples[index - 1];
        const [{ value }] = await ask(`irate(${theirs}[1m])`, endSec);
        for (let row = Math.floor(startSec); row < endSec; row++) {
          const share = Math.min(endSec, row + 1) - Math.max(startSec, row);
          expectedRates.set(row, (expectedRates.get(row) ?? 0) + share * value[1]);
        }
      }
      const rates = await ours(`summarize(perSecond(${path}),"1s","avg")`);
      const inner = rates.filter(([, timeMs]) => timeMs > fromSec * 1000 && timeMs < toSec * 1000);
      expect(inner.length).toBeGreaterThanOrEqual(4);
      for (const [rate, timeMs] of inner)
        expect(rate).toBeCloseTo(expectedRates.get(timeMs / 1000), 5);
    }

    expect(await ownMetrics()).not.toMatch(/samples_refused_total\{.*\} [1-9]/);
    expect(output.stderr).not.toMatch(/non-recoverable|Failed to send/);
  },
  90_000,
);

it('answers an upload that stalls with 503, as Prometheus would not retry a 408', async () => {
  const { url } = await serve({ limits: { 'upload-timeout': 1 } });
  const headers = { ...HEADERS, 'Content-Length': 100 };
  const upload = request(`${url}/api/v1/write`, { method: 'POST', headers });
  upload.on('error', () => undefined).write('x');
  const [{ statusCode }] = await once(upload, 'response');
  expect(statusCode).toBe(503);
});

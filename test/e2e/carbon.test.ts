import { spawnSync } from 'node:child_process';
import { totalmem } from 'node:os';
import { expect, it } from 'vitest';
import { connectTo, sendTo } from '../support/carbon.js';
import { run, serve, tempFile, tempFolder } from '../support/process.js';
import { itWithProgram, PATH } from '../support/programs.js';
import { until } from '../support/time.js';

async function serveCarbon(...flags) {
  const server = await serve({ carbon: { address: '127.0.0.1:0' } }, ...flags);
  const [, carbon] = /Carbon: .* (\S+)$/m.exec(server.output.stdout);
  return { ...server, carbon };
}

/** The values of the last five minutes, of all series that match. */
async function recentValues(server, target) {
  const query = new URLSearchParams({ target, from: '-5min' });
  const lines = await server.getJson(`/graphite/render?${query}`);
  return lines
    .flatMap(({ datapoints }) => datapoints.map(([value]) => value))
    .filter((value) => value !== null);
}

const firstValue = async (server, target) =>
  (await until(async () => (await recentValues(server, target)).map((value) => ({ value }))[0]))
    .value;

function startCollectd(server, options = '') {
  const folder = tempFolder();
  const config = `
    Hostname "n1.example.org"
    FQDNLookup false
    BaseDir "${folder}"
    PIDFile "${folder}/pid"
    Interval 0.2
    LoadPlugin table
    LoadPlugin memory
    LoadPlugin write_graphite
    <Plugin table>
      <Table "${tempFile('boiler 61.25\n', 'sensors')}">
        Instance "house"
        Separator " "
        <Result>
          Type temperature
          InstancesFrom 0
          ValuesFrom 1
        </Result>
      </Table>
    </Plugin>
    <Plugin write_graphite>
      <Node "ringtree">
        Host "127.0.0.1"
        Port "${server.carbon.split(':')[1]}"
        Protocol "tcp"
        ${options}
      </Node>
    </Plugin>
  `;
  run(['-f', '-C', tempFile(config.trimEnd() + '\n', 'collectd.conf')], { PATH }, ['collectd']);
}

const scrape = async (server) => (await server.get('/metrics')).text();

itWithProgram('collectd', "collectd's values come back", async () => {
  const server = await serveCarbon();
  startCollectd(server, 'Prefix "collectd."');
  const host = 'collectd.n1_example_org';
  expect(await firstValue(server, `${host}.table-house.temperature-boiler`)).toBe(61.25);
  expect(await firstValue(server, `${host}.memory.memory-free`)).toBeLessThan(totalmem());
  expect(await scrape(server)).toMatch(/^ringtree_carbon_lines_refused_total 0$/m);
});

itWithProgram('collectd', "collectd's tags lead to its host", async () => {
  const server = await serveCarbon();
  startCollectd(server, 'UseTags true');
  const levels = 'default.n1\\.example\\.org.temperature.plugin=table.plugin_instance=house';
  expect(await firstValue(server, `${levels}.type_instance=boiler.*`)).toBe(61.25);
  expect(await scrape(server)).toMatch(/^ringtree_carbon_lines_refused_total 0$/m);
});

it.each(['SIGTERM', 'SIGKILL'])('has its lines after %s and a new start', async (signal) => {
  const flags = ['--data-dir', tempFolder()];
  const first = await serveCarbon(...flags);
  if (signal === 'SIGKILL') await sendTo(first.carbon, 'a.b 7 -1\n');
  else await (await connectTo(first.carbon)).write('a.b 7 -1\n');
  first.child.kill(signal);
  expect((await first.ended).code).toBe(signal === 'SIGTERM' ? 0 : null);
  expect(await recentValues(await serveCarbon(...flags), 'a.b')).toEqual([7]);
});

async function metricsAfterInput() {
  const server = await serveCarbon();
  await sendTo(server.carbon, 'a 1 -1\na nan -1\nbad\n');
  await sendTo(server.carbon, 'GET / HTTP/1.1\r\n\r\n');
  return scrape(server);
}

it('has its figures in /metrics', async () => {
  const expected = [
    'samples_stored_total 1',
    'samples_skipped_total{reason="nan"} 1',
    'samples_refused_total{reason="syntax"} 1',
    'carbon_connections 0',
    'carbon_connections_refused_total{reason="http"} 1',
    'carbon_lines_total 3',
    'carbon_lines_refused_total 1',
  ].map((line) => `ringtree_${line}`);
  expect((await metricsAfterInput()).split('\n')).toEqual(expect.arrayContaining(expected));
});

itWithProgram('promtool', 'promtool has no objection to those figures', async () => {
  const input = await metricsAfterInput();
  const { status, stdout, stderr } = spawnSync('promtool', ['check', 'metrics'], { input });
  expect([status, `${stdout}${stderr}`]).toEqual([0, '']);
});

it('is shown by check-config, and does not start on a port that is taken', async () => {
  const { carbon } = await serveCarbon();
  const file = tempFile(JSON.stringify({ carbon: { address: carbon } }));
  const { stdout } = await run(['check-config', file]).ended;
  expect(stdout).toMatch(new RegExp(`carbon +${carbon}, loopback only`));
  expect(await run(['--config', file, '--listen', '127.0.0.1:0']).ended).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/already in use.* with carbon\.address/),
  });
});

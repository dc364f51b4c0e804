import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { DASHBOARDS } from '../support/dashboards.js';
import { listening, PROJECT, run, tempFolder } from '../support/process.js';
import { freePort } from '../support/programs.js';

const read = (name) => fs.readFileSync(path.join(PROJECT, name), 'utf8');

const { services, volumes } = parse(read('docker-compose.yml'));
const [datasource] = parse(read('provisioning/datasources/ringtree.yml')).datasources;
const [provider] = parse(read('provisioning/dashboards/ringtree.yml')).providers;
const [BUILD, IMAGE] = read('Dockerfile')
  .replace(/\\\n/g, '')
  .split(/^(?=FROM)/m)
  .map(
    (stage) => (word) => [...stage.matchAll(new RegExp(`^${word} (.*)`, 'gm'))].map((m) => m[1]),
  );
const ENV = Object.fromEntries(IMAGE('ENV').map((line) => line.split('=')));
const [WORKDIR] = IMAGE('WORKDIR');
const [, TOKEN_FILE] = /^Bearer \$__file\{(.*)\}$/.exec(datasource.secureJsonData.httpHeaderValue1);

/** The volume or folder that a service has a file from, and the file's path within it. */
function sourceOf(service, file) {
  const [source, target] = service.volumes
    .map((mount) => mount.split(':'))
    .findLast(([, target]) => `${file}/`.startsWith(`${target}/`));
  return path.posix.join(source, file.slice(target.length));
}

describe('the shipped files agree', () => {
  it('on the port, which is published on loopback alone', () => {
    const { hostname, port } = new URL(datasource.url);
    expect([IMAGE('EXPOSE'), ENV.RINGTREE_LISTEN]).toEqual([[port], `0.0.0.0:${port}`]);
    expect(services[hostname].ports).toEqual([`127.0.0.1:${port}:${port}`]);
    expect(services.grafana.ports).toEqual(['127.0.0.1:3000:3000']);
  });

  it('on the plugin and the datasource', () => {
    const plugin = services.grafana.environment.GF_PLUGINS_PREINSTALL_SYNC;
    expect(plugin).toBe(`${datasource.type}@0.6.7`);
    const [graphite] = parse(read('provisioning/datasources/ringtree-graphite.yml')).datasources;
    for (const [file, { templating }] of Object.entries(DASHBOARDS)) {
      const { type, name, isDefault } = file.startsWith('graphite/') ? graphite : datasource;
      expect(templating.list[0]).toMatchObject({ query: type, current: { text: name } });
      // Grafana does not start if two provisioned datasources are the default.
      expect(isDefault).toBeUndefined();
    }
  });

  it('on titles and uids that differ, also from the folder, as Grafana provisions no others', () => {
    const dashboards = Object.values(DASHBOARDS);
    const titles = [provider.folder, ...dashboards.map(({ title }) => title)];
    expect(new Set(titles.map((title) => title.toLowerCase())).size).toBe(titles.length);
    expect(new Set(dashboards.map(({ uid }) => uid)).size).toBe(dashboards.length);
    expect(DASHBOARDS['ringtree.json'].uid).toBe('ringtree-ringtree');
  });

  it('on where the files are', () => {
    const { grafana, ringtree } = services;
    expect(sourceOf(grafana, provider.options.path)).toBe('grafana');
    const home = grafana.environment.GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH;
    expect(sourceOf(grafana, home)).toBe('grafana/cluster.json');
    for (const kind of ['datasources', 'dashboards']) {
      expect(sourceOf(grafana, `/etc/grafana/provisioning/${kind}`)).toBe(`provisioning/${kind}`);
    }
    expect(IMAGE('COPY')).toContain(
      `${sourceOf(ringtree, ENV.RINGTREE_CONFIG)} ${ENV.RINGTREE_CONFIG}`,
    );
    for (const mount of [...grafana.volumes, ...ringtree.volumes]) {
      const [source] = mount.split(':');
      expect(source in volumes || fs.existsSync(path.join(PROJECT, source)), mount).toBe(true);
    }
  });

  it('on the token, which Grafana waits for, and the key, which it never gets', () => {
    const { grafana, ringtree } = services;
    expect(sourceOf(grafana, TOKEN_FILE)).toBe(sourceOf(ringtree, `${WORKDIR}/grafana/token`));
    expect(grafana.depends_on.ringtree.condition).toBe('service_healthy');
    const keys = path.dirname(sourceOf(ringtree, `${WORKDIR}/ringtree.key`));
    expect(grafana.volumes.map((mount) => mount.split(':')[0])).not.toContain(keys);
  });

  it('on pinned versions, a user that is not root, and what the build may copy', () => {
    for (const image of [...BUILD('FROM'), ...IMAGE('FROM'), services.grafana.image]) {
      expect(image).toMatch(/:\d+\.\d+\.\d+/);
    }
    expect(IMAGE('USER')).toEqual(['node']);
    const copied = [...BUILD('COPY'), ...IMAGE('COPY')]
      .filter((line) => !line.startsWith('--from'))
      .flatMap((line) => line.split(' ').slice(0, -1));
    for (const file of copied) {
      expect(fs.existsSync(path.join(PROJECT, file)), file).toBe(true);
      expect(read('.dockerignore').split('\n')).toContain(`!${file.split('/')[0]}`);
    }
  });

  it('on the dashboards that links lead to, and their variables', () => {
    const links = [...JSON.stringify(DASHBOARDS).matchAll(/"\/d\/([\w-]+)\/.*?var-(\w+)=/g)];
    expect(links.length).toBeGreaterThan(0);
    for (const [, uid, variable] of links) {
      const dashboard = Object.values(DASHBOARDS).find((one) => one.uid === uid);
      expect(dashboard.templating.list.map(({ name }) => name)).toContain(variable);
    }
    for (const { links, tags, panels } of Object.values(DASHBOARDS)) {
      expect(tags).toEqual(links[0].tags);
      expect(new Set(panels.map(({ id }) => id)).size).toBe(panels.length);
    }
  });
});

it("the image's commands make the keys once, and a token for Grafana that can only read", async () => {
  // The image's files in a folder of their own, with the project's build as its first stage.
  const root = tempFolder();
  const within = (text) => text.replace(/(^| )\//g, `$1${root}/`);
  for (const line of IMAGE('COPY')) {
    const [from, to] = line.split(' ').slice(-2);
    const source = path.resolve(PROJECT, from.replace(`${BUILD('WORKDIR')}/`, ''));
    fs.mkdirSync(path.dirname(within(to)), { recursive: true });
    if (from.endsWith('node_modules')) fs.symlinkSync(source, within(to));
    else fs.cpSync(source, within(to), { recursive: true });
  }
  const bin = within('/usr/local/bin');
  fs.mkdirSync(bin, { recursive: true });
  execFileSync('sh', ['-c', within(IMAGE('RUN')[0]).replace('node:node', process.getuid())]);

  const cwd = within(WORKDIR);
  const env = {
    PATH: `${bin}:${process.env.PATH}`,
    RINGTREE_CONFIG: within(ENV.RINGTREE_CONFIG),
    RINGTREE_DATA_DIR: within(ENV.RINGTREE_DATA_DIR),
    RINGTREE_LISTEN: `127.0.0.1:${await freePort()}`,
  };
  const commandOf = (word) => JSON.parse(/\[.*\]/.exec(IMAGE(word)[0])[0]).map(within);
  const exec = ([program, ...args]) => spawnSync(program, args, { cwd, env, encoding: 'utf8' });
  const start = () => listening(run(commandOf('CMD'), env, commandOf('ENTRYPOINT'), cwd));

  expect(exec(commandOf('HEALTHCHECK')).status).toBe(1);
  const first = await start();
  expect(exec(commandOf('HEALTHCHECK')).status).toBe(0);
  const token = fs.readFileSync(`${cwd}/grafana/token`, 'utf8').trim();
  const modes = ['ringtree.key', 'grafana/token'].map((file) => fs.statSync(`${cwd}/${file}`).mode);
  expect(modes.map((mode) => mode & 0o777)).toEqual([0o600, 0o644]);
  first.child.kill('SIGTERM');
  expect(await first.ended).toMatchObject({ code: 0, stdout: expect.not.stringContaining(token) });

  const second = await start();
  const writer = exec(['ringtree', 'token', '--scope', 'write']).stdout.trim();
  const statusOf = async (client) => (await client.post('/write', 'm value=1')).status;
  const statuses = await Promise.all([second, second.as(token), second.as(writer)].map(statusOf));
  expect(statuses).toEqual([401, 403, 204]);
  for (const file of ['', 'main.js', 'uplot.js']) {
    expect((await second.get(`/ui/${file}`)).status, file).toBe(200);
  }
  expect(await (await second.as(token).get('/metrics')).text()).toContain('ringtree_alert_rules 1');
});

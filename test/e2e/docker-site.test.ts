import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { kill } from '../support/nats.js';
import { listening, PROJECT, run, tempFile, tempFolder } from '../support/process.js';
import { freePort, itWithProgram, PATH, unstableFile } from '../support/programs.js';
import { eventually } from '../support/site.js';

const read = (name) => fs.readFileSync(path.join(PROJECT, name), 'utf8');

const { services, volumes } = parse(read('docker-compose.site.yml'), { merge: true });
const SINGLE = parse(read('docker-compose.yml')).services;
const [NATS, INSTANCES] = ['nats', 'ringtree'].map((kind) =>
  Object.keys(services).filter((name) => name.startsWith(`${kind}-`)),
);

/** The volume or the file that is mounted at a path. */
const mountedAt = (name, target) =>
  services[name].volumes.map((mount) => mount.split(':')).find(([, to]) => to === target)?.[0];

describe("the site's Compose file", () => {
  it('has the ports and the Grafana of the other, and publishes nothing else', () => {
    const published = Object.keys(services).filter((name) => services[name].ports);
    expect(published).toEqual(['ringtree', 'grafana']);
    for (const name of published) expect(services[name].ports).toEqual(SINGLE[name].ports);
    const { image, volumes, environment } = SINGLE.grafana;
    const home = { GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: '/etc/grafana/dashboards/site.json' };
    expect(services.grafana).toMatchObject({
      image,
      volumes,
      environment: { ...environment, ...home },
    });
  });

  it('pins its images, and mounts only what exists', () => {
    for (const name of Object.keys(services)) {
      const { image, volumes: mounts } = services[name];
      if (image) expect(image).toMatch(/:\d+\.\d+\.\d+/);
      for (const [source] of mounts.map((mount) => mount.split(':'))) {
        expect(source in volumes || fs.existsSync(path.join(PROJECT, source)), source).toBe(true);
      }
    }
  });

  it('gives each server a volume of its own, and all instances the keys that were made first', () => {
    const [, dataDir] = /^ENV RINGTREE_DATA_DIR=(.*)/m.exec(read('Dockerfile'));
    // A new volume has the owner of the image's folder, or else root.
    expect(read('Dockerfile')).toMatch(new RegExp(`mkdir .*${dataDir}`));
    const [, storeDir] = /store_dir: "(.*)"/.exec(read('docker/site/nats.conf'));
    const own = [
      ...NATS.map((name) => mountedAt(name, storeDir)),
      ...INSTANCES.map((name) => mountedAt(name, dataDir)),
    ];
    expect(own).toEqual([...NATS, ...INSTANCES]);
    expect(new Set(INSTANCES.map((name) => services[name].hostname)).size).toBe(3);
    for (const name of INSTANCES) {
      expect(services[name].volumes).toEqual(expect.arrayContaining(services.keys.volumes));
    }
    for (const name of [...INSTANCES, 'grafana']) {
      expect(services[name].depends_on.keys.condition).toBe('service_completed_successfully');
    }
  });
});

it('--instance needs a site, and a name that suits one', async () => {
  const config = tempFile(
    JSON.stringify({ site: { nats: `nats://127.0.0.1:${await freePort()}` } }),
  );
  const [alone, misnamed] = await Promise.all([
    run(['--instance', 'a']).ended,
    run(['--config', config, '--instance', 'a.b']).ended,
  ]);
  expect(alone.stderr).toContain('--instance needs the key site');
  expect(misnamed.stderr).toContain('--instance: expected up to 64 of the letters');
});

itWithProgram('haproxy', 'its configurations make a site that outlives an instance', async () => {
  // Each container's ports become free ones on loopback.
  const ports = new Map();
  for (const name of NATS)
    for (const port of [4222, 6222]) ports.set(`${name}:${port}`, await freePort());
  for (const name of [...INSTANCES, 'ringtree']) ports.set(`${name}:8082`, await freePort());
  const onLoopback = (name, text) =>
    text
      .replaceAll('0.0.0.0', name)
      .replace(/[a-z][\w-]*:\d{4}/g, (address) => `127.0.0.1:${ports.get(address)}`)
      .replace('"/data"', () => `"${tempFolder()}"`);
  const fileAt = (name, target, file = '') =>
    tempFile(onLoopback(name, read(path.join(mountedAt(name, target), file))), 'file.conf');

  const natsProgram = unstableFile('nats-server', 'usr/sbin/nats-server');
  for (const name of NATS) {
    const { command, environment } = services[name];
    run([command[0], fileAt(name, command[1])], environment, [natsProgram]);
  }
  const [cwd, bin] = [tempFolder(), tempFolder()];
  const script = `#!/bin/sh\nexec "${process.execPath}" "${PROJECT}/dist/cli.js" "$@"\n`;
  fs.writeFileSync(path.join(bin, 'ringtree'), script, { mode: 0o755 });
  const env = { PATH: `${bin}:${PATH}` };
  const entrypoint = ['sh', path.join(PROJECT, 'docker/entrypoint.sh')];
  expect(await run(services.keys.command, env, entrypoint, cwd).ended).toMatchObject({ code: 0 });
  const instances = await Promise.all(
    INSTANCES.map((name) => {
      const own = {
        RINGTREE_CONFIG: fileAt(name, '/etc/ringtree', 'ringtree.json'),
        RINGTREE_LISTEN: onLoopback(name, '0.0.0.0:8082'),
        ...services[name].environment,
      };
      return listening(run(['serve'], { ...env, ...own }, entrypoint, cwd));
    }),
  );
  run(['-db', '-f', fileAt('ringtree', '/usr/local/etc/haproxy/haproxy.cfg')], env, ['haproxy']);

  const reader = fs.readFileSync(path.join(cwd, 'grafana/token'), 'utf8').trim();
  const writer = execFileSync('ringtree', ['token', '--scope', 'write'], { cwd, env }).toString();
  const ask = async (route, token, body?) => {
    const init = { method: body ? 'POST' : 'GET', headers: { Authorization: `Bearer ${token}` } };
    const url = `http://${onLoopback('ringtree', '0.0.0.0:8082')}${route}`;
    const response = await fetch(url, { ...init, body });
    expect(response.status).toBe(200);
    return response.json();
  };
  const { instance } = await eventually(async () => {
    const overview = await ask('/api/site', reader);
    expect(overview).toMatchObject({ isSettled: true, replicas: 2 });
    expect(overview.instances.map(({ name }) => name).sort()).toEqual(['a', 'b', 'c']);
    return overview;
  });
  await ask('/api/write', writer.trim(), 'power,cluster=lab,host=n1 value=5');

  await kill(instances[INSTANCES.indexOf(`ringtree-${instance}`)], 'SIGKILL');
  const [{ datapoints }] = await eventually(() =>
    ask('/graphite/render?target=lab.n1.power&from=-10min&format=json', reader),
  );
  expect(datapoints.map(([value]) => value)).toContain(5);
});

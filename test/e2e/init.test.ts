import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import https from 'node:https';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { listening, PROJECT, run, serve, tempFile, tempFolder } from '../support/process.js';
import { itWithProgram } from '../support/programs.js';

const listOf = (...parts) => readdirSync(path.join(...parts), { recursive: true }).sort();

async function init(name = "new/Jörg's $HOME: #1", ...flags) {
  const folder = path.join(tempFolder(), name);
  const { code, stdout, stderr } = await run(['init', folder, ...flags]).ended;
  expect([code, stderr]).toEqual([0, '']);
  const read = (...parts) => readFileSync(path.join(folder, ...parts), 'utf8');
  return { folder, stdout, read, config: path.join(folder, 'ringtree.json') };
}

describe('ringtree init', () => {
  it('prints a command that starts Ringtree with its data in that folder', async () => {
    const { folder, stdout } = await init();
    const [, flags] = /Start it: .*?ringtree (--config .*)/.exec(stdout);
    const command = `exec "$0" dist/cli.js ${flags} --listen 127.0.0.1:0`;
    const server = await listening(
      run(['-c', command, process.execPath], { RINGTREE_DATA_DIR: '' }, ['sh']),
    );
    expect(await server.search('*')).toEqual(expect.arrayContaining(['local']));
    expect(existsSync(path.join(folder, 'data/format'))).toBe(true);
  });

  it('writes a configuration that is good as it is, and with all its examples', async () => {
    const { folder, config, read } = await init();
    const check = () => run(['check-config', config]).ended;
    expect(await check()).toMatchObject({ code: 0, stdout: expect.stringMatching(/carbon +none/) });
    await run(['keygen', '--key', path.join(folder, 'ringtree.key')]).ended;
    writeFileSync(config, read('ringtree.json').replace(/\/\/ (?="[\w-]+":)/g, ''));
    const all = /key +set.*undeclared-metrics +store.*carbon +127.*alertmanager.*house.*power/s;
    expect(await check()).toMatchObject({ code: 0, stdout: expect.stringMatching(all) });
  });

  it('fits all provisioning and dashboards to a Grafana outside Docker', async () => {
    const { folder, read } = await init();
    for (const part of ['provisioning', 'grafana']) {
      expect(listOf(folder, part)).toEqual(listOf(PROJECT, part));
    }
    const entries = (kind, key) =>
      listOf(folder, 'provisioning', kind).flatMap(
        (name) => parse(read('provisioning', kind, name))[key],
      );
    for (const { url, secureJsonData } of entries('datasources', 'datasources')) {
      expect(url).toMatch(/^http:\/\/127\.0\.0\.1:8082(\/|$)/);
      expect(secureJsonData).toEqual({ httpHeaderValue1: 'Bearer ${RINGTREE_TOKEN}' });
    }
    const [{ options }] = entries('dashboards', 'providers');
    expect(options.path).toBe(path.join(folder, 'grafana').replace('$', () => '$$'));
    expect(read('provisioning/datasources/ringtree.yml')).not.toMatch(/image|\/run\//);
  });

  itWithProgram('openssl', 'makes both datasources trust an own authority', async () => {
    const [cert, key] = ['cert.pem', 'key.pem'].map((name) => path.join(tempFolder(), name));
    const flags = '-x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
    execFileSync('openssl', ['req', ...flags.split(' '), '-out', cert, '-keyout', key], {
      stdio: 'ignore',
    });
    const { url } = await serve({ 'http-api': { 'https-cert-file': cert, 'https-key-file': key } });
    const both = [key, cert].map((file) => readFileSync(file, 'utf8')).join('');
    const fromWindows = tempFile(Buffer.from(`\ufeff${both.replaceAll('\n', '\r\n')}`, 'utf16le'));
    const { read } = await init('tls', '--url', `${url.toUpperCase()}/`, '--ca-file', fromWindows);

    for (const [name, route] of [
      ['ringtree', '/'],
      ['ringtree-graphite', '/version'],
    ]) {
      const text = read(`provisioning/datasources/${name}.yml`);
      const [{ url, jsonData, secureJsonData }] = parse(text).datasources;
      expect(text).not.toContain('PRIVATE');
      expect(jsonData).toMatchObject({ tlsAuthWithCACert: true, httpHeaderName1: 'Authorization' });
      const asked = https.get(url + route, { ca: secureJsonData.tlsCACert, agent: false });
      expect((await once(asked, 'response'))[0].statusCode).toBe(200);
    }
  });

  it.each([
    [['--url', 'localhost:8082'], '--url must be like'],
    [['--url', 'https://me:hunter2@localhost'], 'no user, password'],
    [['--ca-file', 'README.md'], 'is for HTTPS'],
    [['--url', 'https://localhost', '--ca-file', 'README.md'], 'has no certificate'],
    [['--url', 'https://localhost', '--ca-file', 'missing.pem'], 'there is no such'],
  ])('refuses %j, and writes nothing', async (flags, message) => {
    const folder = path.join(tempFolder(), 'new');
    const { code, stderr } = await run(['init', folder, ...flags]).ended;
    expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
    expect([stderr.includes('hunter2'), existsSync(folder)]).toEqual([false, false]);
  });

  it('keeps files that are there, says so, and adds those that are missing', async () => {
    const { folder, config, read } = await init('again');
    writeFileSync(config, '{}');
    rmSync(path.join(folder, 'grafana/host.json'));
    const { code, stdout } = await run(['init', folder]).ended;
    expect([code, read('ringtree.json')]).toEqual([0, '{}']);
    expect(stdout).toMatch(
      /kept +ringtree\.json.*unchanged grafana.cluster.*written +grafana.host/s,
    );
  });

  it('says what is wrong with a folder that cannot be used', async () => {
    const file = tempFile('');
    const { code, stderr } = await run(['init', file]).ended;
    expect([code, stderr]).toEqual([1, expect.stringMatching(/^ringtree: .*cannot be used.*\n$/)]);
  });
});

describe('the systemd unit', () => {
  const unit = path.join(PROJECT, 'systemd/ringtree.service');

  itWithProgram('systemd-analyze', 'passes systemd-analyze verify', () => {
    const { status, stderr } = spawnSync('systemd-analyze', ['verify', unit], { encoding: 'utf8' });
    expect(stderr).not.toContain('ringtree');
    expect(status).toBe(0);
  });

  it('has a command line that starts Ringtree', async () => {
    const { folder } = await init('etc');
    const state = tempFolder();
    const [, line] = /^ExecStart=\/usr\/bin\/env ringtree (.*)$/m.exec(readFileSync(unit, 'utf8'));
    const args = line
      .split(' ')
      .map((word) => word.replace('/etc/ringtree', folder).replace('/var/lib/ringtree', state));
    await listening(run([...args, '--listen', '127.0.0.1:0']));
    expect([listOf(state).includes('data/format'), listOf(folder).includes('data')]).toEqual([
      true,
      false,
    ]);
  });
});

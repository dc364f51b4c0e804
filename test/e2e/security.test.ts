import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import https from 'node:https';
import path from 'node:path';
import { InfluxDB, Point } from '@influxdata/influxdb-client';
import { decodeJwt } from 'jose';
import { expect, it } from 'vitest';
import { createKeys } from '../support/keys.js';
import { listening, run, serve, tempFile, tempFolder } from '../support/process.js';
import { itWithProgram } from '../support/programs.js';
import { until } from '../support/time.js';

const LOOPBACK = ['--listen', '127.0.0.1:0'];

it('keygen and token make what the server takes, and no token reaches the log', async () => {
  const key = path.join(tempFolder(), 'ringtree.key');
  const made = await run(['keygen', '--key', key]).ended;
  const privateKey = readFileSync(key, 'utf8').trim();
  expect([made.code, statSync(key).mode & 0o777]).toEqual([0, 0o600]);
  expect(made.stdout).not.toContain(privateKey);
  expect((await run(['keygen', '--key', key]).ended).stderr).toContain('exists already');
  expect(readFileSync(key, 'utf8').trim()).toBe(privateKey);

  const tokenFor = async (...flags) =>
    (await run(['token', ...flags], { RINGTREE_KEY: key }).ended).stdout.trim();
  const reader = await tokenFor('--scope', 'read', '--expires', '1y');
  const writer = await tokenFor('--scope', 'write,Admin');
  const { scope, iat, exp } = decodeJwt(reader);
  expect([scope, exp - iat, decodeJwt(writer).scope]).toEqual([
    'read',
    365 * 86_400,
    'write admin',
  ]);

  rmSync(key);
  expect((await run(['keygen', '--key', key]).ended).stderr).toContain('.pub exists already');

  const file = tempFile(`{${made.stdout.split('\n').at(-2)}}`);
  const server = await listening(run([...LOOPBACK, '--config', file, '--log-level', 'trace']));
  const influx = new InfluxDB({ url: server.url, token: writer }).getWriteApi('org', 'bucket');
  influx.writePoint(new Point('m').floatField('value', 1));
  await influx.close();
  expect(await server.as(reader).search('')).toEqual(['m']);
  expect((await server.as(reader).post(`/write?p=${reader}`, 'm value=2')).status).toBe(403);
  expect((await server.as(`${reader}x`).get('/')).status).toBe(401);

  server.child.kill('SIGTERM');
  const { stdout, stderr } = await server.ended;
  expect(stderr.match(/request refused/g)).toHaveLength(2);
  for (const token of [reader, writer]) expect(stdout + stderr).not.toContain(token.split('.')[2]);
});

it.each([
  [['token', '--key', 'missing.key'], 'run "ringtree keygen"'],
  [['token', '--scope', 'root'], '"root" is not a known scope'],
  [['token', '--scope', ''], '"" is not a known scope'],
  [['token', '--expires', 'soon'], '"soon" is not a duration'],
  [['--listen', '0.0.0.0:0'], 'run "ringtree keygen"'],
])('%j is refused', async (args, message) => {
  expect(await run(args).ended).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});

it.each([
  [['--no-auth'], {}, 204],
  [[], { RINGTREE_NO_AUTH: 'True' }, 204],
  [[], { RINGTREE_NO_AUTH: 'false' }, 403],
])('with %j and %j, a page of another origin gets %d', async (flags, env, status) => {
  const { post } = await listening(run([...LOOPBACK, ...flags], env));
  expect((await post('/write', 'm value=1', { Origin: 'https://example.org' })).status).toBe(
    status,
  );
});

it.each([
  ['{"jwt-public-key": "hunter2"}', 'jwt-public-key: expected the 32 bytes'],
  [`{"jwt-public-key": "${'hunter2'.padEnd(86, 'A')}=="}`, 'this is a private key'],
  ['{"notify": ["http://me:hunter2@localhost"]}', 'notify[0]: expected an object'],
  [
    '{"notify": [{"type": "webhook", "url": "http://localhost", "headers": {"Key: hunter2": ""}}]}',
    'entry 1',
  ],
  [`{"jwt-public-key-file": "${'hunter2'.padEnd(86, 'A')}=="}`, 'looks like a key itself'],
  ['{"jwt-public-key-file": "missing.pub"}', 'jwt-public-key-file: missing.pub: there is no such'],
  ['{"http-api": {"https-key-file": "key.pem"}}', 'https-cert-file: it is missing'],
  ['{"notify": [{"url" "http://me:hunter2@localhost"}]}', 'colon expected'],
  ['{"notify": [{"type": "webhook", "headers": "hunter2"}]}', 'headers: expected an object'],
])('the file %s is refused, and its secret is not shown', async (text, message) => {
  const { stderr } = await run(['--config', tempFile(text)]).ended;
  expect(stderr).toContain(message);
  expect(stderr).not.toContain('hunter2');
});

itWithProgram('openssl', 'HTTPS is served, and SIGHUP takes on a new certificate', async () => {
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => path.join(tempFolder(), name));
  const renew = () => {
    const flags = '-x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
    const args = ['req', ...flags.split(' '), '-out', cert, '-keyout', key];
    execFileSync('openssl', args, { stdio: 'ignore' });
    return readFileSync(cert);
  };
  const first = renew();
  const api = { 'https-cert-file': cert, 'https-key-file': key };
  const server = await serve({ ...createKeys().config, 'http-api': api });
  const statusOf = async (route, ca) =>
    (await once(https.get(server.url + route, { ca, agent: false }), 'response'))[0].statusCode;
  expect([await statusOf('/healthz', first), await statusOf('/', first)]).toEqual([200, 401]);

  const second = renew();
  await expect(statusOf('/healthz', second)).rejects.toThrow('certificate');
  server.child.kill('SIGHUP');
  await until(() => server.output.stderr.includes('reloaded'));
  expect(await statusOf('/healthz', second)).toBe(200);

  writeFileSync(cert, first);
  const { stderr } = await run(['--config', tempFile(JSON.stringify({ 'http-api': api }))]).ended;
  expect(stderr).toContain('expected a certificate and its own key');
});

import { createPublicKey } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { SignJWT, UnsecuredJWT } from 'jose';
import { describe, expect, it } from 'vitest';
import { Verifier } from '../../src/auth/tokens.js';
import { resolveConfig } from '../../src/config/config.js';
import { chooseGuard } from '../../src/http/access.js';
import { startApp } from '../support/app.js';
import { bearer, createKeys } from '../support/keys.js';
import { createLog } from '../support/log.js';
import { range, thrownBy } from '../support/store.js';

const keys = createKeys();
const signed = (claims) => new SignJWT(claims).setProtectedHeader({ alg: 'EdDSA' }).sign(keys.key);

/** Every route, and the scope that it needs. */
const ROUTES = {
  'GET /healthz': 'public',
  'GET /readyz': 'public',
  'GET /': 'read',
  'GET /metrics': 'read',
  'GET /api/alerts': 'read',
  'GET /api/site': 'read',
  'POST /api/site/remove': 'admin',
  'POST /query': 'read',
  'POST /annotations': 'read',
  'POST /search': 'read',
  'POST /variable': 'read',
  'POST /metrics': 'read',
  'POST /metric-payload-options': 'read',
  'POST /tag-keys': 'read',
  'POST /tag-values': 'read',
  'GET /graphite/render': 'read',
  'POST /graphite/render': 'read',
  'GET /graphite/metrics/find': 'read',
  'POST /graphite/metrics/find': 'read',
  'GET /graphite/metrics/expand': 'read',
  'POST /graphite/metrics/expand': 'read',
  'GET /graphite/events/get_data': 'read',
  'POST /graphite/events/get_data': 'read',
  'GET /graphite/functions': 'read',
  'GET /graphite/version': 'read',
  'GET /graphite/tags/autoComplete/tags': 'read',
  'GET /graphite/tags/autoComplete/values': 'read',
  'POST /graphite/tags/autoComplete/tags': 'read',
  'POST /graphite/tags/autoComplete/values': 'read',
  'GET /graphite/tags/findSeries': 'read',
  'POST /graphite/tags/findSeries': 'read',
  'GET /graphite/tags': 'read',
  'GET /graphite/tags/:tag': 'read',
  'GET /openapi.json': 'public',
  'GET /swagger': 'public',
  'GET /swagger/:file': 'public',
  'GET /ui': 'public',
  'GET /ui/:file': 'public',
  'GET /api/tree': 'read',
  'GET /api/find': 'read',
  'POST /api/paths': 'read',
  'GET /api/status': 'read',
  'GET /api/query': 'read',
  'POST /api/query': 'read',
  'GET /api/healthcheck': 'read',
  'POST /api/healthcheck': 'read',
  'GET /api/debug': 'read',
  'GET /api/:cluster/peek': 'read',
  'POST /api/:from/:to/timeseries': 'read',
  'POST /api/:from/:to/stats': 'read',
  'POST /api/events': 'write',
  'POST /graphite/events': 'write',
  'DELETE /api/events/:id': 'admin',
  'POST /api/free': 'admin',
  'POST /api/delete': 'admin',
  'POST /api/rename': 'admin',
  'POST /api/:to/free': 'admin',
  'GET /ping': 'public',
  'GET /health': 'public',
  'GET /query': 'write',
  'POST /write': 'write',
  'POST /api/write': 'write',
  'POST /api/v1/write': 'write',
  'POST /api/v2/write': 'write',
};

/** The refusal's status, or `in`. */
async function outcome({ http }, route, headers) {
  const [method, path] = route.split(' ');
  const { status, text } = await http[method.toLowerCase()](
    path.replace(':file', 'index.html'),
  ).set(headers);
  // A handler's own 404, as for an unknown id, shows that the request got in.
  expect(text ?? '').not.toContain('there is no route');
  expect([405, 500]).not.toContain(status);
  return status === 401 || status === 403 ? status : 'in';
}

it('the table has every route of the router', async () => {
  const { routes } = await startApp();
  expect(routes.sort()).toEqual(Object.keys(ROUTES).sort());
});

describe.each(Object.entries(ROUTES))('%s, which is for %s', (route, needed) => {
  const refusal = (status) => (needed === 'public' ? 'in' : status);

  it('takes only a good token with that scope, or with none', async () => {
    const app = await startApp(keys.config);
    const { nowMs } = app.clock;
    const secret = Buffer.from(keys.config['jwt-public-key'], 'base64');
    const [head, , signature] = (await keys.token(['read'])).split('.');
    const bad = [
      'nonsense',
      await createKeys().token(),
      `${head}.${Buffer.from('{}').toString('base64url')}.${signature}`,
      new UnsecuredJWT({}).encode(),
      await new SignJWT({}).setProtectedHeader({ alg: 'HS256' }).sign(secret),
      await keys.token(undefined, 60, nowMs - 60_000),
      await signed({ nbf: nowMs / 1000 + 1 }),
    ];
    for (const headers of [{}, ...bad.map(bearer)]) {
      expect(await outcome(app, route, headers)).toBe(refusal(401));
    }
    for (const scope of ['read', 'write', 'admin']) {
      const expected = scope === needed ? 'in' : refusal(403);
      expect(await outcome(app, route, bearer(await keys.token([scope])))).toBe(expected);
    }
    for (const scope of ['', null, 'reader READ', { read: true }]) {
      expect(await outcome(app, route, bearer(await signed({ scope })))).toBe(refusal(403));
    }
    for (const scope of [undefined, 'admin write  read', ['read', 'write', 'admin']]) {
      expect(await outcome(app, route, bearer(await signed({ scope })))).toBe('in');
    }
  });

  it('without a key, is closed to pages of other origins', async () => {
    const app = await startApp();
    for (const headers of [
      { Origin: 'https://example.org' },
      { Host: 'example.org' },
      { 'Sec-Fetch-Site': 'cross-site' },
    ]) {
      expect(await outcome(app, route, headers)).toBe(refusal(403));
    }
  });
});

it('a route is guarded however its path and method are spelled', async () => {
  const app = await startApp(keys.config);
  for (const route of ['POST /WRITE', 'POST /write/', 'HEAD /metrics']) {
    expect(await outcome(app, route, {})).toBe(401);
  }
});

it.each([
  [(token) => `Token ${token}`, 'in'],
  [(token) => `bearer  ${token}`, 'in'],
  [(token) => `Basic ${btoa(`telegraf:${token}`)}`, 'in'],
  [(token) => token, 401],
  [() => 'Bearer', 401],
])('the header %s gives %s', async (make, expected) => {
  const headers = { Authorization: make(await keys.token()) };
  expect(await outcome(await startApp(keys.config), 'POST /write', headers)).toBe(expected);
});

it('a token that has been in use stops working the moment it expires', async () => {
  const { http, clock } = await startApp(keys.config);
  const headers = bearer(await keys.token(['read'], 60, clock.nowMs));
  clock.nowMs += 59_999;
  await http.get('/').set(headers).expect(200);
  clock.nowMs += 1;
  const { body } = await http
    .get('/')
    .set(headers)
    .expect(401)
    .expect('WWW-Authenticate', 'Bearer');
  expect(body.message).toBe('the token has expired');
});

it('the cache of tokens is bounded, and holds no bad one', async () => {
  const verifier = new Verifier(createPublicKey(keys.key), Date.now, 3);
  await expect(verifier.verify('bad')).rejects.toThrow('not a JWT');
  expect(verifier.cachedCount).toBe(0);
  const tokens = await Promise.all(range(5, (jti) => signed({ jti: `${jti}`, scope: 'read' })));
  for (const token of [...tokens, ...tokens])
    expect(await verifier.verify(token)).toEqual(['read']);
  expect(verifier.cachedCount).toBe(3);
});

it.each([
  [401, undefined, ''],
  [401, undefined, 'Expect: 100-continue\r\n'],
  [403, ['read'], 'Expect: 100-continue\r\n'],
  [100, ['write'], 'Expect: 100-continue\r\n'],
])('%d comes before any of the body, for the scopes %j and %j', async (status, scopes, more) => {
  const { port } = await startApp(keys.config);
  const token = scopes ? await keys.token(scopes) : '';
  const socket = connect(port, '127.0.0.1');
  const head = `Host: localhost\r\nAuthorization: Bearer ${token}\r\nContent-Length: 9999\r\n`;
  socket.write(`POST /write HTTP/1.1\r\n${head}${more}\r\n`);
  expect(String(await once(socket, 'data')).split(' ')[1]).toBe(String(status));
  socket.destroy();
});

it.each([
  [{ Host: 'localhost:8082' }, 'in'],
  [{ Host: '[::1]:8082' }, 'in'],
  [{ Host: 'host.docker.internal:8082' }, 'in'],
  [{ Host: 'localhost:8082', Origin: 'http://localhost:8082' }, 'in'],
  [{ Host: 'localhost:8082', Origin: 'http://localhost:3000' }, 403],
  [{ Origin: 'null' }, 403],
  [{ 'Sec-Fetch-Site': 'same-origin' }, 'in'],
  [{ 'Sec-Fetch-Site': 'none' }, 'in'],
  [{ Host: '127.0.0.1.example.org' }, 403],
  [{ Host: 'example.org:8082', Origin: 'http://example.org:8082' }, 403],
])('without a key, %j gives %s', async (headers, expected) => {
  expect(await outcome(await startApp(), 'POST /write', headers)).toBe(expected);
});

describe('where it may listen', () => {
  const choose = (file, ip, isOpen = false) => {
    const { log, logged } = createLog();
    chooseGuard({ ...resolveConfig(file), isOpen }, { host: ip, ip, port: 1 }, Date.now, log);
    return logged.map(({ msg }) => msg);
  };

  it.each([undefined, '0.0.0.0', '::'])('on %s only with a key or --no-auth', (ip) => {
    expect(thrownBy(() => choose({}, ip)).message).toMatch(/ringtree keygen.*--no-auth/s);
    expect(choose(keys.config, ip)).toEqual([]);
    expect(choose({}, ip, true)).toEqual([expect.stringContaining('all who reach the port')]);
  });

  it.each(['127.0.0.1', '127.8.0.1', '::1'])('on %s without either', (ip) => {
    expect(choose({}, ip)).toEqual([]);
  });

  it("cc-metric-store's example key is warned of", () => {
    const file = { 'jwt-public-key': 'kzfYrYy+TzpanWZHJ5qSdMj5uKUWgq74BWhQG6copP0=' };
    expect(choose(file, '127.0.0.1')).toEqual([expect.stringContaining('as good as none')]);
  });
});

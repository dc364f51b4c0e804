import { once } from 'node:events';
import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { queryBody, startApp } from '../support/app.js';
import { range, T0 } from '../support/store.js';

const search = (target) => ['/search', JSON.stringify({ target })];
const query = (...args) => ['/query', JSON.stringify(queryBody(...args))];
const write = (body) => ['/api/write', body];

async function expectRefusal(app, key, status, response) {
  expect(response.status).toBe(status);
  expect((await response.json()).message).toContain(`limits.${key} is`);
  expect(app.store.counters.refused.toJSON()).toEqual({ [key]: 1 });
  await app.http.get('/').expect(200);
}

describe('input at a standard limit is taken, and one more is refused by name and counted', () => {
  it.each([
    ['line', 65_536, 400, (size) => write(`m value=${'1'.padStart(size - 8, '0')}\r\n`)],
    ['line', 65_536, 400, (size) => write(`m s="${'\n'.repeat(size - 14)}",value=1`)],
    [
      'segment',
      256,
      400,
      (size) => write(`m,host=${'ü'.repeat(128).padEnd(size - 128, 'x')} value=1`),
    ],
    ['depth', 64, 400, (size) => write(`${range(size).join('.')} value=1`)],
    ['depth', 64, 400, (size) => write(`m,${range(size - 1, (n) => `t${n}=x`)} value=1`)],
    ['future', 600, 400, (size) => write(`m value=1 ${T0 + size}`)],
    ['write-body', 2 ** 26, 413, (size) => write(Buffer.alloc(size, `#${'x'.repeat(9999)}\n`))],
    [
      'write-body',
      2 ** 26,
      413,
      (size) => write(gzipSync(Buffer.alloc(size, `#${'x'.repeat(9999)}\n`))),
    ],
    ['json-body', 2 ** 25, 413, (size) => ['/search', '{}'.padEnd(size)]],
    ['target', 2 ** 20, 400, (size) => search('x'.repeat(size))],
    ['target', 2 ** 20, 400, (size) => query(T0, T0, 1, 'x'.repeat(size))],
    ['nesting', 32, 400, (size) => query(T0, T0, 1, `${'{'.repeat(size)}m${'}'.repeat(size)}`)],
    ['rows', 1e6, 400, (size) => query(T0, T0 + (size - 1) * 10, 1e9, 'm')],
  ])('%s: %i', async (key, limit, status, requestOf) => {
    const app = await startApp();
    app.clock.nowMs = T0 * 1000;
    app.put('m', 1, T0);
    const taken = await app.post(...requestOf(limit));
    await taken.arrayBuffer();
    expect(taken.status).toBe(200);
    await expectRefusal(app, key, status, await app.post(...requestOf(limit + 1)));
  });
});

describe('limits', () => {
  it.each([
    [{}, 2 ** 17],
    [{ headers: '4KiB' }, 4096],
  ])('headers: with %j, a URL past %i bytes is refused by name', async (limits, limit) => {
    const app = await startApp({ limits });
    const get = (size) => fetch(`${app.url}/?x=${'x'.repeat(size)}`);
    expect(await (await get(limit - 500)).json()).toMatchObject({ status: 'OK' });
    await expectRefusal(app, 'headers', 431, await get(8 * limit));
  });

  it('what is not HTTP gets 400 with a message, and its connection is closed', async () => {
    const socket = connect((await startApp()).port, '127.0.0.1');
    socket.write('a.b 1 1700000000\n');
    expect((await socket.toArray()).join('')).toMatch(/^HTTP\/1.1 400 .*not valid HTTP/s);
  });

  it('values: an answer of over 50 million is refused before it is read', async () => {
    const app = await startApp();
    for (const n of range(51)) app.put(`a.m${n}`, 1, T0);
    await expectRefusal(
      app,
      'values',
      400,
      await app.post(...query(T0, T0 + 9_999_990, 1e6, 'a.*')),
    );
  });

  it('values: the series behind roll-ups count too', async () => {
    const app = await startApp({
      metrics: { m: { aggregation: 'sum' } },
      limits: { values: 2000 },
    });
    for (const n of range(100)) app.put(`a.h${n}.m`, 1, T0);
    await app.query(T0, T0, 1, 'a.m', 'a.m').expect(200);
    await expectRefusal(
      app,
      'values',
      400,
      await app.post(...query(T0, T0, 1, 'a.m', 'a.m', 'a.m')),
    );
  });

  it('memory: new series are refused, and those that exist keep working', async () => {
    const app = await startApp({ limits: { memory: '160kB' } });
    await expectRefusal(
      app,
      'memory',
      400,
      await app.post(...write('a value=1\nb value=1\nc value=1')),
    );
    expect((await app.post(...write('a value=2\nb value=2'))).status).toBe(200);
    expect(app.paths()).toEqual(['a', 'b']);
  });

  it('future: a wrong clock does not wipe a ring', async () => {
    const app = await startApp();
    app.put('m', 1, T0);
    await expectRefusal(app, 'future', 400, await app.post(...write('m value=2 99999999999')));
    expect(app.read('m', T0, T0, 10)).toEqual([1]);
  });

  it('line: a low limit holds for known keys too, and costs only that line', async () => {
    const app = await startApp({ limits: { line: 12 } });
    await expectRefusal(
      app,
      'line',
      400,
      await app.post(...write('m value=1\nm value=1.234\nm value=1.23')),
    );
    expect(app.store.counters.stored).toBe(2);
  });

  it.each([
    ['write-body', '/write', 'm value=1\n'],
    ['json-body', '/search', '          '],
  ])(
    '%s: holds for a body of unknown length, of which nothing is stored',
    async (key, route, piece) => {
      const app = await startApp({ limits: { [key]: '1kB' } });
      const body = new Blob(range(2000, () => piece.repeat(50))).stream();
      await expectRefusal(app, key, 413, await app.post(route, body));
      expect(app.paths()).toEqual([]);
    },
  );

  it('json-body: holds for what a gzip body unpacks to', async () => {
    const app = await startApp({ limits: { 'json-body': '1kB' } });
    const response = await app.post('/search', gzipSync('{}'.padEnd(1001)), {
      'content-encoding': 'gzip',
    });
    await expectRefusal(app, 'json-body', 413, response);
  });

  it.each(['/write', '/query'])(
    '%s refuses a declared length before any of the body is sent',
    async (route) => {
      const { port } = await startApp();
      const socket = connect(port, '127.0.0.1');
      socket.write(
        `POST ${route} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 5000000000\r\n\r\n`,
      );
      const [answer] = await once(socket, 'data');
      socket.destroy();
      expect(answer.toString()).toMatch(/^HTTP\/1.1 413/);
    },
  );

  it('listed-series: a listing is cut and says so, and a pattern is not', async () => {
    const { http, put, search } = await startApp({ limits: { 'listed-series': 3 } });
    for (const n of range(3)) put(`a.b.m${n}`, 1, T0);
    expect((await http.post('/search').send({})).headers).not.toHaveProperty('ringtree-cut-at');
    put('a.b.m3', 1, T0);
    await http
      .post('/search')
      .send({})
      .expect('Ringtree-Cut-At', 'limits.listed-series=3')
      .expect(['a.b.m0', 'a.b.m1', 'a.b.m2']);
    expect(await search('a.b.*')).toHaveLength(4);
  });
});

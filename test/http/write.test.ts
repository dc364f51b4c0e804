import { once } from 'node:events';
import { connect } from 'node:net';
import { deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, it, vi } from 'vitest';
import { startApp } from '../support/app.js';
import { range, T0 } from '../support/store.js';

const LINE = `m,host=h value=1.5 ${T0}\n`;

describe('writing', () => {
  it.each([
    ['/api/write', 200],
    ['/api/write/', 200],
    ['/write?db=telegraf', 204],
    ['/api/v2/write?org=o&bucket=b', 204],
  ])('to %s answers %i', async (route, status) => {
    const { post, read } = await startApp();
    expect((await post(route, LINE)).status).toBe(status);
    expect(read('default.h.m', T0, T0, 10)).toEqual([1.5]);
  });

  it.each([
    ['as JSON', LINE, { 'content-type': 'application/json' }],
    ['as a form', LINE, { 'content-type': 'application/x-www-form-urlencoded' }],
    ['with no type', Buffer.from(LINE), {}],
    ['in gzip', gzipSync(LINE), { 'content-encoding': 'GZIP' }],
    ['in gzip without the header', gzipSync(LINE), {}],
    [
      'in two gzip members',
      Buffer.concat([gzipSync(LINE.slice(0, 9)), gzipSync(LINE.slice(9))]),
      {},
    ],
    ['in deflate', deflateSync(LINE), { 'content-encoding': 'deflate' }],
  ])('takes a body %s', async (_, body, headers) => {
    const { post } = await startApp();
    expect(await (await post('/api/write', body, headers)).json()).toEqual({
      stored: 1,
      skipped: {},
    });
  });

  it('takes a body that is sent a byte at a time', async () => {
    const { port, read } = await startApp();
    const body = range(200, (n) => `m value=${n} ${T0 + n * 10}\n`).join('');
    const socket = connect(port, '127.0.0.1');
    socket.write('POST /write HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n');
    socket.write(`${body.replace(/./gs, '1\r\n$&\r\n')}0\r\n\r\n`);
    await once(socket, 'data');
    socket.destroy();
    expect(read('m', T0, T0 + 1990, 10)).toEqual(range(200));
  });

  it('takes an empty body', async () => {
    const { post } = await startApp();
    expect(await (await post('/api/write', '')).json()).toEqual({ stored: 0, skipped: {} });
  });

  it('takes large bodies one after another, as their memory is freed and used again', async () => {
    const { post, read } = await startApp({ schemes: [{ pattern: 'm', retentions: '1s:1d' }] });
    for (const [first, count] of [
      [0, 1000],
      [1000, 1000],
      [2000, 20_000],
    ]) {
      await post(
        '/write',
        range(count, (n) => `m value=${first + n} ${T0 + first + n}\n`).join(''),
      );
    }
    expect(read('m', T0, T0 + 21_999, 1)).toEqual(range(22_000));
  });

  it('follows ?cluster= and ?precision=', async () => {
    const { post, store } = await startApp();
    await post('/write?cluster=K%C3%BCche&precision=ms', 'm,host=h value=1 5000');
    await post('/write?cluster=&precision=', 'm,host=h value=1 5000');
    expect(
      ['Küche', 'default'].map((cluster) => store.find([cluster, 'h', 'm']).newestSec),
    ).toEqual([5, 5000]);
  });

  it('succeeds when something is only skipped, and says what', async () => {
    const { http } = await startApp({ metrics: { m: { frequency: 10 } } });
    await http
      .post('/api/write')
      .send(`${LINE}other value=1\nm text="x"\njob event=has started`)
      .expect(200, { stored: 1, skipped: { undeclared: 1, string: 1, message: 1 } });
  });

  it('stores the good lines, and answers 400 with the counts and the bad ones', async () => {
    const { http, paths } = await startApp();
    const { body } = await http
      .post('/write')
      .send('a value=1\nb value=<b>\nc value=1')
      .expect(400);
    expect(paths()).toEqual(['a', 'c']);
    expect(body).toEqual({
      message: expect.stringMatching(
        /^partial write: 2 samples stored, 1 bad line; line 2: .*"<b>"/,
      ),
      error: body.message,
      status: 'Bad Request',
      stored: 2,
      skipped: {},
      refused: { syntax: 1 },
      badLines: 1,
      lines: [{ line: 2, reason: 'syntax', message: expect.any(String) }],
    });
  });

  it.each([
    [400, /"weeks" is not a known precision/, '?precision=weeks', LINE, {}],
    [400, /\?cluster= is given twice/, '?cluster=a&cluster=b', LINE, {}],
    [400, /control character/, '?cluster=a%0Ab', LINE, {}],
    [400, /valid gzip/, '', LINE, { 'content-encoding': 'gzip' }],
    [400, /valid gzip/, '', gzipSync(LINE).subarray(0, -6), { 'content-encoding': 'gzip' }],
    [400, /valid gzip/, '', Buffer.concat([gzipSync(LINE), Buffer.from(LINE)]), {}],
    [400, /other bytes follow/, '', Buffer.concat([gzipSync(LINE), Buffer.from(`\0${LINE}`)]), {}],
    [415, /"br" is not read/, '', LINE, { 'content-encoding': 'br' }],
  ])('answers %i with %s and stores nothing', async (status, message, query, body, headers) => {
    const { post, paths } = await startApp();
    const response = await post(`/api/write${query}`, body, headers);
    expect([response.status, (await response.json()).message]).toEqual([
      status,
      expect.stringMatching(message),
    ]);
    expect(paths()).toEqual([]);
  });

  it('stores nothing of a body whose sender went away halfway', async () => {
    const { port, post, paths, logged } = await startApp();
    const socket = connect(port, '127.0.0.1').resume();
    socket.end('POST /write HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\ncut value=12');
    await once(socket, 'close');
    await post('/write', 'whole value=1');
    expect([paths(), logged]).toEqual([['whole'], []]);
  });
});

describe('errors', () => {
  it.each([
    ['/nowhere', 404, 'Not Found', 'there is no route "/nowhere"'],
    ['/api/write', 405, 'Method Not Allowed', '"/api/write" does not take GET; use POST'],
  ])('GET %s is a JSON %i', async (route, code, status, message) => {
    const { http } = await startApp();
    await http.get(route).expect(code, { message, error: message, status });
  });

  it('an unexpected one goes to the log, and not to the client', async () => {
    const { http, store, logged } = await startApp();
    vi.spyOn(store, 'writeAt').mockImplementation(() => {
      throw new TypeError('a secret');
    });
    const { text } = await http.post('/write').send(LINE).expect(500);
    expect(text).not.toMatch(/secret|\.ts/);
    expect(logged).toMatchObject([{ err: { message: 'a secret' } }]);
  });
});

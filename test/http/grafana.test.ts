import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { iso, queryBody, startApp } from '../support/app.js';
import { range, T0 } from '../support/store.js';

async function startCluster() {
  const app = await startApp({
    metrics: {
      flops: { frequency: 60, aggregation: 'sum', unit: 'GF/s' },
      cpi: { frequency: 60 },
      load: { frequency: 60 },
    },
  });
  for (const [step, scale] of [1, 4, null, 2].entries()) {
    if (scale === null) continue;
    for (const host of ['n10', 'n2', 'web-1.a']) {
      const tags = `cluster=c,hostname=${host}`;
      const cores = range(2, (id) => `${tags},type=core,type-id=${id} value=${scale * (id + 1)}`);
      const lines = [
        `load,${tags} value=${scale}.1`,
        ...cores.flatMap((core) => [`flops,${core}`, `cpi,${core}`]),
      ];
      app.send(lines.map((line) => `${line} ${T0 + step * 60}`).join('\n'));
    }
  }
  const answer = async (...args) => (await app.query(T0, T0 + 180, ...args).expect(200)).body;
  return { ...app, answer };
}

const valuesOf = (line) => line.datapoints.map(([value]) => value);

it('GET / answers exactly 200', async () => {
  await (await startApp()).http.get('/').expect(200, { name: 'ringtree', status: 'OK' });
});

describe('POST /search', () => {
  it.each([
    ['*', ['c']],
    ['c.*', ['c.n2', 'c.n10', 'c.web-1\\.a']],
    ['c.n2.*', ['c.n2.core0', 'c.n2.core1', 'c.n2.load']],
    ['c.n*.flops', ['c.n2.flops', 'c.n10.flops']],
    ['c.n2.{f*,load}', ['c.n2.load']],
    ['c.n2.core1.', ['c.n2.core1.cpi', 'c.n2.core1.flops']],
    ['c.web-1\\.a.l', ['c.web-1\\.a.load']],
    ['c.n2.load', ['c.n2.load']],
    ['LOAD', ['c.load', 'c.n2.load', 'c.n10.load', 'c.web-1\\.a.load']],
    ['.load', ['c.load', 'c.n2.load', 'c.n10.load', 'c.web-1\\.a.load']],
    ['n2.f', ['c.n2.flops']],
    ['c.fl', ['c.flops']],
    ['n10 flops', ['c.n10.core0.flops', 'c.n10.core1.flops', 'c.n10.flops']],
    ['names(c.*)', ['n2', 'n10', 'web-1.a']],
    [' names( c.(n2|n10).*.* ) ', ['cpi', 'flops']],
    ['c.{n2', []],
    ['names(c.', []],
    ['other', []],
  ])('%j gives %j', async (target, expected) => {
    expect(await (await startCluster()).search(target)).toEqual(expected);
  });

  it('lists all series in natural order for no target, an empty one or the placeholder', async () => {
    const { search, post } = await startCluster();
    const all = await search(' ');
    expect([all.length, all[0], all[5]]).toEqual([15, 'c.n2.core0.cpi', 'c.n10.core0.cpi']);
    for (const target of [undefined, null, '', 'select metric'])
      expect(await search(target)).toEqual(all);
    expect(await (await post('/search')).json()).toEqual(all);
  });

  it('lists the paths that start with a text first, and cuts those far from the root', async () => {
    const { put, search } = await startApp({ limits: { 'listed-series': 5 } });
    for (const name of ['a.power', 'power.b.c', 'a.n1.x', 'z.power']) put(name, 1, T0);
    expect(await search('power')).toEqual(['power.b.c', 'power.c', 'a.power', 'z.power']);
    for (const n of range(9)) put(`b.n${n}.power`, 1, T0);
    expect(await search('power')).toEqual([
      'power.b.c',
      'power.c',
      'a.power',
      'b.power',
      'z.power',
    ]);
  });

  it('lists once a name that is both a metric and a level', async () => {
    const { put, search } = await startApp();
    for (const name of ['a.b', 'a.b.c']) put(name, 1, T0);
    expect([await search('a.*'), await search('a')]).toEqual([['a.b'], ['a.b', 'a.b.c', 'a.c']]);
  });

  it('refuses a body in a legacy code page, and says so', async () => {
    const { post } = await startApp();
    const response = await post('/search', Buffer.from('{"target": "Kü"}', 'latin1'));
    expect([response.status, (await response.json()).message]).toEqual([
      400,
      expect.stringMatching(/not UTF-8/),
    ]);
  });

  const text = '{"target": "Kü"}';
  it.each([
    ['a form type', text, { 'content-type': 'application/x-www-form-urlencoded' }],
    ['a decomposed letter', text.normalize('NFD'), {}],
    ['a BOM', `\ufeff${text}`, {}],
    ['UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le'), {}],
    ['UTF-16BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16(), {}],
    ['gzip', gzipSync(text), { 'content-encoding': 'gzip' }],
  ])('reads a body with %s', async (_, body, headers) => {
    const { put, post } = await startApp();
    for (const name of ['Küche', 'Keller']) put(name, 1, T0);
    expect(await (await post('/search', body, headers)).json()).toEqual(['Küche']);
  });
});

describe('POST /query', () => {
  it('answers a series with its path, tags, unit and points at its own step', async () => {
    const { answer } = await startCluster();
    expect(await answer(1000, 'c.web-1\\.a.core1.flops')).toEqual([
      {
        target: 'c.web-1\\.a.core1.flops',
        title: 'c.web-1\\.a.core1.flops',
        refId: 'A',
        tags: { cluster: 'c', host: 'web-1.a', type: 'core', 'type-id': '1', metric: 'flops' },
        unit: 'GF/s',
        datapoints: [2, 8, null, 4].map((value, step) => [value, (T0 + step * 60) * 1000]),
      },
    ]);
  });

  it('rolls up a host and a cluster', async () => {
    const lines = await (await startCluster()).answer(1000, 'c.n2.flops', 'c.flops');
    expect(lines.map(valuesOf)).toEqual([
      [3, 12, null, 6],
      [9, 36, null, 18],
    ]);
  });

  it('answers each match of a pattern, in natural order, and lists no roll-up for a wildcard', async () => {
    const lines = await (await startCluster()).answer(1000, 'c.(n10|n2).flops', 'c.n2.*');
    expect(lines.map(({ refId, target }) => `${refId} ${target}`)).toEqual([
      'A c.n2.flops',
      'A c.n10.flops',
      'B c.n2.load',
    ]);
  });

  it.each([
    [{}, 2.3333333],
    [{ payload: '' }, 2.3333333],
    [{ payload: { aggregate: '' } }, 2.3333333],
    [{ payload: { aggregate: 'first' } }, 1],
    [{ payload: { aggregate: 'last' } }, 2],
    [{ payload: { aggregate: ['min'] } }, 1],
    [{ payload: '{"aggregate":"MAX"}' }, 4],
    [{ data: { aggregate: 'sum' } }, 7],
  ])('aggregates with %j to %d', async (options, expected) => {
    const [line] = await (
      await startCluster()
    ).answer(1, { target: 'c.n2.core0.flops', ...options });
    expect(valuesOf(line)).toEqual([expected]);
  });

  it('gives no series for a target that is empty, half-typed, hidden or unmatched', async () => {
    const quiet = [
      '',
      {},
      'select metric',
      'c.',
      'c.{n2,',
      'c.n2',
      'c.n3.load',
      { target: 'c.cpi', hide: true },
    ];
    const lines = await (await startCluster()).answer(10, ...quiet, 'c.n2.load');
    expect(lines.map((line) => line.target)).toEqual(['c.n2.load']);
  });

  it("prints a Float's shortest digits, and a Double's in full", async () => {
    const { send, query } = await startApp();
    send(`a value=4.7855 ${T0}\nb value=1000000000001i ${T0}`);
    const { text } = await query(T0, T0, 1, '*');
    expect(text.match(/\[\[[^,]+/g)).toEqual(['[[4.7855', '[[1000000000001']);
  });

  it('keeps names as text', async () => {
    const { send, query } = await startApp();
    send(`m,host=<b>"x"\\y</b>,__proto__=z value=1 ${T0}`);
    const [line] = (await query(T0, T0, 1, '*.*.*.m').expect('Content-Type', /^application\/json/))
      .body;
    expect(Object.entries(line.tags).slice(1, 3)).toEqual([
      ['host', '<b>"x"\\y</b>'],
      ['__proto__', 'z'],
    ]);
    expect((await query(T0, T0, 1, line.target)).body).toEqual([line]);
  });

  it.each([
    ['ten years', T0 - 315e6, T0, 1],
    ['one second', T0, T0 + 1, 1],
    ['the future', T0 + 1e8, T0 + 2e8, 0],
  ])('answers a range of %s within its point count', async (_, from, to, filled) => {
    const [line] = (await (await startCluster()).query(from, to, 500, 'c.flops')).body;
    expect(line.datapoints.length).toBeLessThanOrEqual(500);
    expect(valuesOf(line).filter((value) => value !== null)).toHaveLength(filled);
  });

  it('takes milliseconds or a time without a zone, and intervalMs without a point count', async () => {
    const { http } = await startCluster();
    const range = { from: T0 * 1000, to: iso(T0 + 180).slice(0, -1) };
    const { body } = await http
      .post('/query')
      .send({ range, intervalMs: 180_000, targets: [{ target: 'c.n2.load' }] });
    expect(valuesOf(body[0])).toEqual([2.6, 2.1]);
  });

  it('takes a range relative to the clock', async () => {
    const { http, clock } = await startCluster();
    clock.nowMs = (T0 + 180) * 1000;
    const request = { range: { from: 'now-2m', to: 'now' }, targets: [{ target: 'c.n2.load' }] };
    expect(valuesOf((await http.post('/query').send(request)).body[0])).toEqual([4.1, null, 2.1]);
  });

  it('streams a long answer', async () => {
    const { put, query } = await startApp({ schemes: [{ pattern: '*', retentions: '1s:1d' }] });
    for (const n of range(50_000)) for (const name of ['a', 'b']) put(name, n / 4, T0 + n);
    const { body } = await query(T0, T0 + 49_999, 50_000, '*').expect(
      'Transfer-Encoding',
      'chunked',
    );
    const expected = range(50_000, (n) => [n / 4, (T0 + n) * 1000]).join();
    expect(body.map((line) => line.datapoints.join() === expected)).toEqual([true, true]);
  });

  const valid = queryBody(T0, T0 + 60, 10);
  it.each([
    [
      /"c.n2.cpi" would combine 2 series.*"aggregation"/,
      queryBody(T0, T0, 1, 'c.n2.load', 'c.*.cpi'),
    ],
    [
      /^targets\[0\].payload.aggregate: "median".*avg/,
      queryBody(T0, T0, 1, { target: 'x', payload: { aggregate: 'median' } }),
    ],
    [
      /^targets\[0\].payload: expected an object/,
      queryBody(T0, T0, 1, { target: 'x', payload: '{"agg' }),
    ],
    [
      /^targets\[1\].target: expected a string, but found 5/,
      queryBody(T0, T0, 1, '', { target: 5 }),
    ],
    [/^targets: expected a list/, { ...valid, targets: 'x' }],
    [/^range: .*missing/, { targets: [] }],
    [
      /^range.from: expected a time.*"01\/02\/2024"/,
      { ...valid, range: { from: '01/02/2024', to: 0 } },
    ],
    [/^range.to: expected a time/, { ...valid, range: { from: 0, to: '2023-02-30T00:00:00Z' } }],
    [/^range.from is after range.to/, queryBody(T0 + 1, T0, 1)],
    [/^maxDataPoints: .*-1/, { ...valid, maxDataPoints: -1 }],
    [/^the body: expected an object/, []],
    [/^the body is not JSON/, '{"range":'],
  ])('answers 400 with %s', async (message, request) => {
    const { body } = await (await startCluster()).http.post('/query').send(request).expect(400);
    expect(body).toMatchObject({
      message: expect.stringMatching(message),
      error: body.message,
      status: 'Bad Request',
    });
  });
});

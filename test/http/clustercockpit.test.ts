import { describe, expect, it, vi } from 'vitest';
import { finish } from '../../src/base/work.js';
import { thin } from '../../src/http/clustercockpit/thinning.js';
import { Series } from '../../src/store/series.js';
import { startApp } from '../support/app.js';
import { sendBody } from '../support/requests.js';
import { itWithShared, readShared } from '../support/shared.js';
import { range, T0 } from '../support/store.js';

const METRICS = {
  flops: { frequency: 60, aggregation: 'sum' },
  load: { frequency: 60 },
  io: { frequency: 60, aggregation: 'sum' },
};

/** Four steps from T0. Thread `id` has the value `id + 1`, and `load` has a gap. */
async function start() {
  const app = await startApp({ metrics: METRICS });
  for (const step of range(4)) {
    const lines = ['n2', 'n10'].flatMap((host) => [
      ...range(3, (id) => `flops,hostname=${host},type=cpu,type-id=${id} value=${id + 1}`),
      ...(step === 1 ? [] : [`load,hostname=${host},type=node value=${step}.1`]),
    ]);
    for (const [id, fs] of [
      [0, 'home'],
      [0, 'tmp'],
      [1, 'tmp'],
    ]) {
      lines.push(
        `io,hostname=n2,type=socket,type-id=${id},stype=fs,stype-id=${fs} value=${id + fs.length}`,
      );
    }
    app.send(lines.map((line) => `${line} ${T0 + 60 * step}`).join('\n'), { cluster: 'c' });
  }
  const ask = async (method, route, body = '') => {
    const { status, text } = await sendBody(method, app.url + route, body);
    expect(status, text).toBe(200);
    return /^[[{]/.test(text) ? JSON.parse(text) : text;
  };
  const query = (more, route = '/api/query/') =>
    ask('GET', route, { cluster: 'c', from: T0, to: T0 + 240, ...more });
  const result = async (one, more = {}, route?) =>
    (await query({ queries: [{ host: 'n2', ...one }], ...more }, route)).results[0];
  return { ...app, ask, query, result };
}

itWithShared('the recorded exchanges give the recorded answers, by POST and by GET', async () => {
  const { metrics, write, exchanges } = JSON.parse(
    readShared('clustercockpit/query-exchanges.json'),
  );
  const { url, post } = await startApp({ metrics });
  expect((await post('/api/write/', write)).status).toBe(200);
  expect(exchanges).toHaveLength(17);
  const near = (value) => (value === null ? null : expect.closeTo(value, 2.69));
  for (const { name, request, response } of exchanges) {
    const results = response.results.map((entries) =>
      entries.map(({ error, data, from, to, avg, min, max }) => {
        const resolution = name === 'undeclared metric' ? 0 : 60;
        if (error) return { error: expect.any(String), from: 0, to: 0, resolution };
        const statistics = { avg: near(avg), min: near(min), max: near(max) };
        return {
          from: from - (from % 60),
          to: to - (to % 60),
          resolution,
          data: data?.map(near),
          ...(request['with-stats'] !== false && statistics),
        };
      }),
    );
    for (const method of ['POST', 'GET']) {
      const { text } = await sendBody(method, `${url}/api/query`, request);
      expect(JSON.parse(text), name).toEqual({ ...response, results });
    }
  }
});

describe('/api/query', () => {
  const firsts = (entries) => entries.map(({ data, error }) => (error ? 'error' : data[0]));
  const FS = { metric: 'io', type: 'socket', subtype: 'fs' };

  it('answers data and statistics, with gaps as null', async () => {
    expect(await (await start()).result({ metric: 'load' })).toEqual([
      {
        from: T0,
        to: T0 + 240,
        resolution: 60,
        data: [0.1, null, 2.1, 3.1],
        avg: 1.7666667,
        min: 0.1,
        max: 3.1,
      },
    ]);
  });

  it.each([
    [{ metric: 'flops' }, [6]],
    [
      {
        metric: 'flops',
        host: null,
        hostname: 'n10',
        'type-ids': null,
        resolution: 0,
        'scale-by': 0,
      },
      [6],
    ],
    [{ metric: 'flops', 'scale-by': 0.001 }, [0.006]],
    [{ metric: 'flops', type: 'cpu', 'type-ids': [2, '7', 0] }, [3, 'error', 1]],
    [{ metric: 'flops', type: 'cpu', 'type-ids': ['1', '2', '7'], aggreg: true }, [5]],
    [{ metric: 'flops', type: 'cpu', 'type-ids': ['7'], aggreg: true }, ['error']],
    [{ ...FS, 'type-ids': ['1', '0'], 'subtype-ids': ['home', 'tmp'] }, ['error', 4, 4, 3]],
    [{ ...FS, 'type-ids': ['1', '0'], 'subtype-ids': ['tmp'], aggreg: true }, [7]],
    [{ metric: 'io', type: 'socket', 'type-ids': ['0'] }, [7]],
    [{ metric: 'io', host: 'n10' }, []],
    [{ metric: 'load', host: 'unknown' }, []],
    [{ metric: 'undeclared' }, ['error']],
    [{ metric: 'load', resolution: 90 }, ['error']],
    [{ metric: 'load', resolution: 25 }, [0.1]],
  ])('%j starts with %j', async (one, expected) => {
    expect(firsts(await (await start()).result(one))).toEqual(expected);
  });

  it.each([
    [
      { from: T0 + 62, to: T0 + 182 },
      { from: T0 + 60, to: T0 + 180, data: [6, 6] },
    ],
    [
      { from: T0 - 120, to: T0 + 60 },
      { from: T0, to: T0 + 60, data: [null, null, 6] },
    ],
    [
      { from: T0 - 120, to: T0 + 60, 'with-padding': false },
      { from: T0, data: [6] },
    ],
    [
      { from: T0 + 180, to: T0 + 999 },
      { to: T0 + 240, data: [6] },
    ],
    [
      { from: T0 + 600, to: T0 + 999 },
      { data: [], avg: null, min: null, max: null },
    ],
    [
      { from: T0 - 999, to: T0 - 600 },
      { data: [], avg: null },
    ],
    [{ from: 0 }, { error: expect.stringContaining('limits.rows') }],
  ])('with %j gives %j', async (more, expected) => {
    expect(await (await start()).result({ metric: 'flops' }, more)).toMatchObject([expected]);
  });

  it.each([
    [0, 50, 170, [1, 2]],
    [0, 29, 150, [0, 1, 2]],
    [45, 65, 185, [0, 1]],
    [45, 80, 200, [1, 2]],
    [10, 55, 175, [1, 2]],
  ])('with samples at %i s, a job from %i to %i s has %j', async (phaseSec, from, to, data) => {
    const { put, result } = await start();
    for (const step of range(5)) put('c.p.load', step, T0 + phaseSec + 60 * step);
    const ask = () => result({ metric: 'load', host: 'p' }, { from: T0 + from, to: T0 + to });
    expect(await ask()).toMatchObject([{ data, min: data[0], max: data.at(-1) }]);
    // The collector starts again in another phase, which does not move the job.
    put('c.p.load', 9, T0 + phaseSec + 1230);
    expect(await ask()).toMatchObject([{ data }]);
  });

  it("gives an error the step of the metric's other entries", async () => {
    const { put, result } = await start();
    for (const step of range(1000)) put('c.n2.cpu5.flops', 1, T0 + 60 * step);
    const one = { metric: 'flops', type: 'cpu', 'type-ids': [7, 5], resolution: 600 };
    for (const [to, resolution] of [
      [T0 + 240, 60],
      [T0 + 60_000, 600],
    ]) {
      expect(await result(one, { to })).toMatchObject([
        { error: expect.any(String), resolution },
        { resolution },
      ]);
    }
  });

  describe("with a node's network interfaces", () => {
    const linesOf = (metric, step) =>
      ['eth0', 'ib0']
        .map(
          (id, n) =>
            `${metric},cluster=c,hostname=h,type=node,stype=net,stype-id=${id} value=${step + n} ${T0 + 60 * step}`,
        )
        .join('\n');

    it('gives the one written last if there is no aggregation, and keeps each', async () => {
      const { send, result, read } = await start();
      for (const step of range(3)) expect(send(linesOf('load', step)).stored).toBe(2);
      expect(await result({ metric: 'load', host: 'h' })).toMatchObject([{ data: [1, 2, 3] }]);
      expect(read('c.h.neteth0.load', T0, T0 + 120, 60)).toEqual([0, 1, 2]);
    });

    it.each([
      ['load', [7, 2, 3]],
      ['io', [7, 3, 5]],
    ])("goes on with the host's imported series of %s", async (metric, data) => {
      const { send, put, result } = await start();
      put(`c.h.${metric}`, 7, T0);
      for (const step of [1, 2, 2]) send(linesOf(metric, step));
      expect(await result({ metric, host: 'h' })).toMatchObject([{ data }]);
    });

    it('makes no series at the host for a metric that can be rolled up', async () => {
      const { send, store } = await start();
      send(linesOf('io', 0));
      expect(store.find(['c', 'h', 'io'])).toBeUndefined();
    });
  });

  it('leaves out what is not asked for', async () => {
    const entries = await (
      await start()
    ).result({ metric: 'load' }, { 'with-data': false, 'with-stats': false });
    expect(entries).toEqual([{ from: T0, to: T0 + 240, resolution: 60 }]);
  });

  it('appends a query for each node and metric', async () => {
    const given = { queries: [{ metric: 'load', host: 'n2' }], 'for-all-nodes': ['io', 'flops'] };
    const { queries, results } = await (await start()).query(given);
    expect(queries.map(({ host, metric }) => `${host} ${metric}`)).toEqual([
      'n2 io',
      'n2 flops',
      'n10 io',
      'n10 flops',
    ]);
    expect(results.map(firsts)).toEqual([[0.1], [11], [6], [], [6]]);
  });

  it('thins 1,000 points or more, keeps their peak, and takes statistics of all', async () => {
    const { put, result } = await start();
    for (const step of range(1000)) put('c.long.load', step === 501 ? 1001 : 1, T0 + 60 * step);
    const thinned = async (more, route?) =>
      (await result({ metric: 'load', host: 'long', resolution: 600 }, more, route))[0];
    const { data, ...rest } = await thinned({ to: T0 + 60_000 });
    expect(rest).toEqual({ from: T0, to: T0 + 60_000, resolution: 600, avg: 2, min: 1, max: 1001 });
    expect([data.length, data.indexOf(1001)]).toEqual([100, 50]);
    expect((await thinned({ from: T0 - 1200, to: T0 + 60_000 })).data.slice(0, 3)).toEqual([
      null,
      null,
      1,
    ]);
    expect(await thinned({ to: T0 + 59_940 })).toMatchObject({
      resolution: 60,
      data: { length: 999 },
    });
    expect((await thinned({ to: T0 + 60_000 }, '/api/query?version=v1')).resolution).toBe(60);
  });

  it.each([
    [[0, 1, 9, 1, 1, -5, 1, 0], 4, [0, 9, -5, 0]],
    [[NaN, NaN, NaN, NaN, 2, 7, 2, NaN], 4, [NaN, NaN, 7, NaN]],
    [[1, 2, 3], 2, [1, 3]],
    [[1, 2, 3], 1, [1]],
  ])('thinning %j to %d gives %j', (values, count, expected) => {
    expect([...finish(thin(Float64Array.from(values), count))]).toEqual(expected);
  });

  it('gives whole, aligned answers for clocks that wander, a late host and a dead thread', async () => {
    const { send, result, ask } = await start();
    for (const step of range(8)) {
      const lines = range(3).flatMap((id) => {
        const timeSec = T0 + 60 * step + [0, 29, 58][id] + [0, -2, 3, -1][step % 4];
        const line = (host) =>
          `flops,cluster=w,hostname=${host},type=cpu,type-id=${id} value=1 ${timeSec}`;
        return [...(id === 2 && step > 4 ? [] : [line('a')]), ...(step >= 4 ? [line('late')] : [])];
      });
      send(lines.join('\n'));
    }
    const dataOf = async (host) =>
      (await result({ metric: 'flops', host }, { cluster: 'w', to: T0 + 480 }))[0].data;
    expect(await dataOf('a')).toEqual([3, 3, 3, 3, 3, 2, 2, 2]);
    expect(await dataOf('late')).toEqual([null, null, null, null, 3, 3, 3, 3]);
    const [{ flops }] = await ask('POST', `/api/${T0}/${T0 + 480}/timeseries`, {
      selectors: [['w']],
      metrics: ['flops'],
    });
    expect(flops.data).toEqual([3, 3, 3, 3, 6, 5, 5, 5]);
  });

  it('streams a job of 1,000 nodes no faster than it is read, while writes go on', async () => {
    const { put, post } = await start();
    for (const n of range(4000)) {
      for (const step of [0, 2800]) put(`c.h${n >> 2}.cpu${n & 3}.flops`, n, T0 + 60 * step);
    }
    const queries = range(1000, (n) => ({
      metric: 'flops',
      host: `h${n}`,
      type: 'cpu',
      'type-ids': range(4),
    }));
    const reads = vi.spyOn(Series.prototype, 'cells');
    const response = await post(
      '/api/query',
      JSON.stringify({ cluster: 'c', from: T0, to: T0 + 2e5, queries }),
    );
    for (let count = 0; count < 50; count++) {
      expect((await post('/api/write', `load,hostname=x value=${count}`)).status).toBe(200);
    }
    expect(reads.mock.calls.length).toBeLessThan(2000);
    reads.mockRestore();
    const { results } = await response.json();
    expect(results.flat().map(({ data }) => data[2800])).toEqual(range(4000));
  });

  it.each([
    [{ from: 'noon' }, 'from: expected whole seconds'],
    [{ to: T0 - 1 }, '"from" is after "to"'],
    [{ queries: [{ metric: 'load' }] }, 'queries[0]: "host" is missing'],
  ])('refuses %j in the form that cc-backend reads', async (more, message) => {
    const { url } = await start();
    const { status, text } = await sendBody('GET', `${url}/api/query`, {
      cluster: 'c',
      from: T0,
      to: T0,
      ...more,
    });
    expect([status, JSON.parse(text)]).toMatchObject([
      400,
      { status: 'Bad Request', error: expect.stringContaining(message) },
    ]);
  });
});

describe('the selector routes', () => {
  const body = {
    selectors: [
      ['c', 'n2', ['cpu1', 'cpu2']],
      ['c', '*'],
    ],
    metrics: ['flops', 'load'],
  };
  const span = { from: T0, to: T0 + 120 };
  const failed = { error: expect.any(String) };

  it('timeseries', async () => {
    expect(
      await (await start()).ask('POST', `/api/${T0 - 600}/${T0 + 120}/timeseries/`, body),
    ).toEqual([
      { flops: { ...span, data: [5, 5] }, load: failed },
      { flops: { ...span, data: [12, 12] }, load: failed },
    ]);
  });

  it('stats', async () => {
    const [{ flops }] = await (await start()).ask('POST', `/api/${T0}/${T0 + 120}/stats`, body);
    expect(flops).toEqual({ ...span, samples: 2, avg: 5, min: 5, max: 5 });
  });

  it('peek', async () => {
    const { ask } = await start();
    expect(await ask('GET', '/api/c/peek')).toEqual({
      n2: { flops: 6, io: 11, load: 3.1 },
      n10: { flops: 6, load: 3.1 },
    });
    expect(await ask('GET', '/api/other/peek')).toEqual({});
  });
});

it.each([(to) => `/api/free/?to=${to}`, (to) => `/api/${to}/free`])(
  '%s deletes what is older',
  async (routeOf) => {
    const { ask, result, search, http } = await start();
    expect(await ask('POST', routeOf(T0 + 120), [['c', 'n2', ['cpu0', 'cpu1']]])).toBe(
      'buffers freed: 2\n',
    );
    expect((await result({ metric: 'flops' }))[0].data).toEqual([3, 3, 6, 6]);
    expect(await ask('POST', routeOf(T0 + 120), [['c', 'n2', 'cpu0'], ['none']])).toBe(
      'buffers freed: 0\n',
    );
    expect(await ask('POST', routeOf(T0 + 999), [['c', 'n10']])).toBe('buffers freed: 4\n');
    expect(await search('c.*')).toEqual(['c.n2']);
    await http.post(routeOf('x')).send([[]]).expect(400);
    await http.post(routeOf(T0 + 999)).expect(400);
  },
);

it('/api/debug gives the tree', async () => {
  const { ask, http } = await start();
  const held = [{ start: T0, len: 4, end: T0 + 240 }];
  const n10 = {
    load: held,
    ...Object.fromEntries(range(3, (id) => [`cpu${id}`, { flops: held }])),
  };
  expect(await ask('GET', '/api/debug/?selector=c:n10')).toEqual({ data: n10 });
  expect((await ask('GET', '/api/debug')).data.c.n10).toEqual(n10);
  await http.get('/api/debug?selector=c:none').expect(400);
});

it('/api/healthcheck finds what is missing, and what has been silent for over five steps', async () => {
  const { ask, clock, put } = await start();
  const check = async (nowSec, metrics) => {
    clock.nowMs = nowSec * 1000;
    const health = await ask('GET', '/api/healthcheck/', {
      cluster: 'c',
      nodes: ['n2', 'n10', 'none'],
      'metric-names': metrics,
    });
    return Object.values(health).map(({ State, HealthMetrics }) => `${State} ${HealthMetrics}`);
  };
  expect(await check(T0 + 480, ['flops', 'io'])).toEqual([
    'full {"missing":[],"degraded":[]}',
    'partial {"missing":["io"],"degraded":[]}',
    'failed {"missing":["flops","io"],"degraded":[]}',
  ]);
  for (const name of ['load', 'cpu0.flops', 'cpu1.flops']) put(`c.n2.${name}`, 1, T0 + 480);
  expect((await check(T0 + 481, ['flops', 'load'])).slice(0, 2)).toEqual([
    'partial {"missing":[],"degraded":["flops"]}',
    'failed {"missing":[],"degraded":["flops","load"]}',
  ]);
});

it('/api/write has no body with empty-write-answer, unless a line is refused', async () => {
  const { http } = await startApp({ 'http-api': { 'empty-write-answer': true } });
  await http.post('/api/write').send('m value=1').expect(200, '').expect('Content-Length', '0');
  expect((await http.post('/api/write').send('m').expect(400)).body.badLines).toBe(1);
});

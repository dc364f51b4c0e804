import { describe, expect, it } from 'vitest';
import { withDefaultLimits } from '../../src/base/limits.js';
import { holdArrays, holdObjects, MemoryMeter } from '../../src/base/memory-meter.js';
import { drive, waitFor } from '../../src/base/work.js';
import { Grid } from '../../src/query/grid.js';
import { CallBudget } from '../../src/site/read/call-budget.js';
import { BadMessage, pack } from '../../src/site/wire.js';
import { queryBody, serve } from '../support/app.js';
import { FakeDisk } from '../support/fake-disk.js';
import { LocalSite } from '../support/local-site.js';
import { range, T0 } from '../support/store.js';
import { fill as fillMinutes, minuteValue, openTiered, readersOf } from '../support/tiered.js';

const CONFIG = { schemes: [{ pattern: '*', retentions: '10s:1h', aggregation: 'sum' }] };
const PERIOD = { start: T0, end: T0 + 29 };

/** Each of the hosts `c.n0`, `c.n1` and so on has a `load` of its number, at three times. */
async function start({ hostCount = 12, config = CONFIG, ...layout } = {}) {
  const site = new LocalSite(config, { nowMs: (T0 + 100) * 1000 }, layout);
  const fill = (name, value) => {
    for (const offset of [0, 10, 20]) site.put(name, value, T0 + offset);
  };
  const hosts = range(hostCount, (host) => `n${host}`);
  for (const [value, host] of hosts.entries()) fill(`c.${host}.load`, value);
  const app = await serve(site.instances[0]);
  const { http } = app;
  return {
    ...app,
    site,
    fill,
    hosts,
    json: (target, points = 3) => http.post('/query').send(queryBody(T0, T0 + 29, points, target)),
    render: (target) => http.get('/graphite/render').query({ target, from: T0, until: T0 + 29 }),
    job: (nodes, metric = 'load') =>
      http.post('/api/query').send({
        cluster: 'c',
        from: T0,
        to: T0 + 30,
        queries: nodes.map((host) => ({ host, metric })),
      }),
    /** Leaves a single partition within reach, on an instance that is not the one asked. */
    keepOnly(name) {
      site.holders = site.holders.map((_, partition) => [
        partition === site.partitionOf(name) ? 'i1' : 'i2',
      ]);
      site.down.add('i2');
    },
  };
}

const valuesOf = ({ body }) => body.map(({ datapoints }) => datapoints.at(-1)[0]);

describe('with one partition left', () => {
  async function startWith(name) {
    const app = await start();
    app.keepOnly(name);
    app.site.instances[0].put('c.other.load', 1, T0);
    app.fill(name, 77);
    return app;
  }

  it.each([
    ['c.h.load', 'c.h.load', 'c.h.load'],
    ['c.h.load', 'c.h.lo*', 'c.h.lo*'],
    ['c.h.load', 'c.{h}.{load,other}', 'c.h.{load,other}'],
    ['c.h.load', 'scale(c.h.load, 1)', 'scale(c.h.load, 1)'],
    ['c.h.core0.load', 'c.h.load', 'c.h.core0.load'],
    ['c.h\\.example\\.org.load', 'c.h\\.example\\.org.load', 'c.h.example.org.load'],
    ['house.power', 'house.power', 'house.power'],
  ])('%s in it is read as %s, and in Graphite as %s', async (name, target, glob) => {
    const { json, render } = await startWith(name);
    expect(valuesOf(await json(target).expect(200))).toEqual([77]);
    expect(valuesOf(await render(glob).expect(200))).toEqual([77]);
  });

  it('its host is answered for the builder, ClusterCockpit, variables and the page', async () => {
    const { json, job, http } = await startWith('c.h.load');
    const payload = { cluster: 'c', host: 'h' };
    expect(valuesOf(await json({ target: 'load', editorMode: 'builder', payload }))).toEqual([77]);
    expect((await job(['h']).expect(200)).body.results[0][0].data).toEqual([77, 77, 77]);
    await http.post('/search').send({ target: 'metrics(c.h)' }).expect(200, ['load']);
    await http.post('/search').send({ target: 'c.h.*' }).expect(200, ['c.h.load']);
    await http
      .post('/metric-payload-options')
      .send({ name: 'level', metric: 'load', payload })
      .expect(200, []);
    expect((await http.get('/graphite/metrics/find?query=c.h.*')).body).toMatchObject([
      { text: 'load' },
    ]);
    expect((await http.get('/api/tree?path=c.h')).body.series.total).toBe(1);
    const { body: status } = await http.get('/api/status').expect(200);
    expect(status).not.toHaveProperty('series');
  });

  it.each(['c.h.load', 'house.power'])('a rule can still find and describe %s', async (name) => {
    const { querier } = await startWith(name);
    const segments = name.split('.');
    expect(await drive(querier.findInReach('{c.*.load,c.load,house.*}'))).toEqual([
      { kind: 'series', segments },
    ]);
    expect(await drive(querier.lookUp([segments]))).toEqual(['series']);
    expect(await drive(querier.describeActivity([segments], T0))).toMatchObject([
      { newestSec: T0 + 20 },
    ]);
    await expect(drive(querier.describeActivity([['c', 'load']], T0))).rejects.toThrow('is gone');
  });

  it('whatever needs another gets 503, which names it', async () => {
    const { json, render, job, http } = await startWith('c.h.load');
    const targets = [
      'c.load',
      'c.*.load',
      'c.n1.load',
      'c.{h,n1}.load',
      '{c.h,c.n1}.load',
      'sumSeries(c.*.load)',
      "seriesByTag('host=h')",
      'timeStack(c.load, "10s", 0, 2)',
      'applyByNode(c.h.load, 0, "%.load")',
    ];
    const requests = [
      ...targets.flatMap((target) => [() => json(target), () => render(target)]),
      () => json({ target: 'load', payload: { cluster: 'c', host: ['h', 'n1'] } }),
      () => job(['h', 'n1']),
      () => job([...range(3000, () => 'h'), 'n1']),
      () =>
        http.post(`/api/${T0}/${T0 + 30}/stats`).send({ selectors: [['c']], metrics: ['load'] }),
      () =>
        http
          .post('/api/healthcheck')
          .send({ cluster: 'c', nodes: ['n1'], 'metric-names': ['load'] }),
      ...['load', 'c.*', 'tag_values(host)'].map(
        (target) => () => http.post('/search').send({ target }),
      ),
      ...['/metrics', '/tag-keys'].map((path) => () => http.post(path).send({})),
      ...[
        '/graphite/metrics/find?query=c.*',
        '/graphite/tags',
        '/api/tree',
        '/api/find?text=load',
        '/api/c/peek',
        '/api/debug',
      ].map((path) => () => http.get(path)),
    ];
    for (const send of requests) {
      const { status, body, request } = await send();
      expect([status, body.message], `${request.url} ${JSON.stringify(request._data)}`).toEqual([
        503,
        expect.stringMatching(/^partition \d+ is gone$/),
      ]);
    }
  });
});

it("asks only the holder for one host's series", async () => {
  const { site, hosts, json, render, job } = await start({ count: 4 });
  const host = hosts.find((name) => site.holdersOf(`c.${name}.load`)[0].name === 'i2');
  const asked = () => site.calls.splice(0).map(({ instance, method }) => `${instance} ${method}`);
  await json(`c.${host}.load`).expect(200);
  expect(asked()).toEqual(['i2 read.select', 'i2 read.series']);
  await render(`c.${host}.load`).expect(200);
  expect(asked()).toEqual(['i2 read.select', 'i2 read.series']);
  await job([host]).expect(200);
  expect(asked()).toEqual(['i2 read.kind', 'i2 read.select', 'i2 read.series', 'i2 read.series']);
});

it("sends as many bytes for a cluster's total, however many hosts it has", async () => {
  const bytes = [];
  for (const hostCount of [20, 600]) {
    const { site, json } = await start({ hostCount });
    expect(valuesOf(await json('c.load'))).toEqual([(hostCount * (hostCount - 1)) / 2]);
    bytes.push(site.calls.reduce((sum, call) => sum + call.bytes, 0));
  }
  expect(bytes[1] - bytes[0]).toBeLessThan(10);
});

it('uses the totals that each holder has kept', async () => {
  const file = {
    metrics: { m: { frequency: 60, aggregation: 'sum' } },
    'retention-in-memory': '2h',
    'retention-on-disk': '30d',
  };
  const stores = await Promise.all(range(2, () => openTiered(new FakeDisk(), file)));
  const unused = [...stores];
  const site = new LocalSite(file, undefined, { count: 2, create: () => unused.shift() });
  const names = range(30, (host) => `c.n${host}.m`);
  const first = 1024 - ((T0 / 60) % 1024);
  let scanCount = 0;
  for (const [index, open] of stores.entries()) {
    await fillMinutes(
      open,
      names.filter((name) => site.holdersOf(name)[0].name === `i${index}`),
      first,
      first + 1200,
    );
    const { scanSamples } = open.tier;
    open.tier.scanSamples = (...args) => ++scanCount && scanSamples.apply(open.tier, args);
  }
  const { rows } = readersOf(site.instances[0].querier);
  const read = () => rows('c.m', T0 + 60 * first, T0 + 60 * (first + 1023), 60);
  const totals = range(1024, (minute) => 30 * minuteValue(first + minute));
  expect([await read(), scanCount]).toEqual([totals, 30]);
  expect([await read(), scanCount]).toEqual([totals, 30]);
});

it('reads many series in few round trips', async () => {
  const { site, hosts, json, job } = await start({ hostCount: 600, count: 2 });
  for (const target of [
    'c.*.load',
    'sumSeries(c.*.load)',
    'sortByMaxima(c.*.load)',
    { target: 'c.*.load', type: 'table' },
  ]) {
    await json(target).expect(200);
    expect(site.calls.splice(0).length, JSON.stringify(target)).toBeLessThan(20);
  }
  const { body } = await job(hosts);
  expect(body.results.map(([{ avg }]) => avg)).toEqual(range(600));
  expect(site.calls.length).toBeLessThan(30);
});

it('counts what it reads ahead, and keeps that small', async () => {
  const { querier } = await start({ hostCount: 300 });
  const meter = new MemoryMeter();
  const grid = new Grid({ start: T0, end: T0 + 99_999 }, 10, querier.limits);
  const [{ series }] = await drive(
    querier.select([{ selector: { pattern: 'c.*.load' }, period: PERIOD }]),
  );
  for (const one of series) await drive(meter.measure(querier.readRows(one, grid, 'avg')));
  expect(meter.peakBytes).toBeGreaterThan(10 * 8 * grid.rowCount);
  expect(meter.peakBytes).toBeLessThan(100 * 8 * grid.rowCount);
});

describe('after the series have been selected', () => {
  async function select(layout) {
    const app = await start(layout);
    const { querier } = app;
    const selections = ['c.load', 'c.*.load'].map((pattern) => ({
      selector: { pattern },
      period: PERIOD,
    }));
    const series = (await drive(querier.select(selections))).flatMap((result) => result.series);
    async function read() {
      const values = [];
      const grid = new Grid(PERIOD, 10, querier.limits);
      for (const one of series) values.push((await drive(querier.readRows(one, grid, 'avg')))[0]);
      return values;
    }
    return { ...app, read };
  }

  it.each(['i1', 'i2', 'i3'])('a replica answers for %s if that dies', async (name) => {
    const { site, read } = await select({ count: 4, replicas: 2 });
    site.down.add(name);
    expect(await read()).toEqual([66, ...range(12)]);
  });

  it('partitions can move, also away and back', async () => {
    const { site, fill, hosts, read } = await select();
    const move = (holders) => {
      for (const { store } of site.instances)
        for (const one of [...store.root.allSeries()]) store.drop(one);
      site.holders = holders;
      for (const [value, host] of hosts.entries()) fill(`c.${host}.load`, value);
    };
    move(site.holders);
    expect(await read()).toEqual([66, ...range(12)]);
    move(site.holders.map(() => ['i2']));
    expect(await read()).toEqual([66, ...range(12)]);
  });

  it('half a total is an error', async () => {
    const { site, read } = await select();
    site.down.add('i1');
    await expect(read()).rejects.toMatchObject({ code: 'ERR_UNAVAILABLE' });
  });

  it("ClusterCockpit's answer fails whole, and not in an entry", async () => {
    const { site, job, hosts } = await start();
    site.onCall = ({ method }) => method === 'read.series' && site.down.add('i1');
    await job(hosts).expect(503);
  });

  it('an answer that is under way is broken off', async () => {
    const { site, url } = await start({ hostCount: 400 });
    let count = 0;
    site.onCall = ({ method }) => method === 'read.series' && ++count > 2 && site.down.add('i1');
    const response = await fetch(
      `${url}/graphite/render?target=c.*.load&from=${T0 - 7000}&until=${T0 + 29}`,
    );
    expect(response.status).toBe(200);
    await expect(response.text()).rejects.toThrow('terminated');
  });
});

it('shows events and jobs only once this instance has caught up', async () => {
  const { site, http, json, render } = await start();
  const requests = [
    () => json('@events'),
    () => json('@jobs'),
    () => render('events("*")'),
    () => http.get('/graphite/events/get_data'),
    () => http.post('/search').send({ target: 'job_ids(c)' }),
  ];
  for (const send of requests) await send().expect(200);
  site.position = 1;
  site.reached.set('i0', 0);
  for (const send of requests) await send().expect(503);
});

it("repeats the barrier's warning in each protocol", async () => {
  const { site, json, render, job } = await start();
  site.warning = 'NATS is away';
  for (const answer of [json('c.load'), render('c.n1.load'), job(['n1'])]) {
    expect((await answer.expect(200)).text).toContain(site.warning);
  }
});

it('holds a request to limits.values across all shares', async () => {
  const { json } = await start({ config: { ...CONFIG, limits: { values: 300 } } });
  await json('c.n{0,1,2,3,4,5,6}.load').expect(200);
  expect((await json('c.*.load').expect(400)).body.message).toContain('limits.values');
});

it("checks another instance's questions", async () => {
  const { site } = await start();
  const share = { instance: 'i0', partitions: [0], position: 0 };
  const ask = (question) =>
    drive(site.instances[0].handlers.get('read.series')({ share, questions: [pack([question])] }));
  const address = { path: ['c', 'n0', 'load'], period: PERIOD };
  const grid = { period: { start: 0, end: 1e12 }, stepSec: 1, startSec: 0, rowCount: 1 };
  await expect(ask({ address, read: { kind: 'rows', grid, func: 'median' } })).rejects.toThrow(
    BadMessage,
  );
  await expect(ask({ address, read: { kind: 'rows', grid, func: 'avg' } })).rejects.toThrow(
    'limits.rows',
  );
});

describe("other instances' calls", () => {
  const limits = withDefaultLimits({ 'concurrent-queries': 1, 'queued-requests': 1 });

  it('take turns if they are large, and are turned away if too many wait', async () => {
    const budget = new CallBudget('a', limits, () => 0);
    const steps = [];
    let release;
    const released = new Promise((resolve) => (release = resolve));
    function* call(name, bytes, wait = Promise.resolve()) {
      holdArrays(bytes);
      yield;
      steps.push(name);
      yield* waitFor(wait);
    }
    const calls = [
      drive(budget.run(call('first', 2e6, released))),
      drive(budget.run(call('second', 2e6))),
    ];
    await expect(drive(budget.run(call('third', 2e6)))).rejects.toThrow('limits.queued-requests');
    await drive(budget.run(call('small', 1000)));
    expect(steps).toEqual(['first', 'small']);
    release();
    await Promise.all(calls);
    await drive(budget.run(call('last', 2e6)));
    expect(steps).toEqual(['first', 'small', 'second', 'last']);
  });

  it('end when they take too much memory or time', async () => {
    let nowMs = 0;
    const budget = new CallBudget('a', limits, () => nowMs, 5000);
    function* endless(step) {
      for (;;) yield void step();
    }
    await expect(drive(budget.run(endless(() => holdObjects(100))))).rejects.toThrow(
      'limits.requests',
    );
    await expect(drive(budget.run(endless(() => (nowMs += 1000))))).rejects.toThrow(
      'limits.query-timeout',
    );
  });
});

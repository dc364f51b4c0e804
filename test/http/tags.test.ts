import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parseName } from '../../src/ingest/carbon/parse-name.js';
import { PointAddresses } from '../../src/ingest/point-addresses.js';
import { HOT, startAlerting } from '../support/alerts.js';
import { startApp } from '../support/app.js';
import { range, T0 } from '../support/store.js';

const namesOf = ({ body }) => body.map(({ target }) => target);

describe('against answers that were recorded from graphite-web 1.1.8', () => {
  const file = new URL('../fixtures/graphite/tags.json', import.meta.url);
  const { series, targets, lists } = JSON.parse(readFileSync(file, 'utf8'));

  /** Each series lies where Carbon's input puts it. */
  async function start() {
    const app = await startApp({ schemes: [{ pattern: '*', retentions: '10s:1h' }] });
    for (const [name, values] of Object.entries(series)) {
      const address = new PointAddresses(parseName(name), undefined, app.appender).of('value');
      const samples = values.map((value, n) => ({ timeSec: T0 + 10 * n, value: value ?? NaN }));
      app.batch.appendSeries(address, samples, app.clock.nowMs);
    }
    return app;
  }

  it('the functions give the same names and values, in both protocols', async () => {
    const { http, query } = await start();
    const sorted = (list) => list.map((one) => JSON.stringify(one)).sort();
    for (const [target, answer] of Object.entries(targets)) {
      const rendered = await http
        .get('/graphite/render')
        .query({ target, from: T0, until: T0 + 20 });
      for (const { body } of [rendered, await query(T0, T0 + 20, 100, target)]) {
        const found = body.map(({ target, datapoints }) => [
          target,
          datapoints.map(([value]) => value),
        ]);
        expect(sorted(found), target).toEqual(sorted(answer));
      }
    }
  });

  it("the routes give the same, but for Ringtree's own tags and the ids of Graphite's tables", async () => {
    const { http } = await start();
    const isShared = (entry) => !['metric', 'type'].includes(entry.tag ?? entry);
    const withoutIds = (key, value) => (key === 'id' ? undefined : value);
    for (const [route, answer] of Object.entries(lists)) {
      const { body } = await http.get(`/graphite/tags${route}`).expect(200);
      const expected = JSON.parse(JSON.stringify(answer, withoutIds));
      expect(Array.isArray(body) ? body.filter(isShared) : body, route).toEqual(expected);
    }
  });
});

async function start(file = {}) {
  const app = await startApp(file);
  const keys = [
    'load,cluster=c,host=n10',
    'load,cluster=c,host=n2',
    'load,cluster=c,host=a.org',
    'load,cluster=c,host=web\\ (a)',
    'load,cluster=c,host=n2,type=core,type-id=0',
    'reads,cluster=d,host=n2,name=sda',
    'house.heat',
  ];
  app.send(keys.map((key) => `${key} value=1 ${T0}`).join('\n'));
  const tags = async (route, query?) =>
    (
      await app.http
        .get(`/graphite/tags${route}`)
        .query(query ?? {})
        .expect(200)
    ).body;
  return { ...app, tags };
}

it('seriesByTag gives stored series in the order of their paths', async () => {
  const { query, tags } = await start();
  const [n2, core, disk] = ['c.n2.load', 'c.n2.core0.load', 'd.n2.name=sda.reads'];
  const [org, web] = ['c.a\\.org.load', 'c.web \\(a\\).load'];
  for (const [expressions, paths] of [
    [['metric=load'], [org, core, n2, 'c.n10.load', web]],
    [
      [' host = n2 ', 'type=node'],
      [n2, disk],
    ],
    [['name=c.n2.load'], [n2]],
    [['name=~c\\.n2\\.'], [core, n2]],
    [['name=sda'], [disk]],
    [['name=reads'], [disk]],
    [['name=house.heat'], ['house.heat']],
    [['metric=~.', 'cluster='], ['house.heat']],
    // These are the forms in which Grafana's variables arrive.
    [['host={a.org,web (a)}'], [org, web]],
    [['host=~{a.org,web (a)}'], [org, web]],
    [['host=(a\\.org|web \\(a\\))'], [org, web]],
    [['host=a\\.org'], [org]],
    [
      ['metric=load', 'host!={n2,n10}'],
      [org, web],
    ],
  ]) {
    const target = `seriesByTag(${expressions.map((one) => `'${one}'`)})`;
    expect(namesOf(await query(T0, T0, 1, target)), target).toEqual(paths);
    expect(await tags('/findSeries', { expr: expressions }), target).toEqual(paths);
  }
});

it("ad hoc filters and a payload's levels narrow seriesByTag, and add no roll-up", async () => {
  const { query } = await start();
  const names = async (payload) =>
    namesOf(await query(T0, T0, 1, { target: "seriesByTag('host=n2')", payload }));
  expect(await names({ filters: [{ key: 'type', operator: '=', value: 'core' }] })).toEqual([
    'c.n2.core0.load',
  ]);
  expect(await names({ cluster: 'd' })).toEqual(['d.n2.name=sda.reads']);
});

it('takes the All of 2,000 hosts, and follows a function that reads another time', async () => {
  const { query } = await start();
  const target = `timeShift(seriesByTag('host={${range(2000, (n) => `n${n + 3}`)}}'), '1h')`;
  const { body } = await query(T0 + 3600, T0 + 3600, 1, target).expect(200);
  expect(body).toMatchObject([{ datapoints: [[1, (T0 + 3600) * 1000]] }]);
});

it("seriesByTag gives no series until Grafana's editor has a value for it", async () => {
  const { query } = await start();
  await query(T0, T0, 1, "seriesByTag('')", "seriesByTag('host=')").expect(200, []);
});

it.each([
  ["seriesByTag('host')", 'is not one of tag=value'],
  ["seriesByTag('=a')", 'is not one of tag=value'],
  ["seriesByTag('host=~(')", 'is not a regular expression'],
  ["seriesByTag('host!=a', 'type=~.*')", 'add an expression that needs a value'],
  ['seriesByTag(a.b)', 'a tag expression in quotes'],
  [`seriesByTag(${range(33, () => "'a=b'")})`, 'limits.filters is 32'],
  ["groupByTags(a.b, 'sum')", 'tags is missing'],
])('%s is refused', async (target, message) => {
  const { body } = await (await start()).query(T0, T0, 1, target).expect(400);
  expect(body.message).toContain(message);
});

it("the routes know Ringtree's own tags", async () => {
  const { tags, http } = await start();
  const all = ['cluster', 'host', 'metric', 'name', 'type', 'type-id'];
  expect(await tags('/autoComplete/tags')).toEqual(all);
  expect(await tags('/autoComplete/tags', { expr: 'metric=heat' })).toEqual(['name']);
  expect(await tags('/autoComplete/values', { tag: 'type', expr: 'host=n2' })).toEqual([
    'core',
    'node',
  ]);
  expect(await tags('/autoComplete/values', { tag: 'name', expr: 'cluster=d' })).toEqual([
    'sda',
    'd.n2.name=sda.reads',
  ]);
  expect(await tags('/autoComplete/values', { tag: 'name', valuePrefix: 'c.n1' })).toEqual([
    'c.n10.load',
  ]);
  expect((await tags('/metric', { filter: 'l' })).values).toEqual([{ value: 'load', count: 5 }]);
  expect((await tags('/name', { filter: 'house' })).values).toEqual([
    { value: 'house.heat', count: 1 },
  ]);
  await http
    .post('/graphite/tags/autoComplete/values')
    .send('tag=metric&expr=host%3Dn2')
    .expect(200, ['load', 'reads']);
  for (const route of [
    'autoComplete/values',
    'autoComplete/tags?limit=x',
    'findSeries',
    'host?filter=(',
  ]) {
    await http.get(`/graphite/tags/${route}`).expect(400);
  }
});

it('a list that limits.listed-series cuts says so, unless the client asked for no more', async () => {
  const { http } = await start({ limits: { 'listed-series': 2 } });
  const ask = (limit) =>
    http
      .get('/graphite/tags/autoComplete/values')
      .query({ tag: 'host', limit })
      .expect(200, ['a.org', 'n2']);
  expect((await ask(3)).headers['ringtree-cut-at']).toBe('limits.listed-series=2');
  expect((await ask(2)).headers['ringtree-cut-at']).toBeUndefined();
});

it('rules select and group by tags, and find the hosts that come later', async () => {
  const { round, active } = await startAlerting({
    alerts: [
      { ...HOT, path: "seriesByTag('metric=load', 'host=~n')" },
      {
        ...HOT,
        id: 'total',
        path: "groupByTags(seriesByTag('metric=load'), 'sum', 'cluster')",
        params: [20],
      },
    ],
  });
  round({ n1: 1, other: 9 });
  expect(await active()).toEqual([]);
  round({ n1: 1, other: 9, n2: 12 });
  expect(await active()).toMatchObject([
    { id: 'hot', path: 'c.n2.load', value: 12 },
    { id: 'total', path: 'load;cluster=c', value: 22 },
  ]);
});

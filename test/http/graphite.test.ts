import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { FUNCTION_LIST } from '../../src/http/graphite/functions.js';
import { FUNCTION_NAMES } from '../../src/query/expressions/table.js';
import { HOT, startAlerting } from '../support/alerts.js';
import { startApp } from '../support/app.js';
import { toDataFrame } from '../support/grafana.js';
import { range, T0 } from '../support/store.js';

const NAMES = [
  'n2',
  'web-1.a',
  'a b',
  'disk (0)',
  'cpu[1]',
  'x(1).y',
  'a,b',
  'c++ & 100%',
  'Küche',
  '<b>',
  "'q",
  '*',
  'open(',
];

async function start(file?) {
  const app = await startApp(file, { nowMs: (T0 + 60) * 1000 });
  const post = async (path, body) => {
    const answer = await app.post(`/graphite${path}`, body);
    return Object.assign(await answer.json(), answer.ok ? {} : { code: answer.status });
  };
  return {
    ...app,
    post,
    /** As Grafana's browser code sends it. */
    render: (target, more = { from: '-1min', until: 'now' }) =>
      post(
        '/render',
        new URLSearchParams({
          target: `aliasSub(${target}, "(^.*$)", "\\1 A")`,
          format: 'json',
          maxDataPoints: 500,
          ...more,
        }),
      ),
    find: (query) => post('/metrics/find?from=-6h&until=now', `query=${query}`),
    fillNames() {
      for (const [value, name] of NAMES.entries()) {
        app.store.writeAt({ path: ['c', name, 'load'] }, { timeSec: T0, value }, app.clock.nowMs);
      }
    },
  };
}

describe('/render', () => {
  it("passes Grafana's health check", async () => {
    const [line] = await (await start()).render('constantLine(100)', {});
    const nowSec = T0 + 60;
    expect(line).toEqual({
      target: '100.0 A',
      tags: { name: '100.0' },
      datapoints: [86_400, 43_200, 0].map((ago) => [100, nowSec - ago]),
    });
  });

  it('answers repeated targets in their order, by GET and by POST, as frames', async () => {
    const { send, http, post } = await start();
    send(`m,cluster=c,host=h value=4.7855 ${T0}\nm,cluster=c,host=h value=2 ${T0 + 10}`);
    const form = `target=scale(c.h.m,2)&target=&target=gone&target=c.*.m&from=${T0}&until=${T0 + 20}`;
    const { body } = await http.get(`/graphite/render?${form}`).expect(200);
    expect(body[1]).toEqual({
      target: 'c.h.m',
      tags: { cluster: 'c', host: 'h', metric: 'm', name: 'c.h.m' },
      datapoints: [
        [4.7855, T0],
        [2, T0 + 10],
        [null, T0 + 20],
      ],
    });
    expect(body.map((series) => toDataFrame(series).fields[1].values[0])).toEqual([9.571, 4.7855]);
    for (const sent of [form, `\ufeff${form}\r\n`, Buffer.from(`\ufeff${form}`, 'utf16le')]) {
      expect(await post('/render', sent)).toEqual(body);
    }
    expect((await post('/render', `${form}&noNullPoints=true`))[1].datapoints).toHaveLength(2);
    expect((await post('/render', `${form}&maxDataPoints=1`))[1].datapoints).toEqual([
      [3.39275, T0],
    ]);
  });

  it.each([
    ['-5min', T0 - 240],
    ['-6h', T0 + 60 - 21_600],
    ['-1mon', T0 + 60 - 30 * 86_400],
    ['now-1h30m', T0 + 60 - 5400],
    [' -2 Days ', T0 + 60 - 2 * 86_400],
    ['yesterday', T0 - 86_400],
    ['20231114', T0 - 86_400],
    ['23:30_20231114', T0 - 1800],
    ['2023-11-14T23:00:00Z', T0 - 3600],
    ['1700000000', 1_700_000_000],
  ])('reads from=%j', async (from, expected) => {
    const [line] = await (await start()).render('constantLine(1)', { from });
    expect(line.datapoints[0][1]).toBe(expected);
  });

  it.each([
    ['from=soon', /from is "soon", which is not a time/],
    ['from=20230231', /not a time/],
    ['from=now&until=-1h', /swap them/],
    ['format=png', /use one of json, csv, raw/],
    ['tz=Mars/Olympus', /"Mars\/Olympus" is not a time zone/],
    ['format=csv&target=scale(a)', /factor is missing/],
    ['from=25:00_today', /not a time/],
    ['maxDataPoints=many', /maxDataPoints is "many"/],
    ['target=scale(a.b', /position 10 .*the target ends/],
    ['target=%ff', /not UTF-8/],
    ['{"target": "a"}', /not a form/],
    [`target=${'x'.repeat(2000)}`, /limits.target/],
    [`x=${'x'.repeat(6000)}`, /limits.json-body/],
  ])('refuses a bad form (%#)', async (form, message) => {
    const { post } = await start({ limits: { target: 1024, 'json-body': 5000 } });
    expect((await post('/render', form)).message).toMatch(message);
  });
});

it('takes a variable\'s "All" over 2,000 hosts in a URL and in an alias', async () => {
  const { put, http } = await start();
  const hosts = range(2000, (n) => `node${n}.cluster.example.org`);
  put('c.node1999\\.cluster\\.example\\.org.load', 1, T0);
  const target = `alias(sumSeries(c.{${hosts}}.load), 'load of {${hosts.slice(1000)}}')`;
  const { body } = await http.get('/graphite/render').query({ target, from: T0 }).expect(200);
  expect(body[0].target).toMatch(/^load of \{node1000\..{900,1000}….*node1999[a-z.]+\}$/);
  expect(body[0].datapoints[0]).toEqual([1, T0]);
  await http
    .get('/graphite/events/get_data')
    .query({ tags: `{${hosts}}` })
    .expect(200, []);
});

describe("Ringtree's own functions", () => {
  const LINES = [1, 3].map((n) => `power,cluster=c,host=n${n},unit=W value=${n} ${T0}`).join('\n');

  it('rollUp says how the roll-ups within it combine, and the innermost decides', async () => {
    const { send, render } = await start();
    send(LINES);
    const first = async (target) => (await render(target))[0].datapoints[0][0];
    expect((await render('c.power')).message).toMatch(/aggregation is null.*rollUp/);
    expect(await first('rollUp(c.power)')).toBe(2);
    expect(await first("rollUp(scale(c.power, 10), 'sum')")).toBe(40);
    expect(await first("rollUp(diffSeries(c.power, rollUp(c.power, 'avg')), 'sum')")).toBe(2);
  });

  it("withUnit alone sends a unit, as Grafana's id", async () => {
    const { send, render, query } = await start();
    send(LINES);
    expect((await render('c.n1.power'))[0]).not.toHaveProperty('unit');
    const [line] = await render('withUnit(c.n1.power)');
    expect(toDataFrame(line).fields[1].config.unit).toBe('watt');
    const { body } = await query(T0, T0, 1, 'c.n1.power', 'withUnit(c.n1.power)');
    expect(body.map(({ unit }) => unit)).toEqual(['W', 'watt']);
  });
});

describe('/render as text', () => {
  async function renderAs(format, name, more = {}) {
    const { put, http } = await start();
    put('a', 0.1, T0);
    put('a', -2, T0 + 10);
    const target = `alias(a, '${name}')`;
    return http
      .get('/graphite/render')
      .query({ target, format, from: T0, until: T0 + 20, ...more });
  }

  it('has its own type, and can leave nulls out of CSV', async () => {
    const csv = await renderAs('CSV', 'Küche', { noNullPoints: true });
    expect(csv.headers['content-type']).toBe('text/csv; charset=utf-8');
    expect(csv.text).toBe('Küche,2023-11-15 00:00:00,0.1\r\nKüche,2023-11-15 00:00:10,-2\r\n');
    const raw = await renderAs(undefined, 'a\r\nb', { rawData: true });
    expect(raw.headers['content-type']).toBe('text/plain; charset=utf-8');
    expect(raw.text).toBe(`a  b,${T0},${T0 + 30},10|0.1,-2,None\n`);
  });

  it.each([
    ['=1+1', "'=1+1"],
    [' @SUM(A1)', "' @SUM(A1)"],
    ['-x', "'-x"],
    ['a;+b', `"a;'+b"`],
    ['\t=b', `"\t'=b"`],
    ['say "a",\nb', '"say ""a"",\nb"'],
    ['web-1=a', 'web-1=a'],
  ])('keeps the name %j text in a CSV cell', async (name, cell) => {
    expect((await renderAs('csv', name)).text.split(',2023')[0]).toBe(cell);
  });

  it('streams a long answer whole', async () => {
    const ask = async (format) =>
      (await renderAs(format, '', { target: "time('t',1)", until: T0 + 19_999 })).text;
    const times = range(20_000, (n) => T0 + n);
    expect(await ask('raw')).toBe(`t,${T0},${T0 + 20_000},1|${times}\n`);
    expect((await ask('csv')).match(/\d+(?=\r)/g).join()).toBe(times.join());
  });
});

describe('/metrics/find', () => {
  it('lists levels and then metrics, each name once, in natural order', async () => {
    const { put, find, http } = await start();
    for (const path of ['c.n10.load', 'c.n2.load', 'c.n2.core.load', 'c.n2.core', 'd.n2.x'])
      put(path, 1, T0);
    const level = { expandable: 1, leaf: 0, allowChildren: 1 };
    const leaf = { expandable: 0, leaf: 1, allowChildren: 0 };
    expect(await find('*.*')).toEqual([
      { text: 'n2', id: 'c.n2', ...level },
      { text: 'n10', id: 'c.n10', ...level },
    ]);
    expect(
      (await http.get('/graphite/metrics/find').query({ query: 'c.{n2,n10}.*' })).body,
    ).toMatchObject([
      { text: 'core', ...level },
      { text: 'core', ...leaf },
      { text: 'load', ...leaf },
    ]);
    const expand = async (more) =>
      (await http.get(`/graphite/metrics/expand?query=c.*.*&query=d.*${more}`)).body.results;
    expect(await expand('')).toEqual(['c.n2.core', 'c.n2.load', 'c.n10.load', 'd.n2']);
    expect(await expand('&leavesOnly=1')).toHaveLength(3);
  });

  it('lists roll-ups as a person types, but not among the hosts of a variable', async () => {
    const { put, find } = await start();
    for (const path of ['c.pow1.s0.power', 'c.n2.s0.power', 'c.n2.load']) put(path, 1, T0);
    const texts = async (query) => (await find(query)).map(({ text }) => text);
    expect(await find('c.*pow*')).toMatchObject([
      { text: 'pow1', leaf: 0 },
      { text: 'power', id: 'c.power', leaf: 1 },
    ]);
    expect(await texts('c.*.*o*')).toEqual(['load', 'power']);
    expect(await texts('c.*')).toEqual(['n2', 'pow1']);
    expect(await texts('c.pow*')).toEqual(['pow1']);
    expect(await texts('*pow*')).toEqual([]);
  });

  it("answers a variable's call with its names", async () => {
    const { fillNames, put, find } = await start();
    fillNames();
    put('c.n2.s0.power', 1, T0);
    const texts = async (query) => (await find(query)).map(({ text }) => text);
    expect(await texts('levels(c.n2.*)')).toEqual(['s0']);
    expect(await texts('stored(c.{web-1.a,disk (0)}.*)')).toEqual(['load']);
    expect(await texts('metrics(c)')).toEqual(['load', 'power']);
    expect(await texts('levels(c.*)')).toEqual(await texts('c.*'));
  });

  it('gives texts and ids that lead back to their series, alone and in a variable of all', async () => {
    const { fillNames, find, render, post } = await start();
    fillNames();
    const nodes = await find('c.*');
    expect(nodes.map(({ text }) => text)).toEqual(
      expect.arrayContaining(['web-1.a', 'a b', 'disk (0)', 'cpu[1]', 'c++ & 100%']),
    );
    const seen = new Set();
    for (const { text, id } of nodes) {
      const lines = await render(`aliasByNode(c.${text}.load, 1)`);
      expect(
        lines.map(({ target }) => target),
        text,
      ).toEqual([`${NAMES[lines[0].datapoints[0][0]]} A`]);
      expect(await render(`aliasByNode(${id}.load, 1)`)).toEqual(lines);
      expect(await find(`c.${text}.*`), text).toMatchObject([{ text: 'load' }]);
      expect(
        await post('/metrics/find', new URLSearchParams({ query: `c.${text}.*` })),
      ).toHaveLength(1);
      seen.add(lines[0].target);
    }
    expect(seen.size).toBe(NAMES.length);
    expect(await render(`c.{${nodes.map(({ text }) => text)}}.load`)).toHaveLength(NAMES.length);
    expect(await render('c.n[0-3].load')).toHaveLength(1);
  });
});

it('alerts are events when they fire and when they end, with names as text', async () => {
  const app = await startAlerting({ alerts: [HOT] });
  for (const [n1, other] of [
    [1, 1],
    [7, 1],
    [9, 8],
    [1, 8],
  ])
    app.round({ n1, '<img src=x>': other });
  const events = async (query) =>
    (await app.http.get(`/graphite/events/get_data?${query}`).expect(200)).body;
  const tags = ['danger', 'hot', 'c', 'n1'];
  expect(await events('from=-6h&until=now')).toEqual([
    {
      when: T0 + 20,
      what: 'hot: c.n1.load',
      data: expect.stringContaining('above 5'),
      tags: [...tags, 'firing'],
    },
    expect.objectContaining({ when: T0 + 30, what: 'hot: c.&lt;img src=x&gt;.load' }),
    {
      when: T0 + 40,
      what: 'Ended: hot: c.n1.load',
      data: expect.stringContaining('9'),
      tags: [...tags, 'ok'],
    },
  ]);
  const times = async (query) => (await events(query)).map(({ when }) => when - T0);
  expect(await times('tags=n1%20firing')).toEqual([20]);
  expect(await times('tags={n1,n2}')).toEqual([20, 40]);
  expect(await times('tags=ok+nothing&set=union')).toEqual([40]);
  expect(await times('tags=warning')).toEqual([]);
  expect(await times(`from=${T0 + 25}&until=${T0 + 35}`)).toEqual([30]);
});

it("/functions has Graphite's parameters, and the manual lists each function as it does", async () => {
  const { http } = await start();
  const { body } = await http.get('/graphite/functions').expect(200);
  expect(body.keepLastValue).toMatchObject({
    name: 'keepLastValue',
    group: 'Transform',
    params: [
      { name: 'seriesList', type: 'seriesList', required: true },
      { name: 'limit', type: 'intOrInf', default: 'INF' },
    ],
  });
  await http.get('/graphite/version').expect(200, '1.1.8');
  await http.get('/graphite/tags/autoComplete/tags').expect(200, []);

  const rows = FUNCTION_NAMES.map((name) => FUNCTION_LIST[name]).map(
    (entry) => `| ${entry.group} | \`${entry.function}\` | ${entry.description} |`,
  );
  const table = ['| Group | Function | What it gives |', '| --- | --- | --- |', ...rows].join('\n');
  // `npm test -- graphite --update` writes the table into the manual.
  const file = new URL('../../docs/functions.md', import.meta.url);
  const manual = readFileSync(file, 'utf8').replace(/^\| Group .*(\n\|.*)*/m, () => table);
  await expect(manual).toMatchFileSnapshot('../../docs/functions.md');
  const readme = readFileSync(new URL('../../README.md', import.meta.url), 'utf8');
  expect(readme).toContain(` ${FUNCTION_NAMES.length} functions`);
});

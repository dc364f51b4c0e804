import { describe, expect, it } from 'vitest';
import { HOT, startAlerting } from '../support/alerts.js';
import { rowsOf, toDataFrame } from '../support/grafana.js';
import { range, T0 } from '../support/store.js';
import { pass } from '../support/time.js';

const ms = (offsetSec) => (T0 + offsetSec) * 1000;

describe('an episode', () => {
  async function start() {
    const app = await startAlerting({ alerts: [HOT] });
    for (const n1 of [1, 7, 9.5, 6, 1, 8]) app.round({ n1 });
    pass(3);
    return app;
  }
  const tags = ['danger', 'hot', 'c', 'n1'];
  const title = 'hot: c.n1.load';
  const EPISODES = [
    { time: ms(20), timeEnd: ms(50), title, text: expect.stringMatching(/above 5.* 9\.5/), tags },
    { time: ms(60), timeEnd: ms(63), title, text: expect.stringMatching(/above 5.* 8/), tags },
  ];

  it('is one region from /annotations, with the annotation echoed', async () => {
    const annotation = { name: 'Alerts', enable: true, iconColor: 'red', query: '' };
    const { body } = await (
      await start()
    ).http
      .post('/annotations')
      .send({ range: { from: 'now-1h', to: 'now' }, annotation });
    expect(body).toEqual(EPISODES.map((episode) => ({ ...episode, annotation, isRegion: true })));
  });

  it('is one row of the frame from /query, beside other targets', async () => {
    const targets = ['c.n1.load', { refId: 'Anno', target: ' @Alerts ', payload: '' }];
    const { body } = await (await start()).query(T0, T0 + 100, 100, ...targets);
    const { refId, fields } = toDataFrame(body[1]);
    expect([body.length, refId]).toEqual([2, 'Anno']);
    expect(fields.slice(0, 2)).toMatchObject([{ type: 'time' }, { type: 'time' }]);
    const plain = { level: 'danger', rule: 'hot', path: 'c.n1.load', cluster: 'c', host: 'n1' };
    expect(rowsOf(body[1])).toEqual([
      { ...EPISODES[0], ...plain, id: 'ringtree-1', state: 'ok', value: 1, worst: 9.5 },
      { ...EPISODES[1], ...plain, id: 'ringtree-2', state: 'firing', value: 8, worst: 8 },
    ]);
  });

  it.each([
    [0, 19, []],
    [0, 20, [20]],
    [30, 31, [20]],
    [50, 59, [20]],
    [51, 59, []],
    [50, 60, [20, 60]],
    [63, 500, [60]],
    [64, 500, []],
  ])('is in the range from %d to %d s if it starts at %j', async (from, to, starts) => {
    const found = await (await start()).annotations('', T0 + from, T0 + to);
    expect(found.map(({ time }) => time)).toEqual(starts.map(ms));
  });
});

it.each([
  ['isBelow', [5], [3, 1, 2], 'The last is below 5; the worst value was 1.'],
  ['outRange', [0, 5], [7, -3, 6], 'The last is outside 0 to 5; the worst value was -3.'],
  ['inRange', [0, 8], [1, 5, 7], 'The last is between 0 and 8; the worst value was 5.'],
  [
    'isEqual',
    [2],
    [2, null],
    'The last is equal to 2; the worst value was 2. There is no data now.',
  ],
  ['noValue', [], [1, null], 'The series is without a value.'],
])('the text for %s gives the worst value', async (type, params, values, text) => {
  const { round, annotations } = await startAlerting({ alerts: [{ ...HOT, type, params }] });
  for (const n1 of values) round(n1 === null ? {} : { n1 });
  expect(await annotations('')).toMatchObject([{ text }]);
});

it('a frame without episodes still has typed columns', async () => {
  const { body } = await (await startAlerting({})).query(T0, T0 + 1, 1, '@alerts');
  expect(toDataFrame(body[0])).toMatchObject({ length: 0, fields: { 0: { type: 'time' } } });
});

it('names are escaped where Grafana shows HTML, and nowhere else', async () => {
  const { round, query, annotations } = await startAlerting({
    alerts: [{ ...HOT, id: `"a"&'b'` }],
  });
  round({ '<b>x</b>': 9 });
  const expected = {
    title: '&quot;a&quot;&amp;&#39;b&#39;: c.&lt;b&gt;x&lt;/b&gt;.load',
    tags: ['danger', `"a"&'b'`, 'c', '<b>x</b>'],
  };
  expect(await annotations('')).toMatchObject([expected]);
  const { body } = await query(T0, T0 + 10, 1, '@alerts');
  expect(rowsOf(body[0])).toMatchObject([{ ...expected, host: '<b>x</b>' }]);
});

it('a series named @alerts can still be read by its printed path', async () => {
  const { put, search, query } = await startAlerting({});
  put('@alerts', 4, T0);
  const [path] = await search('*');
  expect((await query(T0, T0, 1, path)).body).toMatchObject([{ datapoints: [[4, ms(0)]] }]);
});

describe('filters', () => {
  async function start() {
    const warm = { ...HOT, id: 'disk.warm', level: 'warning', path: 'c.n1.load' };
    const app = await startAlerting({ alerts: [HOT, warm] });
    app.round({ n1: 9, 'web-1': 9, 'web-1.a': 9, 'b/c': 9, 'Küche 2': 9 });
    return app;
  }
  const ALL = ['Küche 2', 'b/c', 'n1', 'web-1', 'web-1.a', 'n1 warm'];
  const nameOf = ({ tags }) => tags[3] + (tags[0] === 'warning' ? ' warm' : '');

  it.each([
    ['', ALL],
    ['level=warning', ['n1 warm']],
    ['level=danger id=hot path=c.n1.*', ['n1']],
    ['  LEVEL = (warning|other)\r\n path="c.n1" ', ['n1 warm']],
    ['level=warning,danger, host=n1', ['n1', 'n1 warm']],
    ['id=disk.warm', ['n1 warm']],
    ['id=disk\\.warm', ['n1 warm']],
    ['host=b/c host=web-1', ['b/c', 'web-1']],
    ['cluster=c state=firing', ALL],
    ['state=ok', []],
    ['path=c', ALL],
    ['path=c.n1.load', ['n1', 'n1 warm']],
    ['path=c.n1.load.more', []],
    ['path=c.n', []],
    ['path=c.web-1.*', ['web-1']],
    ['path=c.web-1\\.a.*', ['web-1.a']],
    ['path=c.web-1.a.*', ['web-1.a']],
    ['path=c.(web-1\\.a|b\\/c).*', ['b/c', 'web-1.a']],
    ['path=c.{web-1.a,b/c}.*', ['b/c', 'web-1.a']],
    ['path=c.Ku\u0308che 2.* level=danger', ['Küche 2']],
    ['path=c..*.*', ALL],
    ['path=c.().*', []],
    ['path=c.{n1', []],
    ['pa', []],
  ])('%j selects %j on both routes', async (filters, expected) => {
    const { annotations, query } = await start();
    expect((await annotations(filters)).map(nameOf)).toEqual(expected);
    expect((await annotations(`@alerts ${filters}`)).map(nameOf)).toEqual(expected);
    const { body } = await query(T0, T0 + 10, 1, `@alerts ${filters}`);
    expect(rowsOf(body[0]).map(nameOf)).toEqual(expected);
  });

  it.each([
    ['severity=danger', '"severity" is not a known filter; use one of level, id, path'],
    ['state=pending', '/api/alerts lists those'],
    ['danger', '"danger" is not a filter; write key=value'],
    ['id=a '.repeat(40), 'limits.filters is 32'],
  ])('%j is refused', async (filters, message) => {
    const { body } = await (await start()).query(T0, T0 + 1, 1, `@alerts ${filters}`).expect(400);
    expect(body.message).toContain(message);
  });
});

it('the history forgets the episodes that ended first, and never one that fires', async () => {
  const { round, annotations, alerts } = await startAlerting({
    alerts: [HOT],
    limits: { 'alert-history': 2 },
  });
  for (const tick of range(8)) round({ a: 9, b: 9, d: 9, flaps: tick % 2 ? 1 : 9 });
  const found = (await annotations('')).map(({ tags, time }) => `${tags[3]} ${time / 1000 - T0}`);
  expect(found).toEqual(['a 10', 'b 10', 'd 10', 'flaps 50', 'flaps 70']);
  expect(alerts.history.evictedCount).toBe(2);
});

it('a storm is cut to the newest, and an annotation says so', async () => {
  const { round, annotations, query } = await startAlerting({
    alerts: [HOT],
    limits: { annotations: 2 },
  });
  for (const host of range(5)) round({ [host]: 9 });
  const expected = [
    { time: ms(40), text: expect.stringMatching(/newest 2 of 5 .*limits\.annotations/) },
    { title: 'hot: c.3.load' },
    { title: 'hot: c.4.load' },
  ];
  expect(await annotations('')).toMatchObject(expected);
  expect(rowsOf((await query(T0, T0 + 99, 1, '@alerts')).body[0])).toMatchObject(expected);
  expect(await annotations('host={0,1}')).toHaveLength(2);
});

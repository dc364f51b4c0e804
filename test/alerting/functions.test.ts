import { expect, it } from 'vitest';
import { resolveConfig } from '../../src/config/config.js';
import { Alerting, AlertQuery, BasicCondition, Database } from '../../src/index.js';
import { HOT, startAlerting } from '../support/alerts.js';
import { fakeTime, pass } from '../support/time.js';

const rule = (path, more = {}) => ({ alerts: [{ ...HOT, path, ...more }] });

it('a rule on a rate fires for each host by itself, with its tags, and ends', async () => {
  const app = await startAlerting(rule('perSecond(c.*.load)', { period: null }));
  app.round({ a: 0, b: 0 });
  app.round({ a: 10, b: 100 });
  expect(await app.active()).toMatchObject([
    { path: 'perSecond(c.b.load)', state: 'firing', value: 10 },
  ]);
  for (const query of ['host=b', 'path=c.b']) expect(await app.annotations(query)).toHaveLength(1);
  expect(await app.annotations('path=c.a')).toEqual([]);
  app.round({ a: 20, b: 110 });
  expect(await app.active()).toEqual([]);
});

it('a combination stays one episode while hosts come', async () => {
  const app = await startAlerting(rule('sumSeries(scale(c.*.load, 2))'));
  app.round({ a: 4 });
  app.round({ a: 4, b: 1 });
  expect(await app.active()).toMatchObject([{ path: 'sumSeries(scale(c.*.load, 2))', value: 10 }]);
  expect(await app.annotations('')).toHaveLength(1);
});

it('series with one name are alerts of their own, and a threshold is met at their precision', async () => {
  const app = await startAlerting(rule("alias(grep(c.*.load, 'c.n'), 'x')", { params: [0.1] }));
  app.round({ n1: 1, n2: 0.1, n3: 1, other: 1 });
  expect((await app.active()).map(({ path }) => path)).toEqual(['x', 'x (3)']);
});

it('a path that is also a pattern keeps that meaning', async () => {
  const app = await startAlerting(rule('group(1)'));
  app.send('group1 value=9');
  pass(10);
  expect(await app.active()).toMatchObject([{ path: 'group1' }]);
});

it.each([
  ['perSecnd(c.*.load)', /alerts\[0\].path.*the nearest is "perSecond"/],
  ['perSecond(c.*.load', /position 19/],
  ['perSecond(c..load)', /"c..load" is not a pattern/],
])('the rule %s stops the start', (path, message) => {
  expect(() => resolveConfig(rule(path))).toThrow(message);
});

it('the library has the functions too, but for those with a regular expression', () => {
  const clock = fakeTime();
  const DB = new Database({ clock: () => clock.nowMs });
  const AT = new Alerting(DB);
  const heard = [];
  AT.addListener(({ path, value }) => heard.push([path, value]));
  const watch = (path) =>
    AT.watch(
      path,
      new AlertQuery('5s', '1s', 'now-15s:now', 'max'),
      new BasicCondition('danger', 'isAbove', [5]),
    );
  watch('sumSeries(a.*)');
  expect(() => watch("grep(a.*, 'b')")).toThrow(/the library has no regular expressions/);
  DB.write('a.b', 3);
  DB.write('a.c', 4);
  pass(5);
  AT.stop();
  expect(heard.at(-1)).toEqual(['sumSeries(a.*)', 7]);
});

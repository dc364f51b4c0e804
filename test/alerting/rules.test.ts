import { describe, expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { resolveConfig } from '../../src/config/config.js';
import { HOT, startAlerting } from '../support/alerts.js';
import { range, T0, thrownBy } from '../support/store.js';
import { pass } from '../support/time.js';

const statesOf = (alerts) => alerts.map(({ id, path, state }) => `${id} ${path} ${state}`);

it('GET /api/alerts lists what is pending or firing, in natural order', async () => {
  const { round, active } = await startAlerting({
    alerts: [{ ...HOT, id: 'slow', for: '1m', params: [8] }, HOT],
  });
  expect(await active()).toEqual([]);
  round({ n10: 9.1, n3: 1 });
  round({ n2: 6 });
  const hot = { id: 'hot', state: 'firing', level: 'danger' };
  expect(await active()).toEqual([
    { ...hot, path: 'c.n2.load', value: 6, since: T0 + 20 },
    { ...hot, path: 'c.n10.load', value: null, since: T0 + 10, noData: true },
  ]);
  round({ n2: 1, n10: 9.1 });
  expect(await active()).toEqual([
    { ...hot, path: 'c.n10.load', value: 9.1, since: T0 + 10 },
    { ...hot, id: 'slow', path: 'c.n10.load', state: 'pending', value: 9.1, since: T0 + 30 },
  ]);
});

describe('for', () => {
  it.each([
    ['fires once the condition has held that long', [9, 9, 9, 9], 'ppff'],
    ['starts anew after a good value', [9, 9, 1, 9, 9, 9], 'pp-ppf'],
    ['starts anew after a silence', [9, 9, null, 9, 9, 9], 'pp-ppf'],
    ['never fires for a series that flaps', [9, 1, 9, 9, 1, 9], 'p-pp-p'],
    ['does not delay the end', [9, 9, 9, 1], 'ppf-'],
  ])('%s', async (_, values, expected) => {
    const { round, active, annotations } = await startAlerting({ alerts: [{ ...HOT, for: 20 }] });
    let states = '';
    for (const value of values) {
      round(value === null ? {} : { n1: value });
      states += (await active())[0]?.state[0] ?? '-';
    }
    expect(states).toBe(expected);
    const starts = (await annotations('')).map(({ time }) => time / 1000 - T0);
    expect(starts).toEqual(expected.includes('f') ? [10 * expected.indexOf('f') + 10] : []);
  });
});

describe('the default period', () => {
  it.each([
    ['declared', { metrics: { load: { frequency: 60 } } }, 60],
    ['undeclared', {}, 10],
    ['undeclared', {}, 60],
    ['undeclared', {}, 240],
  ])('always holds samples of a series %s %j at %d s, until it stops', async (_, file, stepSec) => {
    const { round, annotations } = await startAlerting({
      ...file,
      alerts: [{ path: 'c.*.load', type: 'noValue' }],
    });
    pass(7);
    for (const tick of range(stepSec)) round((tick * 10) % stepSec === 0 ? { n1: 1 } : {});
    expect(await annotations('')).toEqual([]);
    pass(5 * stepSec);
    const lastSampleSec = T0 + 7 + 9 * stepSec;
    const [{ time }] = await annotations('');
    expect(time / 1000 - lastSampleSec).toBeGreaterThan(3 * stepSec);
    expect(time / 1000 - lastSampleSec).toBeLessThanOrEqual(4 * stepSec);
  });

  it('reaches the samples of a collector that lags, but not a recording', async () => {
    const { put, active } = await startAlerting({
      alerts: ['isAbove', 'noValue'].map((type) => ({
        id: type,
        path: '*',
        type,
        params: type === 'isAbove' ? 5 : [],
      })),
    });
    for (const step of range(5)) {
      put('lags', 9, T0 - 90 + 10 * step);
      put('recording', 9, T0 - 9000 + 10 * step);
    }
    pass(10);
    expect(statesOf(await active())).toEqual(['isAbove lags firing', 'noValue recording firing']);
    pass(40);
    expect(statesOf(await active())).toContain('noValue lags firing');
  });

  it('spans the gaps between batches, and those between evaluations', async () => {
    const rule = { path: 'm', type: 'isAbove', func: 'max' };
    const { put, annotations } = await startAlerting({
      metrics: { m: { frequency: 1 } },
      alerts: [
        { ...rule, id: 'held', params: 5, every: 1, for: 30 },
        { ...rule, id: 'spike', params: 50, every: 60 },
      ],
    });
    for (const batch of range(7)) {
      for (const n of range(10)) put('m', batch === 1 && n === 3 ? 99 : 9, T0 + 10 * batch - 9 + n);
      pass(10);
    }
    expect((await annotations('')).map(({ title }) => title)).toEqual(['held: m', 'spike: m']);
  });

  it('fits each series of a pattern, and the slowest of a roll-up', async () => {
    const { put, active } = await startAlerting({
      schemes: [{ pattern: 'c', retentions: '10s:1h', aggregation: 'sum' }],
      alerts: [{ id: 'a', path: '{c,c.*}.load', type: 'isAbove', params: 0, func: 'max' }],
    });
    for (const tick of range(60)) {
      put('c.fast.load', tick === 50 ? 3 : 1, T0 + 10 * tick);
      if (tick % 6 === 0) put('c.slow.load', tick === 48 ? 20 : 10, T0 + 10 * tick);
      pass(10);
    }
    const values = (await active()).map(({ path, value }) => [path, Math.round(value)]);
    expect(values).toEqual([
      ['c.fast.load', 1],
      ['c.load', 21],
      ['c.slow.load', 20],
    ]);
  });
});

describe('a period shorter than the step', () => {
  const warnings = (logged) => logged.filter(({ msg }) => msg.includes('period is shorter'));

  it('is warned of at the start where the frequency is declared, and only then', async () => {
    const { logged, round } = await startAlerting({
      metrics: { load: { frequency: 60 } },
      alerts: [HOT, { ...HOT, id: 'fine', period: 'now-1m:now' }],
    });
    expect(warnings(logged)).toMatchObject([{ rule: 'hot', period: 'now-10s:now', step: '1m' }]);
    round({ n1: 1 });
    expect(warnings(logged)).toHaveLength(1);
  });

  it('is warned of once a series shows its step', async () => {
    const { logged, round } = await startAlerting({ alerts: [HOT] });
    for (const tick of range(30)) round({ fast: 1, ...(tick % 6 === 0 && { slow: 1 }) });
    expect(warnings(logged)).toMatchObject([{ rule: 'hot', path: 'c.slow.load', step: '1m' }]);
  });
});

it('an alert without data ends when its series expires', async () => {
  const { round, active, store } = await startAlerting({
    schemes: [{ pattern: 'c', retentions: '10s:1m' }],
    alerts: [HOT],
  });
  round({ n1: 9 });
  pass(60);
  expect(await active()).toMatchObject([{ noData: true }]);
  finish(store.expire());
  round();
  expect(await active()).toEqual([]);
});

it('a rule that fails is logged once, and the others go on', async () => {
  const { round, active, logged } = await startAlerting({
    alerts: [{ ...HOT, id: 'total', path: 'c.load' }, HOT],
  });
  for (const value of [1, 9]) round({ n1: 1, n2: value });
  expect(statesOf(await active())).toEqual(['hot c.n2.load firing']);
  expect(logged).toMatchObject([{ rule: 'total', reason: expect.stringContaining('aggregation') }]);
});

it.each(['c.n1', 'c.*'])('a rule for %s, which is no metric, says so', async (path) => {
  const { round, active, logged } = await startAlerting({ alerts: [{ path, type: 'noValue' }] });
  round({ n1: 1 });
  expect(await active()).toEqual([]);
  expect(logged).toMatchObject([{ reason: expect.stringContaining('levels but no metric') }]);
});

it.each(['c.*.load', 'scale(c.*.load, 2)'])(
  'a rule for %s that has matched nothing for three minutes is logged and shown, until it does',
  async (path) => {
    const { round, put, logged, http } = await startAlerting({
      alerts: [
        { ...HOT, path },
        { ...HOT, id: 'filtered', path: "grep(other, 'none')" },
      ],
    });
    const shown = async () => [
      (await http.get('/api/status')).body.unmatchedRules,
      /^ringtree_alert_rules_unmatched (.*)/m.exec((await http.get('/metrics')).text)[1],
    ];
    const quiet = [[], '0'];
    put('other', 1, T0);
    pass(170);
    expect(await shown()).toEqual(quiet);
    pass(10);
    expect(await shown()).toEqual([[{ id: 'hot', path }], '1']);
    pass(600);
    expect(logged).toMatchObject([{ level: 40, rule: 'hot', path }]);
    round({ n1: 1 });
    expect(await shown()).toEqual(quiet);
    expect(logged).toMatchObject([{ level: 40 }, { level: 30, rule: 'hot' }]);
  },
);

describe('a reload', () => {
  it('keeps the state of unchanged rules, and ends the alerts of the others', async () => {
    const unnamed = { ...HOT, id: null };
    const waiting = { ...HOT, id: 'waiting', for: '20s' };
    const { round, active, reload, annotations } = await startAlerting({
      alerts: [{ ...HOT, id: 'gone' }, { ...HOT, id: 'changed' }, HOT, unnamed, waiting],
    });
    round({ n1: 9 });
    await reload({
      alerts: [
        { ...waiting, for: 20 },
        unnamed,
        { ...HOT, id: 'changed', params: [6] },
        { ...HOT, id: 'new' },
        HOT,
      ],
    });
    for (const value of [9, 9]) round({ n1: value });
    expect((await active()).map(({ id, since }) => [id, since - T0])).toEqual([
      ['c.*.load:isAbove:5', 10],
      ['changed', 20],
      ['hot', 10],
      ['new', 20],
      ['waiting', 30],
    ]);
    const ended = await annotations('state=ok');
    expect(ended.map(({ title }) => title)).toEqual(['gone: c.n1.load', 'changed: c.n1.load']);
  });
});

describe('the configuration', () => {
  const rulesOf = (...alerts) => resolveConfig({ alerts }).alerts.rules;

  it('has defaults for all but path, type and params', () => {
    const id = 'a.b:isAbove:450';
    expect(rulesOf({ path: ' a.b ', type: 'ISABOVE', params: '450' })).toEqual([
      {
        id,
        path: 'a.b',
        everySec: 10,
        func: 'avg',
        forSec: 0,
        condition: { id, level: 'warning', type: 'isAbove', params: [450] },
        additional: {},
      },
    ]);
  });

  it('tells apart unnamed rules that differ in little', () => {
    const rule = { path: 'a', type: 'noValue' };
    const ids = rulesOf(rule, { ...rule, for: '1h' }).map(({ id }) => id);
    expect(ids).toEqual(['a:noValue', 'a:noValue:2']);
  });

  it.each([
    [{ path: undefined }, 'alerts[1].path: expected a string, but it is missing'],
    [{ path: 'c.{a' }, 'alerts[1].path: "c.{a" is not a pattern'],
    [{ type: 'over' }, 'alerts[1].type: expected one of "isAbove"'],
    [{ params: undefined }, 'alerts[1].params: isAbove takes a list of one number'],
    [{ params: [1, 2] }, 'alerts[1].params: isAbove takes a list of one number'],
    [{ params: ['4,5'] }, 'alerts[1].params: expected a number, but found "4,5"'],
    [{ every: '30d' }, 'alerts[1].every: a rule cannot be evaluated every 1mon'],
    [{ period: '5m' }, 'alerts[1].period: "5m" is not a period'],
    [{ period: 'now-1y:now', interval: 1 }, 'alerts[1].period: a series would have'],
    [{ for: -1 }, 'alerts[1].for: expected a duration from 0s'],
    [{ id: 'hot' }, 'alerts[1].id: "hot" is given twice'],
    [{ additional: [] }, 'alerts[1].additional: expected an object'],
    [{ fun: 'max' }, 'the nearest is "func"'],
  ])('refuses %j', (change, message) => {
    const { message: found } = thrownBy(() => rulesOf(HOT, { ...HOT, id: 'b', ...change }));
    expect(found).toContain(message);
  });
});

import { describe, expect, it } from 'vitest';
import { finish, ready } from '../../src/base/work.js';
import { startAlerting, startStoredAlerting } from '../support/alerts.js';
import { FakeDisk } from '../support/fake-disk.js';
import { range, T0 } from '../support/store.js';
import { fakeTime, pass } from '../support/time.js';

const fileWith = (path, more = {}) => ({
  schemes: [{ pattern: 'c', retentions: '10s:1m', aggregation: 'sum' }],
  alerts: [{ id: 'dead', path, type: 'noValue', period: 'now-20s:now', ...more }],
});

/** Lets `n1` fall silent until its series has expired. The hosts in `others` go on. */
function expire(app, others = {}) {
  range(7, () => app.round(others));
  finish(app.store.expire());
  expect(app.store.find(['c', 'n1', 'load'])).toBeUndefined();
}

const statesOf = ({ alerts }) =>
  [...alerts.monitor.watches.get('dead').alerts.values()].map((one) => `${one.path} ${one.state}`);

const freeAll = (gone) => ready(new Set(gone.map(({ path }) => path)));

const free = (app, selectors, toSec = Date.now() / 1000) =>
  app.http.post(`/api/free?to=${toSec}`).send(selectors).expect(200);

describe.each([
  ['c.*.load', 'c.n1.load', { n2: 1 }],
  ['*.load', 'c.load', {}],
  ['scale(c.*.load, 2)', 'scale(c.n1.load,2)', { n2: 1 }],
  ['aliasByNode(c.*.load, 1)', 'n1', { n2: 1 }],
  ["groupByNode(c.*.*, 1, 'sum')", 'n1', { n2: 1 }],
  ['sumSeries(c.*.load)', 'sumSeries(c.*.load)', {}],
  ['divideSeries(c.n2.load, c.n1.load)', 'divideSeries(c.n2.load,c.n1.load)', undefined],
])('noValue on %s, once the silent series has expired', (path, name, others) => {
  const firstRound = (app) => app.round({ n1: 1, ...(others ?? { n2: 1 }) });

  it('goes on as one episode, until data comes', async () => {
    const app = await startAlerting(fileWith(path));
    firstRound(app);
    expire(app, others);
    app.round(others);
    expect(statesOf(app)).toEqual([`${name} firing`]);
    firstRound(app);
    expect(statesOf(app)).toEqual([]);
    expect(await app.annotations('')).toHaveLength(1);
  });

  it.each([
    ['was pending', { for: '2m' }],
    ['had not noticed the silence', { period: 'now-5m:now' }],
  ])('fires even if it %s', async (_, more) => {
    const app = await startAlerting(fileWith(path, more));
    firstRound(app);
    expire(app, others);
    range(9, () => app.round(others));
    expect(statesOf(app)).toEqual([`${name} firing`]);
  });

  it('ends when its path is freed, and not for another path or an earlier time', async () => {
    const app = await startAlerting(fileWith(path));
    firstRound(app);
    expire(app, others);
    await free(app, [['c', 'n3'], ['d'], ['c', 'n1', 'cpu0']]);
    await free(app, [['c']], T0);
    app.round(others);
    expect(statesOf(app)).toEqual([`${name} firing`]);
    await free(app, [['*', others ? ['n0', 'n1'] : '*']]);
    expect(statesOf(app)).toEqual([]);
    app.round(others);
    expect(statesOf(app)).toEqual([]);
  });

  it.each(['kill', 'stop'])('goes on after a %s, and can still be freed', async (end) => {
    const clock = fakeTime();
    const first = await startStoredAlerting(new FakeDisk(), fileWith(path), clock);
    firstRound(first);
    expire(first, others);
    const second = await startStoredAlerting(await first[end](), fileWith(path), clock);
    second.round(others);
    expect(statesOf(second)).toEqual([`${name} firing`]);
    finish(second.alerts.monitor.freeing([].values(), freeAll));
    expect(statesOf(second)).toEqual([]);
  });
});

it('a host that is freed before it expires starts no alert, and its alert ends', async () => {
  const app = await startAlerting(fileWith('c.*.load'));
  app.round({ n1: 1, n2: 1 });
  range(3, () => app.round({ n2: 1 }));
  expect(statesOf(app)).toEqual(['c.n1.load firing']);
  await free(app, [['c']]);
  pass(60);
  expect(statesOf(app)).toEqual([]);
  expect(await app.annotations('')).toHaveLength(1);
});

describe.each([
  ['delete', { target: 'c.n1' }],
  ['rename', { from: 'c.n1', to: 'd.n1' }],
])('/api/%s', (route, request) => {
  it.each([false, true])("ends only its own host's alert (expired: %s)", async (isExpired) => {
    const app = await startAlerting(fileWith('c.*.load'));
    const post = (more) => app.http.post(`/api/${route}`).send({ ...request, ...more });
    app.round({ n1: 1, n2: 1 });
    if (isExpired) expire(app);
    else range(3, () => app.round({}));
    await post({ dryRun: true }).expect(200);
    expect(statesOf(app)).toEqual(['c.n1.load firing', 'c.n2.load firing']);
    await post().expect(200);
    app.round({});
    expect(statesOf(app)).toEqual(['c.n2.load firing']);
  });
});

it('an evaluation that falls due during a deletion does not take it for an expiry', async () => {
  const app = await startAlerting(fileWith('c.*.load'));
  app.round({ n1: 1 });
  function* slowDeletion() {
    app.store.drop(app.store.find(['c', 'n1', 'load']));
    yield pass(10);
  }
  finish(app.alerts.monitor.freeing(slowDeletion(), freeAll));
  pass(10);
  expect(await app.annotations('')).toEqual([]);
});

it('a series that expires between a start and the first evaluation gets its alert', async () => {
  const [clock, file] = [fakeTime(), fileWith('c.*.load', { every: '2m' })];
  const first = await startStoredAlerting(new FakeDisk(), file, clock);
  first.round({ n1: 1 });
  const second = await startStoredAlerting(await first.kill(), file, clock);
  expire(second);
  pass(50);
  expect(statesOf(second)).toEqual(['c.n1.load firing']);
});

it('an expired host fires again when its rule gets another level', async () => {
  const app = await startAlerting(fileWith('c.*.load'));
  app.round({ n1: 1 });
  expire(app);
  await app.reload(fileWith('c.*.load', { level: 'danger' }));
  app.round();
  expect(await app.active()).toMatchObject([{ path: 'c.n1.load', level: 'danger' }]);
});

it('a series that a function filters out gets no alert', async () => {
  const app = await startAlerting(fileWith('highestCurrent(c.*.load, 1)'));
  for (const n1 of [9, 1, 1, 1]) app.round({ n1, n2: 5 });
  expire(app, { n2: 5 });
  app.round({ n2: 5 });
  expect(await app.annotations('')).toEqual([]);
});

it('a rule that names a series outright goes on when that is freed', async () => {
  const app = await startAlerting(fileWith('c.n1.load'));
  app.round({ n1: 1 });
  expire(app);
  await free(app, [['c']]);
  app.round();
  expect(statesOf(app)).toEqual(['c.n1.load firing']);
  expect(await app.annotations('')).toHaveLength(1);
});

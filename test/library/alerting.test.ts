import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { AlertQuery, Alerting, BasicCondition, Database } from '../../src/index.js';
import { range, T0, thrownBy } from '../support/store.js';
import { fakeTime, pass } from '../support/time.js';

const NEWEST = new AlertQuery('5s', '1s', 'now-5s:now', 'last');
const ABOVE_5 = new BasicCondition('danger', 'isAbove', [5]);
const SILENT = new BasicCondition('', 'noValue', []);

function setUp(options = {}) {
  fakeTime(['setTimeout']);
  const DB = new Database();
  DB.scheme('test', 't', '1s:10m', { aggregation: 'sum', ...options });
  const errors = [];
  const AT = new Alerting(DB, { onError: (error, id) => errors.push([id, error.message]) });
  const messages = [];
  AT.addListener((message) => messages.push(message));
  /** Writes the values, lets one evaluation happen, and returns its messages. */
  const round = (values = {}) => {
    pass(1);
    for (const [name, value] of Object.entries(values)) DB.write(name, value);
    pass(4);
    return messages.splice(0);
  };
  const brief = (values?) => round(values).map(({ path, status }) => `${path} ${status}`);
  return { DB, AT, errors, messages, round, brief };
}

describe('the message', () => {
  it("has VRackDB's fields, from created through updated to one ok", () => {
    const { AT, round } = setUp();
    const condition = new BasicCondition('danger', 'outRange', [5, -5]);
    const id = AT.watch('t.a', NEWEST, condition, '', { room: 1 });
    const same = {
      id,
      created: T0 + 10,
      condition: {
        level: 'danger',
        id: expect.stringMatching(/^[\da-f]{13}$/),
        type: 'outRange',
        params: [-5, 5],
      },
      areas: [
        [null, -5],
        [5, null],
      ],
      threshholds: [-5, 5],
      thresholds: [-5, 5],
      additional: { room: 1 },
      path: 't.a',
    };
    expect(id).toMatch(/^[\da-f]{13}$/);
    expect([0, 7.3, -8, 1, 2].flatMap((value) => round({ 't.a': value }))).toStrictEqual([
      { ...same, status: 'created', value: 7.3, count: 1, timestamp: T0 + 10 },
      { ...same, status: 'updated', value: -8, count: 2, timestamp: T0 + 15 },
      { ...same, status: 'ok', value: 1, count: 0, timestamp: T0 + 20 },
    ]);
  });

  it('starts anew for each episode of a series that flaps', () => {
    const { AT, round } = setUp();
    AT.watch('t.a', NEWEST, ABOVE_5);
    const messages = [9, 1, 9, 1].flatMap((value) => round({ 't.a': value }));
    expect(messages.map(({ status, count, created }) => [status, count, created - T0])).toEqual([
      ['created', 1, 5],
      ['ok', 0, 5],
      ['created', 1, 15],
      ['ok', 0, 15],
    ]);
  });
});

describe.each(['Float', 'Double'])('the conditions, on a %s', (storage) => {
  const tiny = storage === 'Float' ? 1e-7 : 1e-15;
  // prettier-ignore
  it.each([
    ['isAbove', [0.1], [0.1 + tiny], [0.1, 0.1 - tiny], [[0.1, null]]],
    ['isBelow', [0.7], [0.7 - tiny], [0.7, 0.7 + tiny], [[null, 0.7]]],
    ['isEqual', [0.1], [0.1], [0.1 - tiny, 0.1 + tiny], [[0.1, 0.1]]],
    ['outRange', [-0.1, 0.1], [-0.1 - tiny, 0.1 + tiny], [-0.1, 0, 0.1], [[null, -0.1], [0.1, null]]],
    ['inRange', [0.1, 0.7], [0.1 + tiny, 0.7 - tiny], [0, 0.1, 0.7, 1], [[0.1, 0.7]]],
  ])('%s %j at its boundaries', (type, params, violating, fine, areas) => {
    const { AT, round } = setUp({ storage });
    AT.watch('t.*', NEWEST, new BasicCondition('', type, params));
    const values = [...violating, ...fine].map((value, index) => [`t.m${index}`, value]);
    expect(round(Object.fromEntries(values))).toMatchObject(
      violating.map((_, index) => ({ path: `t.m${index}`, areas })),
    );
  });

  it('the average of values on the threshold is not above it', () => {
    const { AT, DB, messages } = setUp({ storage });
    const query = new AlertQuery('1s', '1s', 'now-5m:now', 'avg');
    for (const type of ['isAbove', 'isBelow'])
      AT.watch('t.a', query, new BasicCondition('', type, [0.1]));
    for (let second = 0; second < 300; second++) {
      DB.write('t.a', 0.1);
      pass(1);
    }
    expect(messages).toEqual([]);
  });
});

it.each([
  ['avg', 3],
  ['max', 6],
  ['min', 1],
  ['sum', 9],
  ['first', 2],
  ['last', 1],
])('the function %s gives %d, also where a row has several cells', (func, value) => {
  const { AT, DB, round } = setUp();
  AT.watch(
    't.a',
    new AlertQuery('5s', '10s', 'now-5s:now', func),
    new BasicCondition('', 'isAbove', [0]),
  );
  for (const [index, sample] of [2, 6, 1].entries()) DB.write('t.a', sample, T0 + index);
  expect(round()).toMatchObject([{ value }]);
});

describe('silence', () => {
  it.each([
    ['isAbove', [-1]],
    ['isBelow', [1]],
    ['isEqual', [0]],
    ['outRange', [1, 2]],
    ['inRange', [-1, 1]],
  ])('does not violate %s', (type, params) => {
    const { AT, DB, round } = setUp();
    DB.write('t.a', 0, T0 - 60);
    for (const path of ['t.a', 't.missing'])
      AT.watch(path, NEWEST, new BasicCondition('', type, params));
    expect(round()).toEqual([]);
  });

  it('leaves an alert firing, marked, until data returns', () => {
    const { AT, round } = setUp();
    AT.watch('t.a', NEWEST, ABOVE_5);
    const messages = [{ 't.a': 9 }, {}, {}, { 't.a': 8 }, {}, { 't.a': 1 }].flatMap(round);
    expect(messages.map((m) => [m.status, m.count, m.value, m.noData])).toEqual([
      ['created', 1, 9, undefined],
      ['updated', 2, null, true],
      ['updated', 3, null, true],
      ['updated', 4, 8, undefined],
      ['updated', 5, null, true],
      ['ok', 0, 1, undefined],
    ]);
  });

  it.each(['t.a', 't.*'])('ends an alert on %s when its series is dropped', (path) => {
    const { AT, DB, round } = setUp();
    AT.watch(path, NEWEST, ABOVE_5);
    round({ 't.a': 9 });
    DB.schemeDestroy('test');
    expect([round(), round()]).toMatchObject([[{ status: 'ok', value: null }], []]);
  });

  it('noValue on a pattern finds the host that stopped', () => {
    const { AT, brief } = setUp();
    AT.watch('t.*.load', NEWEST, SILENT);
    expect(brief()).toEqual([]);
    expect(brief({ 't.a.load': 0, 't.b.load': 0 })).toEqual([]);
    expect(brief({ 't.a.load': 0 })).toEqual(['t.b.load created']);
    expect(brief({ 't.a.load': 0, 't.b.load': 0 })).toEqual(['t.b.load ok']);
  });

  it('noValue on a pattern goes on however long the silence, and ends with its scheme', () => {
    const { AT, DB, brief, messages } = setUp();
    AT.watch('t.*.load', NEWEST, SILENT);
    brief({ 't.a.load': 0 });
    pass(3600);
    expect(messages.splice(0).filter(({ status }) => status === 'ok')).toEqual([]);
    expect(brief()).toEqual(['t.a.load updated']);
    DB.schemeDestroy('test');
    expect([brief(), brief()]).toEqual([['t.a.load ok'], []]);
  });

  it('noValue on a path fires while there is no such series', () => {
    const { AT, round } = setUp();
    AT.watch('t.a', NEWEST, SILENT);
    const [created, ok] = [round(), round({ 't.a': 0 })].flat();
    expect(created).toMatchObject({ status: 'created', value: null, areas: [], thresholds: [] });
    expect([created.noData, ok.status, ok.value]).toEqual([undefined, 'ok', 0]);
  });
});

describe('patterns and roll-ups', () => {
  it('each match is an alert of its own, also one that appears later', () => {
    const { AT, brief } = setUp();
    AT.watch('t.*.load', NEWEST, ABOVE_5);
    expect(brief({ 't.a.load': 9, 't.b.load': 1 })).toEqual(['t.a.load created']);
    expect(brief({ 't.a.load': 1, 't.b.load': 9, 't.n\\.1.load': 9 })).toEqual([
      't.a.load ok',
      't.b.load created',
      't.n\\.1.load created',
    ]);
  });

  it('a half-reported total does not fire', () => {
    const { AT, DB, messages } = setUp();
    DB.scheme('slow', 'slow', '10s:10m', { aggregation: 'sum' });
    const query = new AlertQuery('1s', '10s', 'now-20s:now', 'last');
    AT.watch('slow.watts', query, new BasicCondition('', 'isBelow', [15]));
    const report = (hosts) => {
      for (const host of ['a', 'b']) {
        if (hosts.includes(host)) DB.write(`slow.${host}.watts`, 10);
        pass(4);
      }
      pass(2);
    };
    for (const host of ['a', 'b']) DB.write(`slow.${host}.watts`, 10);
    for (const hosts of ['ab', 'ab', 'ab']) report(hosts);
    expect(messages).toEqual([]);
    report('a');
    expect(messages[0]).toMatchObject({ status: 'created', path: 'slow.watts', value: 10 });
  });
});

describe('what goes wrong disturbs nothing else:', () => {
  it('a listener that throws, rejects or changes its message', async () => {
    const { AT, errors, round } = setUp();
    const heard = [];
    AT.addListener((message) => {
      message.value = message.areas[0][0] = 0;
      throw new Error('thrown');
    });
    AT.addListener(() => Promise.reject(new Error('rejected')));
    AT.addListener(({ id, value, areas }) => heard.push([id, value, areas[0][0]]));
    for (const id of ['one', 'two']) AT.watch('t.a', NEWEST, ABOVE_5, id);
    round({ 't.a': 9 });
    await Promise.resolve();
    expect(heard).toEqual([
      ['one', 9, 5],
      ['two', 9, 5],
    ]);
    expect(errors.join(' ')).toBe('one,thrown two,thrown one,rejected two,rejected');
  });

  it('a match that cannot be read, which is told of once and ends no alert', () => {
    const { AT, errors, brief } = setUp({ aggregation: null });
    AT.watch('t.*.load', NEWEST, ABOVE_5, 'hot');
    expect(brief({ 't.a.cpu0.load': 9 })).toEqual(['t.a.load created']);
    expect(brief({ 't.a.cpu1.load': 1, 't.b.load': 9 })).toEqual([
      't.a.load updated',
      't.b.load created',
    ]);
    brief();
    expect(errors).toEqual([['hot', expect.stringContaining('their aggregation is null')]]);
  });

  it('without onError, the console hears of it', () => {
    const { DB, round } = setUp();
    const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => printed.mockRestore());
    const AT = new Alerting(DB);
    AT.addListener(() => JSON.parse('{'));
    AT.watch('t.a', NEWEST, ABOVE_5, '%d');
    round({ 't.a': 9 });
    expect(printed.mock.calls).toEqual([[expect.any(String), '"%d"', expect.any(SyntaxError)]]);
  });
});

describe('stopping', () => {
  it('unwatch ends one rule, also from within a listener, and frees its id', () => {
    const { AT, round } = setUp();
    for (const id of ['one', 'two']) AT.watch('t.*', NEWEST, ABOVE_5, id);
    AT.addListener(() => AT.unwatch('one'));
    const ids = (values) => round(values).map(({ id }) => id);
    expect(ids({ 't.a': 9, 't.b': 9 })).toEqual(['one', 'two', 'two']);
    expect(ids({ 't.a': 1, 't.b': 1 })).toEqual(['two', 'two']);
    expect([AT.unwatch('one'), AT.unwatch('two')]).toEqual([false, true]);
    expect(AT.watch('t.a', NEWEST, ABOVE_5, 'two')).toBe('two');
  });

  it('removeListener removes that listener alone', () => {
    const { AT, round } = setUp();
    const listener = vi.fn();
    AT.addListener(listener);
    AT.removeListener(listener);
    AT.watch('t.a', NEWEST, ABOVE_5);
    expect([round({ 't.a': 9 }).length, listener.mock.calls.length]).toEqual([1, 0]);
  });

  it('stop leaves no timer', () => {
    const { AT } = setUp();
    for (const every of ['1s', '5s', '5s'])
      AT.watch('t.a', new AlertQuery(every, '1s', 'now-5s:now', 'avg'), ABOVE_5);
    expect(vi.getTimerCount()).toBe(2);
    AT.stop();
    expect(vi.getTimerCount()).toBe(0);
  });
});

it('a long evaluation pauses, and lets a short one pass it', () => {
  const { AT, DB, messages } = setUp();
  // Each look at the time finds a tenth of a millisecond gone.
  let elapsedMs = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => (elapsedMs += 0.1));
  for (const index of range(100)) DB.write(`t.m${index}`, 9, T0 + 1);
  AT.watch('t.*', NEWEST, ABOVE_5, 'long');
  AT.watch('t.m0', NEWEST, ABOVE_5, 'short');
  pass(5);
  expect(messages).toEqual([]);
  pass(1);
  expect([messages.length, messages[0].id]).toEqual([101, 'short']);
});

it.each([
  [() => new BasicCondition('', 'above', [1]), '"above" is not a known condition; use one of'],
  [() => new BasicCondition('', 'constructor', []), 'is not a known condition'],
  [() => new BasicCondition('', 'isAbove', []), 'a list of one number, but found a list of 0'],
  [() => new BasicCondition('', 'inRange', [1]), 'a list of two numbers, but found a list of 1'],
  [() => new BasicCondition('', 'noValue', [1]), 'noValue takes no numbers'],
  [() => new BasicCondition('', 'isAbove', ['1']), 'but found "1"'],
  [() => new BasicCondition('', 'isAbove', [NaN]), 'but found NaN'],
  [() => new BasicCondition('', 'isAbove', 1), 'but found 1'],
  [() => new BasicCondition(1, 'isAbove', [1]), 'the level 1 is not a string'],
  [() => new AlertQuery('0s', '1s', 'now-5s:now', 'avg'), 'give 1s to 24d'],
  [() => new AlertQuery('1mon', '1s', 'now-5s:now', 'avg'), 'give 1s to 24d'],
  [() => new AlertQuery('5s', '0s', 'now-5s:now', 'avg'), 'the smallest is 1s'],
  [() => new AlertQuery('5s', '1s', 'now:now-5s', 'avg'), 'starts after its end'],
  [() => new AlertQuery('5s', '1s', '5s', 'avg'), 'is not a period'],
  [() => new AlertQuery('5s', '1s', 'now-5s:now', 'mean'), 'is not a known function'],
  [() => new Alerting({}), 'expected a Database'],
  [(AT) => AT.watch('t.{a', NEWEST, ABOVE_5), 'is not a pattern'],
  [(AT) => AT.watch('t.a', ABOVE_5, NEWEST), 'expected an AlertQuery'],
  [
    (AT) => AT.watch('t.a', new AlertQuery('5s', '1s', 'now-1y:now', 'avg'), ABOVE_5),
    'limits.rows',
  ],
  [(AT) => range(2, () => AT.watch('t.a', NEWEST, ABOVE_5, 'x')), 'the id "x" exists already'],
  [(AT) => AT.addListener('f'), 'expected a function'],
])('%s is refused', (make, message) => {
  const { AT } = setUp();
  expect(thrownBy(() => make(AT))).toMatchObject({
    name: 'RingtreeError',
    message: expect.stringContaining(message),
  });
});

it.each([
  [{ recover: [4] }, ['created', 'updated', 'updated', 'ok']],
  [{ keepFiringFor: '5s' }, ['created', 'updated', 'ok', undefined]],
])('an alert with %j ends later', (options, statuses) => {
  const { AT, round } = setUp();
  AT.watch('t.a', NEWEST, new BasicCondition('danger', 'isAbove', [5], options));
  expect([6, 4.5, 4.5, 4].map((value) => round({ 't.a': value })[0]?.status)).toEqual(statuses);
});

import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Database, Interval, MetricResult, RingtreeError, StorageTypes } from '../../src/index.js';
import { range, T0, thrownBy, valuesOf } from '../support/store.js';

function database(retentions = '5s:10m, 1m:2h', ...rest) {
  const DB = new Database({ clock: () => T0 * 1000 });
  DB.scheme('test', 'test', retentions, ...rest);
  return DB;
}

const valueAt = (DB, name, time) => DB.readCustomRange(name, time, time, '1s').rows[0].value;

describe('what VRackDB 2.3.1 gets wrong', () => {
  it.each([
    ['avg', 10, 20, 15],
    ['sum', 1, 2, 3],
  ])('%s of %i and %i in one cell is %i', (modifier, first, second, expected) => {
    const DB = database();
    DB.write('test.a', first, 100, modifier);
    DB.write('test.a', second, 101, modifier);
    expect(valueAt(DB, 'test.a', 100)).toBe(expected);
  });

  it('schemeDestroy works, and its memory is used again', () => {
    const DB = new Database({ limits: { memory: 40e6 } });
    const fill = (name, retentions) => {
      DB.scheme(name, name, retentions);
      for (const n of range(1000)) DB.write(`${name}.m${n}`, 1, 100);
      expect(DB.schemeSize(name)).toBeGreaterThan(25e6);
    };
    DB.write('other.m', 7, 100);
    fill('a', '1s:2h');
    DB.schemeDestroy('a');
    expect([DB.schemeHas('a'), DB.Collector.has('a.m0'), DB.find('a')]).toEqual([false, false, []]);
    expect(valueAt(DB, 'other.m', 100)).toBe(7);

    const before = process.memoryUsage().arrayBuffers;
    fill('b', '1s:1h, 2s:100m');
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(1e6);

    DB.write('a.m0', 5, 200);
    expect(DB.schemeMetrics('default')).toEqual(['a.m0', 'other.m']);
    expect(valueAt(DB, 'a.m0', 100)).toBeNull();
  });

  it('find matches in any segment', () => {
    const DB = new Database({ metricTree: true });
    for (const name of ['a.y.c', 'a.x.c', 'a.x.d', 'a.z.deep.c', 'b.x.c']) DB.write(name, 1);
    expect(DB.MetricTree.find('a.*.c')).toEqual([
      { leaf: true, name: 'c', path: 'a.x.c' },
      { leaf: true, name: 'c', path: 'a.y.c' },
    ]);
    expect(DB.MetricTree.find('*.z')).toEqual([{ leaf: false, name: 'z', path: 'a.z' }]);
  });

  it.each(['node-01', 'constructor', '__proto__', 'Küche', '/home'])(
    '%s is an ordinary name',
    (name) => {
      const DB = new Database();
      expect([DB.Collector.has(name), DB.schemeHas(name)]).toEqual([false, false]);
      DB.scheme(name, name, '1s:1m');
      DB.write(`${name}.${name}`, 3, 100);
      expect(valueAt(DB, `${name}.${name}`, 100)).toBe(3);
      expect(DB.schemeMetrics(name)).toEqual([`${name}.${name}`]);
      expect(DB.find('*.*')).toEqual([{ leaf: true, name, path: `${name}.${name}` }]);
    },
  );

  it('a point count of 100 gives at most 100 rows', () => {
    const DB = database();
    DB.write('test.a', 1);
    for (const length of [99, 100, 101, 199, 200, 3600, 86_399]) {
      const { rows } = DB.read('test.a', `now-${length}s:now`, 100);
      expect(rows.length).toBeLessThanOrEqual(100);
      expect(rows.length).toBeGreaterThanOrEqual(50);
    }
  });

  it('a one-sample spike is still there in a coarse summary layer', () => {
    const DB = database('1s:1m, 1m:1h, 1h:1d', { keep: 'summary' });
    for (let time = 1; time < 20_000; time++) DB.write('test.a', time === 77 ? 500 : 1, time);
    expect(DB.readCustomRange('test.a', 1, 19_999, '1h', 'max').rows[0].value).toBe(500);
  });
});

describe('schemes', () => {
  it('are listed after the default one, and the first that matches wins', () => {
    const DB = new Database();
    DB.scheme('narrow', 'test.*.{a,b}', '1s:1m');
    DB.scheme('wide', 'test', '1s:1m');
    for (const name of ['test.x.a', 'test.x.b.c', 'test.m10', 'test.m2', 'tester.a'])
      DB.write(name, 1);
    expect(DB.schemeList()).toEqual(['default', 'narrow', 'wide']);
    expect([...DB.schemeList(), 'unknown'].map((name) => DB.schemeMetrics(name))).toEqual([
      ['tester.a'],
      ['test.x.a', 'test.x.b.c'],
      ['test.m2', 'test.m10'],
      [],
    ]);
  });

  it.each([
    ['Bit', 800],
    ['Int8', 3600],
    ['Uint8', 3600],
    ['Int16', 6800],
    ['Uint16', 6800],
    ['Int32', 13_200],
    ['Uint32', 13_200],
    ['Float', 12_800],
    ['Double', 25_600],
    ['Int64', 25_600],
    ['Uint64', 25_600],
  ])('of 3,200 %s cells take %i bytes a metric', (type, bytes) => {
    const DB = database('1s:3200s', StorageTypes[type], StorageTypes.Uint64);
    DB.write('test.a', 1);
    DB.write('test.b', 1);
    expect([DB.Collector.size('test.a'), DB.Collector.size('test'), DB.schemeSize('test')]).toEqual(
      [bytes, 2 * bytes, 2 * bytes],
    );
  });

  it('default to six layers, of which the 6 h one reaches a month', () => {
    const DB = new Database();
    DB.write('a', 1);
    expect(DB.schemeSize('default')).toBe(4 * (120 + 120 + 96 + 168 + 120 + 366));
  });

  it.each([
    [[{ aggregation: 'sum' }]],
    [[StorageTypes.Int16, { aggregation: 'sum' }]],
    [[null, null, { aggregation: 'sum', keep: 'summary' }]],
  ])('take options as in %j, and then roll up through read', (rest) => {
    const DB = database('5s:10m', ...rest);
    DB.write('test.a.power', 1);
    DB.write('test.b.power', 2);
    expect(DB.read('test.power', 'now:now', '5s')).toMatchObject({
      relevant: true,
      rows: [{ value: 3 }],
    });
    expect(valuesOf(DB.readAll('test.power', 10))).toEqual([3]);
    expect(DB.find('test.power')).toEqual([{ leaf: true, name: 'power', path: 'test.power' }]);
    expect(DB.Collector.has('test.power')).toBe(false);
  });
});

describe('reading', () => {
  it('gives rows on multiples of the step that include both ends', () => {
    const DB = database();
    DB.write('test.a', 4.7855, T0 - 1);
    expect(DB.read('test.a', 'now-70s:now', '1m')).toEqual({
      relevant: true,
      start: T0 - 120,
      end: T0,
      rows: [
        { time: T0 - 120, value: null },
        { time: T0 - 60, value: 4.7855000495910645 },
        { time: T0, value: null },
      ],
    });
  });

  it('gives nulls that are not relevant for an unknown metric', () => {
    const result = database().read('test.a', 'now-10s:now', '5s');
    expect([result.relevant, valuesOf(result)]).toEqual([false, [null, null, null]]);
    expect(database().readAll('test.a', 10)).toMatchObject({ relevant: false, rows: [] });
  });

  it('repeats a wide cell in narrow rows, but sums it once', () => {
    const DB = database();
    DB.write('test.a', 3, 102);
    expect(valuesOf(DB.readCustomRange('test.a', 99, 105, '1s'))).toEqual([
      null,
      3,
      3,
      3,
      3,
      3,
      null,
    ]);
    expect(valuesOf(DB.readCustomRange('test.a', 101, 103, '1s', 'sum'))).toEqual([3, null, null]);
  });

  it('finds the start and the end of an old recording', () => {
    const DB = database('1s:10s, 10s:100s');
    for (const time of [1003, 1001, 1055]) DB.write('test.a', time, time);
    const { Collector } = DB;
    expect([
      Collector.start('test.a'),
      Collector.end('test.a'),
      Collector.writeCount('test.a'),
    ]).toEqual([1001, 1055, 3]);
    DB.write('test.a', 0, 1120);
    expect(DB.readAll('test.a', '1s')).toMatchObject({ start: 1050, end: 1120 });
  });

  it.each([
    ['last', 2],
    ['first', 3],
    ['max', 7],
    ['min', 2],
    ['avg', 4],
    ['sum', 12],
    [undefined, 2],
  ])('MetricResult.aggregate with %s gives %i', (func, expected) => {
    const rowsOf = (values) => ({ rows: values.map((value, time) => ({ time, value })) });
    expect(MetricResult.aggregate(rowsOf([null, 3, 7, null, 2, null]), func)).toBe(expected);
    expect(MetricResult.aggregate(rowsOf([null]), func)).toBeNull();
  });
});

it('Interval works in seconds by the system clock, as a Database does', () => {
  vi.useFakeTimers({ now: T0 * 1000 + 999 });
  onTestFinished(() => vi.useRealTimers());
  const DB = new Database();
  DB.write('a', 1);
  expect([Interval.now(), DB.Collector.end('a')]).toEqual([T0, T0]);
  expect(Interval.period('now-1m:now')).toEqual({ start: T0 - 60, end: T0 });
  expect(Interval.partOfPeriod('now+1h')).toBe(T0 + 3600);
  expect([Interval.parseInterval('15m'), Interval.roundTime(119, 60)]).toEqual([900, 60]);
  expect(Interval.getIntervals(7, 21, 10)).toEqual([0, 10, 20]);
  expect(Interval.getIntervalOfFixedCount(0, 999, 100)).toBe(10);
  expect(Interval.retentions('5s:10m')).toEqual([
    { interval: 5, period: 600, retention: '5s:10m' },
  ]);
});

describe('a mistake has a code and a message with the remedy', () => {
  it.each([
    ['ERR_SCHEME_EXISTS', /another name/, (DB) => DB.scheme('test', 'x', '1s:1m')],
    ['ERR_INVALID_NAME', /scheme's name/, (DB) => DB.scheme('', 'x', '1s:1m')],
    ['ERR_INVALID_PATTERN', /close each bracket/, (DB) => DB.scheme('x', 'x.{a', '1s:1m')],
    ['ERR_INVALID_PATTERN', /give a string/, (DB) => DB.find()],
    ['ERR_INVALID_RETENTIONS', /too large/, (DB) => DB.scheme('x', 'x', '1s:100y')],
    ['ERR_INVALID_ARGUMENT', /"Int7".*Int8/, (DB) => DB.scheme('x', 'x', '1s:1m', 'Int7')],
    [
      'ERR_INVALID_ARGUMENT',
      /"kep".*keep/,
      (DB) => DB.scheme('x', 'x', '1s:1m', { kep: 'summary' }),
    ],
    ['ERR_INVALID_ARGUMENT', /default scheme/, (DB) => DB.schemeDestroy('default')],
    ['ERR_NOT_FOUND', /schemeList/, (DB) => DB.schemeDestroy('x')],
    ['ERR_NOT_FOUND', /Collector.has/, (DB) => DB.Collector.start('x')],
    ['ERR_INVALID_NAME', /empty segment/, (DB) => DB.write('a..b', 1)],
    ['ERR_INVALID_NAME', /"a\\nb" has a control/, (DB) => DB.write('a\nb', 1)],
    ['ERR_INVALID_NAME', /give a string/, (DB) => DB.write(undefined, 1)],
    ['ERR_INVALID_ARGUMENT', /not a number/, (DB) => DB.write('a', '1')],
    ['ERR_INVALID_ARGUMENT', /"add".*sum/, (DB) => DB.write('a', 1, 0, 'add')],
    ['ERR_INVALID_TIME', /whole seconds/, (DB) => DB.write('a', 1, 1.5)],
    ['ERR_OUT_OF_RANGE', /256.*Uint8, 0 to 255/, (DB) => DB.write('test.a', 256)],
    [
      'ERR_OUT_OF_RANGE',
      /sum after adding 200/,
      (DB) => range(2, () => DB.write('test.a', 200, 9, 'sum')),
    ],
    ['ERR_OUT_OF_RANGE', /NaN/, (DB) => DB.write('a', NaN)],
    ['ERR_LIMIT', /limits.depth/, (DB) => DB.write(range(65).join('.'), 1)],
    ['ERR_LIMIT', /limits.rows/, (DB) => DB.read('a', 'now-1y:now', '1s')],
    ['ERR_INVALID_TIME', /after its end/, (DB) => DB.read('a', 'now:now-1h', 10)],
    ['ERR_INVALID_TIME', /smallest is 1s/, (DB) => DB.read('a', 'now:now', '0s')],
    ['ERR_INVALID_TIME', /whole seconds/, (DB) => DB.readCustomRange('a', NaN, 1, 10)],
    ['ERR_INVALID_ARGUMENT', /"median".*avg/, (DB) => DB.read('a', 'now:now', 1, 'median')],
  ])('%s: %s', (code, message, action) => {
    const error = thrownBy(() => action(database('5s:10m', StorageTypes.Uint8)));
    expect(error).toBeInstanceOf(RingtreeError);
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
  });
});

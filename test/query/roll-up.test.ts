import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { Grid } from '../../src/query/grid.js';
import { createStore, range, T0, thrownBy } from '../support/store.js';

/** A store whose samples have all arrived long ago, once `send` has run. */
function cluster(aggregation, retentions = '10s:1h', more = {}) {
  const parts = createStore({ schemes: [{ pattern: 'c', retentions, aggregation, ...more }] });
  const send = (level, values, stepSec = 10, firstSec = T0) => {
    values.forEach(
      (value, n) => value === null || parts.put(`c.${level}.m`, value, firstSec + n * stepSec),
    );
    parts.clock.nowMs += 3_600_000;
  };
  return { ...parts, send };
}

describe('a roll-up', () => {
  it.each([
    ['sum', [1, 11, 20, null, 34, 5]],
    ['avg', [1, 5.5, 20, null, 17, 5]],
  ])('by %s leaves out the children that have no value at a step', (aggregation, expected) => {
    const { send, read } = cluster(aggregation);
    send('a', [1, 1, null, null, 4, 5]);
    send('b', [null, 10, 20, null, 30]);
    expect(read('c.m', T0, T0 + 50, 10)).toEqual(expected);
  });

  it("takes a level's own series over its children's, and averages over all series alike", () => {
    const { send, read } = cluster('avg');
    send('a', [10]);
    send('a.cpu0', [999]);
    send('b.cpu0', [1]);
    send('b.cpu1', [1]);
    expect([read('c.a.m', T0, T0, 10), read('c.m', T0, T0, 10)]).toEqual([[10], [4]]);
  });

  it('combines first and aggregates over time after, so peaks at different times do not add up', () => {
    const { send, read } = cluster('sum');
    send('a', [9, 1, 1]);
    send('b', [1, 1, 8]);
    const funcs = ['max', 'min', 'sum', 'avg', 'first', 'last'];
    expect(funcs.map((func) => read('c.m', T0, T0, 30, func)[0])).toEqual([10, 2, 21, 7, 10, 9]);
  });

  it("has its children's largest step", () => {
    const { send, read, open } = cluster('sum');
    send('fast', range(9));
    send('slow', [100, 200, 300], 30);
    expect(open('c.m').stepSec).toBe(30);
    expect(read('c.m', T0, T0 + 60, 30)).toEqual([101, 204, 307]);
  });

  it('keeps its past totals when the children speed up', () => {
    const { send, read } = cluster('sum');
    for (const [host, offset] of [
      ['a', 0],
      ['b', 30],
    ]) {
      send(
        host,
        range(20, () => 100),
        60,
        T0 + offset,
      );
      send(
        host,
        range(40, () => 100),
        10,
        T0 + 1200,
      );
    }
    expect(read('c.m', T0, T0 + 599, 60)).toEqual(range(10, () => 200));
  });

  it('is not made coarse by a slow child that has nothing in the period', () => {
    const { send, read } = cluster('sum', '10s:1d');
    send('dead', [1, 1, 1], 3600);
    for (const host of ['a', 'b']) send(host, [1, 1000, 1], 10, T0 + 36_000);
    expect(read('c.m', T0 + 36_000, T0 + 36_020, 10)).toEqual([2, 2000, 2]);
  });

  it.each(['value', 'summary'])(
    'sums every event of counters with different steps, with keep: %s',
    (keep) => {
      const { send, read } = cluster('sum', '10s:5m, 1m:1d', { keep, modifier: 'sum' });
      send(
        'often',
        range(60, () => 1),
      );
      send(
        'seldom',
        range(10, () => 1),
        60,
      );
      expect(read('c.m', T0, T0 + 599, 60, 'sum')).toEqual(range(10, () => 7));
    },
  );

  it('does not take one lost sample for a longer step', () => {
    const { send, read } = cluster('sum');
    send('a', [1, 2, 3], 60);
    send('b', [10, null, 30], 60);
    expect(read('c.m', T0, T0 + 120, 60)).toEqual([11, 2, 33]);
  });

  it('is an error that says so without an aggregation, unless there is one holder', () => {
    const { send, read } = cluster(null);
    send('a.cpu0', [1]);
    send('b', [2]);
    expect(read('c.a.m', T0, T0, 10)).toEqual([1]);
    expect(thrownBy(() => read('c.m', T0, T0, 10))).toMatchObject({
      code: 'ERR_NO_AGGREGATION',
      message: expect.stringMatching(/"c.m" would combine 2 series.*aggregation is null/),
    });
  });

  it('is an error when the aggregations differ', () => {
    const schemes = ['sum', 'avg'].map((aggregation) => ({
      pattern: `c.${aggregation}`,
      retentions: '1s:1m',
      aggregation,
    }));
    const { put, open } = createStore({ schemes });
    put('c.sum.m', 1, T0);
    put('c.avg.m', 1, T0);
    expect(() => open('c.m')).toThrow(/aggregations differ/);
  });

  it('is right over more cells than one run holds, and skips the years between children', () => {
    const { send, read } = cluster('sum', '1s:3h');
    send('a', range(10_000), 1);
    send('b', range(10_000), 1);
    send('ancient', [7, 7, 7], 1, 1000);
    expect(read('c.m', T0, T0 + 9999, 1)).toEqual(range(10_000, (n) => 2 * n));
    expect(read('c.m', 0, T0, T0, 'sum')).toEqual([21, 9999 * 10_000]);
  });

  it('reads nothing from a child that is dropped during a pause, whose memory another has', () => {
    const { send, open, store, querier } = cluster('sum');
    send('a', [1]);
    send('b', [2]);
    const work = querier.readRows(
      open('c.m'),
      new Grid({ start: T0, end: T0 }, 10, store.limits),
      'avg',
    );
    work.next();
    store.drop(store.find(['c', 'b', 'm']));
    send('newcomer', [999]);
    expect([...finish(work)]).toEqual([1]);
  });
});

describe('the newest step of a roll-up', () => {
  function halfReported() {
    const parts = cluster('sum');
    for (const host of ['a', 'b', 'c']) parts.send(host, [1, 1, 1]);
    parts.send('dead', [1, 1]);
    parts.put('c.a.m', 1, T0 + 30);
    return { ...parts, newest: () => parts.read('c.m', T0 + 20, T0 + 30, 10) };
  }

  it('is null until all children of the step before have reported', () => {
    const { newest, put } = halfReported();
    expect(newest()).toEqual([3, null]);
    put('c.b.m', 1, T0 + 30);
    expect(newest()).toEqual([3, null]);
    put('c.c.m', 1, T0 + 30);
    expect(newest()).toEqual([3, 3]);
  });

  it('waits one step from its first sample, however many follow', () => {
    const { newest, put, clock } = halfReported();
    clock.nowMs += 9999;
    put('c.a.m', 1, T0 + 31);
    put('c.b.m', 1, T0 + 30);
    expect(newest()).toEqual([3, null]);
    clock.nowMs += 1;
    expect(newest()).toEqual([3, 2]);
  });

  it('does not pull down a wider row', () => {
    expect(halfReported().read('c.m', T0 + 20, T0 + 30, 20, 'min')).toEqual([3]);
  });

  it('waits for a declared metric too', () => {
    const { put, read, clock } = createStore({
      metrics: { m: { frequency: 60, aggregation: 'sum' } },
    });
    put('c.a.m', 1, T0);
    put('c.b.m', 1, T0);
    clock.nowMs += 60_000;
    put('c.a.m', 1, T0 + 60);
    expect(read('c.m', T0, T0 + 60, 60)).toEqual([2, null]);
  });
});

describe('beyond the finest layer', () => {
  const LAYERS = '10s:1m, 1m:1h';
  const tail = range(30, () => 0);

  it.each([
    ['sum', (60 + 12) / 6],
    ['avg', (60 + 12) / 9],
  ])(
    "a cell by %s comes from the children's sums and counts, also for max",
    (aggregation, expected) => {
      const { send, read } = cluster(aggregation, LAYERS);
      send('a', [55, 1, 1, 1, 1, 1, ...tail]);
      send('b', [null, null, null, 1, 10, 1, ...tail]);
      expect(['avg', 'min', 'max'].map((func) => read('c.m', T0, T0, 60, func)[0])).toEqual([
        expected,
        expected,
        expected,
      ]);
    },
  );

  it('a child that reports less often keeps its weight', () => {
    const { send, read } = cluster('sum', '10s:3m, 2m:1h');
    send(
      'fast',
      range(120, () => 100),
    );
    send(
      'slow',
      range(40, () => 100),
      30,
    );
    expect(read('c.m', T0, T0 + 1199, 120)).toEqual(range(10, () => 200));
  });

  it("with keep: value, each child gives the cell that the writer's modifier made", () => {
    const { send, read } = cluster('sum', LAYERS, { keep: 'value', modifier: 'sum' });
    send(
      'long',
      range(36, () => 1),
    );
    send(
      'short',
      range(6, () => 1),
    );
    expect(read('c.m', T0, T0 + 60, 60)).toEqual([12, 6]);
  });

  it.each([
    [15, 60],
    [15, 10],
    [12, 60],
    [45, 60],
    [90, 90],
    [300, 300],
  ])(
    'a steady total stays steady with children that report every %i s and %i s',
    (first, second) => {
      const { send, read } = cluster('sum', '10s:3h, 2m:1d');
      send(
        'a',
        range(21_600 / first, () => 100),
        first,
      );
      send(
        'b',
        range(21_600 / second, () => 100),
        second,
        T0 + second / 2,
      );
      for (const value of read('c.m', T0 + 1800, T0 + 7200, 120)) expect(value).toBeCloseTo(200, 6);
    },
  );

  it.each([[[0]], [[0, 0, 0]]])(
    'the counts decide also when the finest layer has only %j',
    (last) => {
      const { send, read } = cluster('sum', '10s:5m, 1m:1d');
      send(
        'a',
        range(30, () => 10),
      );
      send(
        'b',
        range(27, () => 2),
        10,
        T0 + 30,
      );
      for (const host of ['a', 'b']) send(host, last, 60, T0 + 3600);
      expect(read('c.m', T0, T0 + 60, 60)).toEqual([11, 12]);
    },
  );

  it('the roll-up hands over on a boundary of the coarse cells', () => {
    const { send, read } = cluster('sum', LAYERS);
    for (const host of ['a', 'b']) send(host, range(14));
    expect(read('c.m', T0 + 60, T0 + 130, 10)).toEqual([17, 17, 17, 17, 17, 17, 24, 26]);
  });

  it('a sum over time counts every sample once, wherever each child ends', () => {
    const child = fc.tuple(
      fc.nat(40),
      fc.array(fc.nat(99), { minLength: 3, maxLength: 150, size: 'max' }),
    );
    fc.assert(
      fc.property(
        fc.array(child, { minLength: 2, maxLength: 4 }),
        fc.integer({ min: 1, max: 400 }),
        (children, step) => {
          const { send, read } = cluster('sum', '10s:70s, 1m:7m, 5m:1d');
          children.forEach(([late, values], n) => send(`h${n}`, values, 10, T0 + late * 10));
          const total = (values) => values.reduce((sum, value) => sum + value, 0);
          expect(total(read('c.m', T0, T0 + 2000, step, 'sum'))).toBe(
            total(children.flatMap(([, values]) => values)),
          );
        },
      ),
    );
  });
});

it('agrees with adding up the children by hand, for any gaps', () => {
  const values = fc.array(fc.option(fc.nat(999), { freq: 3 }), { minLength: 20, maxLength: 20 });
  fc.assert(
    fc.property(
      fc.array(values, { minLength: 2, maxLength: 5 }),
      fc.constantFrom('sum', 'avg'),
      (children, aggregation) => {
        fc.pre(children.flat().some((value) => value !== null));
        const { put, read, clock } = createStore({
          metrics: { m: { frequency: 10, aggregation } },
        });
        children.forEach((values, host) =>
          values.forEach(
            (value, n) => value === null || put(`c.h${host}.m`, value, T0 + n * 10 + host),
          ),
        );
        clock.nowMs += 10_000;
        const expected = range(20, (n) => {
          const present = children.map((values) => values[n]).filter((value) => value !== null);
          if (present.length === 0) return null;
          return (
            present.reduce((sum, value) => sum + value) /
            (aggregation === 'avg' ? present.length : 1)
          );
        });
        expect(read('c.m', T0, T0 + 190, 10)).toEqual(expected);
      },
    ),
  );
});

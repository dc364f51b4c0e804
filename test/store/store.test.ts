import { describe, expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { resolveConfig } from '../../src/config/config.js';
import { Store } from '../../src/store/store.js';
import { createStore, range, T0 } from '../support/store.js';

const SHORT = { schemes: [{ pattern: 'a', retentions: '1s:10s, 10s:100s' }] };

describe('summaries', () => {
  it('keep a one-sample spike for a year in the default scheme', () => {
    const { put, read } = createStore();
    for (let hour = 0; hour < 360 * 24; hour++) put('m', hour === 5 ? 999 : 1, T0 + hour * 3600);
    expect(read('m', T0, T0, 43_200, 'max')).toEqual([999]);
    expect(read('m', T0, T0 + 43_199, 43_200, 'sum')).toEqual([999 + 11]);
  });

  it('forget a value that was overwritten in the finest layer', () => {
    const { put, read } = createStore(SHORT);
    put('a.m', 999, T0);
    put('a.m', 5, T0 + 9);
    put('a.m', 3, T0);
    put('a.m', 0, T0 + 50);
    expect(['max', 'sum'].map((func) => read('a.m', T0, T0, 10, func)[0])).toEqual([5, 8]);
  });

  it('take a write older than the finest layer straight, and count it', () => {
    const { put, read, store } = createStore(SHORT);
    put('a.m', 0, T0 + 50);
    put('a.m', 4, T0);
    put('a.m', 4, T0);
    expect(read('a.m', T0, T0, 10, 'sum')).toEqual([8]);
    expect(store.counters).toMatchObject({ stored: 3, summarized: 2 });
  });

  it('add up thousands of Floats without drift', () => {
    const { put, read } = createStore({ schemes: [{ pattern: 'a', retentions: '1s:1m, 6h:1y' }] });
    for (let second = 0; second < 22_000; second++) put('a.m', 0.1, T0 + second);
    expect(read('a.m', T0, T0, 21_600)[0]).toBeCloseTo(Math.fround(0.1), 12);
  });
});

describe('expiry', () => {
  it('drops a series after its longest layer of silence by the clock, with its empty levels', () => {
    const { put, store, clock, paths } = createStore(SHORT);
    put('a.old.m', 1, T0);
    put('a.kept.m', 1, T0);
    clock.nowMs += 99_000;
    put('a.kept.m', 1, T0);
    finish(store.expire());
    expect(paths()).toEqual(['a.kept.m', 'a.old.m']);

    clock.nowMs += 1000;
    finish(store.expire());
    expect(paths()).toEqual(['a.kept.m']);
    expect([...store.root.descend(['a']).children.keys()]).toEqual(['kept']);
    expect(store.counters.expiredSeries).toBe(1);
  });

  it('gives all of the memory back', () => {
    const { put, store, clock } = createStore(SHORT);
    for (const n of range(50)) put(`a.host${n % 7}.cpu${n}.m`, 1, T0);
    expect(store.memory.usedBytes).toBeGreaterThan(50 * 240);
    clock.nowMs += 100_000;
    finish(store.expire());
    expect([store.memory.usedBytes, store.seriesCount, store.root.metricsBeneath.size]).toEqual([
      0, 0, 0,
    ]);
  });
});

describe('a refused first sample', () => {
  it.each([
    ['future', 1, 4e9],
    ['too-old', 1, -9e18],
    ['out-of-range', 1e39, T0],
  ])('(%s) leaves no series and no level behind', (reason, value, time) => {
    const { put, store } = createStore(SHORT);
    expect(put('a.b.m', value, time).reason).toBe(reason);
    expect([store.root.children.size, store.memory.usedBytes]).toEqual([0, 0]);
    expect(store.counters.refused.toJSON()).toEqual({ [reason]: 1 });
  });
});

it('refuses new series before their names fill the heap', () => {
  const store = new Store({ ...resolveConfig(SHORT), clock: () => T0 * 1000, heapBytes: 10_000 });
  const outcomes = range(100, (n) =>
    store.writeAt({ path: ['a', `m${n}`] }, { timeSec: T0, value: 1 }, T0 * 1000),
  );
  expect(store.seriesCount).toBeGreaterThan(10);
  expect(outcomes.at(-1).message).toMatch(/--max-old-space-size/);
});

it('holds times before 1970', () => {
  const { put, read } = createStore(SHORT);
  for (let time = -25; time <= 2; time++) put('a.m', 1, time);
  expect(read('a.m', -30, 2, 10, 'sum')).toEqual([5, 10, 10, 3]);
});

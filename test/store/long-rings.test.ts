import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Database } from '../../src/index.js';
import { MAX_UNPAGED_SLOTS, PAGE_SLOTS } from '../../src/store/rings/blank-pages.js';
import { NaiveSeries } from '../support/naive-series.js';
import { createStore, range, T0, valuesOf } from '../support/store.js';

const LENGTH = MAX_UNPAGED_SLOTS + 1001;
const LAYERS = [
  { step: 1, length: LENGTH },
  { step: 2, length: LENGTH },
  { step: 5000, length: 200 },
];
const RETENTIONS = LAYERS.map(({ step, length }) => `${step}s:${step * length}s`).join();
const YEAR = 365 * 86_400;

describe('a long ring, which is cleared lazily', () => {
  const offset = fc.oneof(
    fc.integer({ min: -3, max: 9 }),
    fc.noBias(fc.integer({ min: -3 * PAGE_SLOTS, max: 3 * PAGE_SLOTS })),
    fc.noBias(fc.integer({ min: -2 * LENGTH, max: 2 * LENGTH })),
  );
  const write = fc.tuple(offset, fc.integer({ min: 0, max: 1 }), fc.constantFrom('last', 'max'));

  it.each([
    ['Float', 'summary'],
    ['Int16', 'summary'],
    ['Bit', 'value'],
    ['Double', 'value'],
  ])('agrees with a naive model, for %s and keep: %s', (storage, keep) => {
    // The series use the same memory one after the other, so each starts on leftovers.
    const DB = new Database();
    const property = fc.property(fc.array(write, { minLength: 20, maxLength: 40 }), (writes) => {
      DB.scheme('test', 'test', RETENTIONS, { storage, keep });
      const model = new NaiveSeries(LAYERS, storage, keep);
      let newest = T0;
      for (const [offset, value, modifier] of writes) {
        const isStored = DB.write('test.a', value, newest + offset, modifier);
        expect(isStored).toBe(model.write(newest + offset, value, modifier) === 'stored');
        newest = model.newest;
      }
      const start = newest - 3 * LENGTH;
      for (const func of ['sum', 'min']) {
        const rows = valuesOf(DB.readCustomRange('test.a', start, newest, '10000s', func));
        expect(rows).toEqual(model.read(start, newest, 10_000, func));
      }
      DB.schemeDestroy('test');
    });
    fc.assert(property, { numRuns: 8 });
  });

  it('moves all of a full ring into summaries after a gap', () => {
    const DB = new Database();
    DB.scheme('test', 'test', `1s:${LENGTH}s, 7s:1w, 1h:1y`, { keep: 'summary' });
    for (let n = 0; n < LENGTH; n++) DB.write('test.a', n % 100, T0 + n);
    DB.write('test.a', -1, T0 + 7.5 * 86_400);
    const sum = range(LENGTH).reduce((total, n) => total + (n % 100), 0);
    expect(['min', 'max'].flatMap((func) => valuesOf(DB.readAll('test.a', 1, func)))).toEqual([
      -1, 99,
    ]);
    expect(valuesOf(DB.readAll('test.a', 1, 'sum'))).toEqual([sum - 1]);
  });

  it.each([YEAR - 86_400, YEAR, 1 - YEAR])('touches few cells for a gap of %d s', (gapSec) => {
    const { send, store, read } = createStore({ schemes: [{ pattern: 'a', retentions: '1s:1y' }] });
    send(`a.b value=1 ${T0}\na.b value=2 ${T0 + gapSec}`);
    const { float32 } = store.find(['a', 'b']).slab;
    const probes = range(1000, (n) => float32[Math.floor((n * float32.length) / 1000)]);
    // Fresh memory holds zeros, and a cleared cell holds NaN.
    expect(probes.filter(Number.isNaN).length).toBeLessThan(5);
    expect(read('a.b', T0 + gapSec - 1, T0 + gapSec + 1, 1)).toEqual([null, 2, null]);
    const middleSec = T0 + Math.floor(gapSec / 2);
    expect(read('a.b', middleSec, middleSec, 1)).toEqual([null]);
  });
});

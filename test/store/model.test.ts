import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Database, MetricResult, StorageTypes } from '../../src/index.js';
import { NaiveSeries, RANGES } from '../support/naive-series.js';
import { runsTimes } from '../support/random.js';
import { valuesOf } from '../support/store.js';

const SIX = ['last', 'first', 'max', 'min', 'avg', 'sum'];

/** One to three small rings, so that a few writes wrap them many times. */
const layersWith = (nextStep) =>
  fc
    .array(fc.tuple(fc.integer({ min: 1, max: 4 }), fc.integer({ min: 1, max: 9 })), {
      minLength: 1,
      maxLength: 3,
    })
    .map((choices) => {
      const layers = [];
      for (const [size, extra] of choices) {
        const finer = layers.at(-1);
        const step = finer ? nextStep(finer.step, size) : size;
        const length = Math.floor(finer ? (finer.step * finer.length) / step : 0) + extra;
        layers.push({ step, length });
      }
      return layers;
    });

const retentionsOf = (layers) =>
  layers.map(({ step, length }) => `${step}s:${step * length}s`).join();

/** How far a write is from the newest: mostly just after, else late, or after a long gap. */
const offset = fc.oneof(
  { weight: 8, arbitrary: fc.integer({ min: 0, max: 5 }) },
  { weight: 4, arbitrary: fc.integer({ min: -40, max: 40 }) },
  { weight: 1, arbitrary: fc.integer({ min: -900, max: 900 }) },
);

/** Eighths add up exactly, so the order of a sum cannot matter. */
function valueFor(storage) {
  const [low, high] = RANGES[storage];
  const small = fc.integer({ min: Math.max(low * 8, -800), max: Math.min(high * 8, 800) });
  const edges = high < 2 ** 33 ? [low, high, low - 1, high + 1] : [2 ** 40 + 1, Infinity, NaN];
  return fc.oneof(
    { weight: 9, arbitrary: small.map((eighths) => eighths / 8) },
    { weight: 1, arbitrary: fc.constantFrom(...edges) },
  );
}

const readOf = fc.record({
  back: fc.oneof(fc.integer({ min: -5, max: 60 }), fc.integer({ min: 0, max: 700 })),
  length: fc.integer({ min: 0, max: 300 }),
  step: fc.oneof(fc.integer({ min: 1, max: 8 }), fc.integer({ min: 1, max: 200 })),
});

function outcomeOf(write) {
  try {
    return write() ? 'stored' : 'too-old';
  } catch (error) {
    if (error.code !== 'ERR_OUT_OF_RANGE') throw error;
    return 'out-of-range';
  }
}

/** A database whose next series gets memory that another has filled. */
function usedDatabase(retentions, options) {
  const DB = new Database();
  DB.scheme('before', 'before', retentions, options);
  for (let time = 1; time < 1000; time++) DB.write('before.x', 1, time);
  DB.schemeDestroy('before');
  DB.scheme('test', 'test', retentions, options);
  return DB;
}

const isClose = (a, b) =>
  a === b || (a !== null && b !== null && Math.abs(a - b) <= 1e-3 + 1e-12 * Math.abs(b));

describe.each(['value', 'summary'])(
  'with keep: %s, the store agrees with a naive model',
  (keep) => {
    it.each(Object.values(StorageTypes))('for %s, under every modifier and function', (storage) => {
      const write = fc.tuple(offset, valueFor(storage), fc.constantFrom(...SIX));
      const property = fc.property(
        layersWith((step, size) => step * (size + 1)),
        fc.array(write, { minLength: 1, maxLength: 80, size: 'max' }),
        fc.array(readOf, { minLength: 2, maxLength: 2 }),
        (layers, writes, reads) => {
          const DB = usedDatabase(retentionsOf(layers), { storage, keep });
          const model = new NaiveSeries(layers, storage, keep);
          let newest = 100_000;
          for (const [offset, value, modifier] of writes) {
            const time = newest + offset;
            const outcome = outcomeOf(() => DB.write('test.a', value, time, modifier));
            expect(outcome).toBe(model.write(time, value, modifier));
            // A neighbour in the same slab must make no difference.
            DB.write('test.b', 1, time);
            if (outcome === 'stored') newest = model.newest;
          }

          expect(DB.Collector.writeCount('test.a')).toBe(model.writes);
          for (const { back, length, step } of reads) {
            for (const func of SIX) {
              const [start, end] = [newest - back, newest - back + length];
              const rows = valuesOf(DB.readCustomRange('test.a', start, end, `${step}s`, func));
              const expected = model.read(start, end, step, func);
              // Only a difference beyond the rounding of a sum is shown.
              const shown = rows.map((value, row) =>
                isClose(value, expected[row]) ? expected[row] : value,
              );
              expect(shown).toEqual(expected);
            }
          }
        },
      );
      fc.assert(property, runsTimes(1 / 3));
    });
  },
);

describe('with steps that do not divide each other', () => {
  it('summaries lose no sample and count none twice', () => {
    const writes = fc.array(fc.tuple(offset, fc.integer({ min: -99, max: 99 })), {
      minLength: 1,
      maxLength: 80,
      size: 'max',
    });
    const property = fc.property(
      layersWith((step, size) => step + size * 3),
      writes,
      fc.integer({ min: 1, max: 300 }),
      (layers, writes, points) => {
        const DB = usedDatabase(`${retentionsOf(layers)}, 1000s:3d`, { keep: 'summary' });
        let newest = 100_000;
        for (const [offset, value] of writes) {
          DB.write('test.a', value, newest + offset, 'sum');
          newest = DB.Collector.end('test.a');
        }
        const total = writes.reduce((sum, [, value]) => sum + value, 0);
        expect(MetricResult.aggregate(DB.readAll('test.a', points, 'sum'), 'sum')).toBe(total);
      },
    );
    fc.assert(property);
  });

  it('values hand over on a boundary that both layers have', () => {
    const DB = new Database();
    DB.scheme('test', 'test', '1s:10m, 18s:3h, 2m:1d, 1h:1mon');
    for (let time = 1; time <= 100_003; time++) DB.write('test.a', 1, time, 'sum');
    expect(MetricResult.aggregate(DB.readAll('test.a', 300, 'sum'), 'sum')).toBe(100_003);
  });
});

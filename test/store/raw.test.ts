import { describe, expect, it } from 'vitest';
import { resolveConfig } from '../../src/config/config.js';
import { Database, Interval } from '../../src/index.js';
import { stores } from '../../src/library/stores.js';
import { finish } from '../../src/base/work.js';
import { shortestFloat } from '../../src/base/floats.js';
import { decimalOf } from '../../src/store/conversion/decimals.js';
import { indexOfSample, sampleTimeMs } from '../../src/store/packing.js';
import * as reading from '../../src/store/reading.js';
import { toWholeMs } from '../../src/store/sample-time.js';
import { createStore, range, T0 } from '../support/store.js';
import { ringsOf, samplesOf } from '../support/stored.js';

const withScheme = (retentions, more = {}) => ({
  schemes: [{ pattern: 'm', retentions, ...more }],
});

function rawStore(retentions, more?) {
  const parts = createStore(withScheme(retentions, more));
  const series = () => parts.store.find(['m']);
  return {
    ...parts,
    series,
    putAll: (...offsets) => offsets.map((at) => parts.put('m', at, T0 + at).reason),
    values: () => samplesOf(series()).map(([, value]) => value),
  };
}

describe('the layer raw:N', () => {
  it('is read in any letter case, spacing and place', () => {
    const [, scheme] = resolveConfig(withScheme('2m:1d,  Raw : 50 ')).catalog.schemes;
    expect(scheme).toMatchObject({ layers: 'raw:50, 2m:1d', isRaw: true, stepSec: 1 });
    expect(Interval.retentions('RAW:5')).toEqual([
      { interval: 0, period: 0, samples: 5, retention: 'raw:5' },
    ]);
  });

  it.each([
    ...['raw:0', 'raw', 'raw:3h', 'raw:1.5', 'raw:-1', 'raw:1:2'].map((text) => [
      withScheme(text),
      /retentions: .* is not a raw layer/,
    ]),
    [withScheme('raw:5, raw:9'), /raw:9 is a second raw layer/],
    [withScheme('raw:99999999'), /too large.*fewer samples/],
    [{ history: 'raw:5', metrics: { a: { frequency: 10 } } }, /raw:5 cannot be in `history`/],
  ])('refuses %j', (file, message) => {
    expect(() => resolveConfig(file)).toThrow(message);
  });

  it('takes 16 bytes a sample, and under 80 kB with a year of summaries', () => {
    const bytesOf = (layers) => rawStore(layers).put('m', 1, T0).layout.bytes;
    expect(bytesOf('raw:100')).toBe(1600);
    expect(bytesOf('raw:1080, 2m:1d, 30m:2w, 12h:1y')).toBe(76_696);
  });

  it('cuts times to milliseconds, whatever the error of their double', () => {
    for (const ms of range(5000, (index) => T0 * 1000 + index * 7)) {
      expect([toWholeMs(ms / 1000), toWholeMs(Number(`${ms}000000`) / 1e9)]).toEqual([ms, ms]);
      expect(toWholeMs(Number(`${ms}999`) / 1e6)).toBe(ms);
    }
    expect([1.001, -1.001, 0.0009, -0.0001].map(toWholeMs)).toEqual([1001, -1001, 0, -1]);
  });

  it('keeps doubles by default, and checks and rounds for a type that is given', () => {
    const stored = (more, value) => {
      const { put, values } = rawStore('raw:5', more);
      return put('m', value, T0).reason ?? values()[0];
    };
    expect(stored({}, 54_321.001)).toBe(54_321.001);
    expect(stored({ storage: 'Float' }, 0.1)).toBe(Math.fround(0.1));
    expect([7.9, 300].map((value) => stored({ storage: 'Uint8' }, value))).toEqual([
      7,
      'out-of-range',
    ]);
  });

  it('alone takes any time while it has room, and never expires', () => {
    const { putAll, values, store, clock, series } = rawStore('raw:3');
    expect(putAll(5, -1e9, 2, -2e9, 1).filter(Boolean)).toEqual(['too-old']);
    clock.nowMs *= 9;
    finish(store.expire());
    expect([values(), series().isDropped]).toEqual([[1, 2, 5], false]);
    expect(reading.summarizedUntilMs(series())).toBe(-Infinity);
  });

  it('hands what leaves it to summaries, which are read only up to there', () => {
    const parts = rawStore('raw:2, 1m:1h', { keep: 'value' });
    const { putAll, series, store } = parts;
    putAll(1.5, 62.25);
    expect(reading.layerSpans(series(), -Infinity)).toEqual([]);
    expect(putAll(130, 140, 30, -4000).filter(Boolean)).toEqual(['too-old']);
    expect(store.counters.summarized).toBe(1);
    expect(reading.summarizedUntilMs(series())).toBe(T0 * 1000 + 62_250);
    expect(reading.layerSpans(series(), -Infinity)).toEqual([
      { layer: 1, stepSec: 60, startSec: T0, endSec: T0 + 63 },
    ]);
    expect(ringsOf(parts, 'm')).toEqual([
      { [T0 + 130]: 130, [T0 + 140]: 140 },
      { [T0]: [1.5, 30, 31.5, 2], [T0 + 60]: [62.25, 62.25, 62.25, 1] },
    ]);
  });

  it('is searched by time, and is empty once its series is dropped', () => {
    const { putAll, series, store } = rawStore('raw:3');
    putAll(1, 2, 3, 4.5);
    const held = series();
    const indexes = [0, 3, 3.001, 9].map((at) => indexOfSample(held, (T0 + at) * 1000));
    expect([indexes, sampleTimeMs(held, 2)]).toEqual([[0, 1, 2, 3], T0 * 1000 + 4500]);
    store.drop(held);
    expect([samplesOf(held), indexOfSample(held, Infinity)]).toEqual([[], 0]);
  });

  it('notes when its newest sample arrived', () => {
    const { putAll, series, clock } = rawStore('raw:3');
    const { nowMs } = clock;
    putAll(5);
    clock.nowMs += 1000;
    putAll(4, 5);
    expect([series().openedMs, series().arrivedMs]).toEqual([nowMs, nowMs + 1000]);
  });
});

it('the library keeps milliseconds for raw metrics only', () => {
  const DB = new Database({ clock: () => T0 * 1000 + 9123 });
  DB.scheme('raw', 'm', 'raw:10');
  DB.write('m', 0.1, T0 + 1.5);
  DB.write('m', 0.2);
  expect(samplesOf(stores.get(DB).find(['m']))).toEqual([
    [T0 * 1000 + 1500, 0.1],
    [T0 * 1000 + 9123, 0.2],
  ]);
  const facts = ['start', 'end', 'size', 'writeCount'].map((name) => DB.Collector[name]('m'));
  expect(facts).toEqual([T0 + 1, T0 + 9, 160, 2]);
  expect(() => DB.write('cells', 1, T0 + 1.5)).toThrow(/give whole seconds/);
  expect(() => DB.write('m', 1, NaN)).toThrow(/is not a time/);
});

it('the fast path for a Float as a decimal agrees with the plain one', () => {
  const floats = range(20_000, (index) => Math.fround(Math.sin(index) * 10 ** ((index % 30) - 15)));
  floats.push(...[0, 451.3, -0.1, 2.5, 2 ** 24, 1e10].map(Math.fround));
  expect(floats.map(decimalOf)).toEqual(floats.map(shortestFloat));
});

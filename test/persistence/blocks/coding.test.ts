import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  decodeSamples,
  decodeSummaries,
  decodeTotals,
  encodeSamples,
  encodeSummaries,
  encodeTotals,
  parseChunk,
  viewOf,
} from '../../../src/persistence/blocks/chunk.js';
import { MalformedError } from '../../../src/persistence/blocks/coding/bits.js';
import { runsTimes, seededRandom } from '../../support/random.js';
import { range, T0 } from '../../support/store.js';

const LABEL = { id: 7, epoch: 2, isFloat: false, modifier: 'last' };
const steady = (count) => range(count, (n) => (T0 + 60 * n) * 1000);
const runOf = (timesMs, values) => ({
  timesMs: Float64Array.from(timesMs),
  values: Float64Array.from(values),
});
const reparse = (bytes) => parseChunk(bytes, viewOf(bytes), 0);
const bitsOf = (column) => Buffer.from(column.slice().buffer).toString('hex');

const decimals = fc.tuple(fc.integer(), fc.nat(8)).map(([digits, places]) => digits / 10 ** places);
const VALUES = {
  doubles: fc.double({ noNaN: true }),
  floats: fc.float({ noNaN: true }),
  decimals,
  'decimals as Floats': decimals.map(Math.fround),
  'whole numbers': fc.maxSafeInteger(),
  'large counters': fc.nat(2 ** 20).map((n) => 2 ** 48 - n * 2 ** 27),
  'zeros of both signs': fc.constantFrom(0, -0, 1, 5e-324, Number.MAX_VALUE),
};

describe('a chunk', () => {
  it.each(Object.keys(VALUES))('gives %s and their times back, bit for bit', (kind) => {
    const gapMs = fc.oneof(fc.constant(10_000), fc.integer({ min: 1, max: 2 ** 36 }));
    const samples = fc.array(fc.tuple(gapMs, VALUES[kind]), {
      minLength: 1,
      maxLength: 70,
      size: 'max',
    });
    const property = fc.property(fc.constantFrom(-1e15, 0, T0 * 1000), samples, (timeMs, list) => {
      const run = runOf(
        list.map(([gap]) => (timeMs += gap)),
        list.map(([, value]) => value),
      );
      const back = decodeSamples(reparse(encodeSamples(LABEL, run).bytes));
      expect([bitsOf(back.timesMs), bitsOf(back.values)]).toEqual([
        bitsOf(run.timesMs),
        bitsOf(run.values),
      ]);
    });
    fc.assert(property, runsTimes(0.5));
  });

  const random = seededRandom(1);
  it.each([
    ['a constant', () => 21.5, 0.1],
    ['a counter that rises steadily', (n) => 1e12 + 150 * n, 0.15],
    ['noise of a few hundredths', () => Math.round(5000 + 20 * random()) / 100, 0.8],
    ['a spike among zeros', (n) => (n % 200 === 0 ? 2000.5 : 0), 0.2],
    ['random doubles', () => random() * Math.PI, 7.2],
  ])('is small for %s', (_, valueAt, mostBytes) => {
    const run = runOf(steady(1024), range(1024, valueAt));
    const chunk = encodeSamples(LABEL, run);
    expect(chunk.bytes.length / 1024).toBeLessThan(mostBytes);
    expect(decodeSamples(chunk)).toEqual(run);
  });

  const summaries = Object.fromEntries(
    Object.entries({
      timesMs: steady(3),
      counts: [1, 60, 2],
      sums: [0.1, 1e300, -3],
      mins: [0.1, -7, -2],
      maxs: [0.1, 1e300, -1],
    }).map(([key, column]) => [key, Float64Array.from(column)]),
  );
  const totals = { sums: Float64Array.of(0.1 + 0.2, 0), counts: Float64Array.of(2, 0) };
  const key = { fromMs: 0, toMs: 120_000, childCount: 2, fingerprint: 2 ** 52 - 1 };

  it('gives summaries back, and totals only for their own fingerprint', () => {
    expect(
      decodeSummaries(reparse(encodeSummaries(LABEL, T0 * 1000, T0 * 1001, summaries).bytes)),
    ).toEqual(summaries);
    const chunk = reparse(encodeTotals(7, key, totals).bytes);
    expect([decodeTotals(chunk, key.fingerprint), decodeTotals(chunk, 5)]).toEqual([
      totals,
      undefined,
    ]);
  });

  it('with any bytes under a right checksum gives an error or as many values as it says', () => {
    const fuzz = seededRandom(fc.readConfigureGlobal().seed);
    const below = (limit) => Math.floor(fuzz() * limit);
    const originals = [
      encodeSamples(
        LABEL,
        runOf(
          steady(200),
          range(200, () => below(999) / 10),
        ),
      ),
      encodeSamples(LABEL, runOf(steady(50), range(50, fuzz))),
      encodeSummaries(LABEL, T0 * 1000, T0 * 1001, summaries),
      encodeTotals(7, key, totals),
    ];
    const outcomes = new Set();
    for (let round = 0; round < 30 * fc.readConfigureGlobal().numRuns; round++) {
      const bytes = Buffer.from(originals[round % originals.length].bytes);
      const fill = [() => below(256), () => 0, () => 255][below(3)];
      for (
        let at = 6 + below(bytes.length - 6), left = 1 + below(40);
        left > 0 && at < bytes.length;
        left--
      )
        bytes[at++] = fill();
      bytes.writeUInt32LE(crc32(bytes.subarray(6)), 2);
      const chunk = reparse(bytes);
      try {
        const totalsOf = (one) => decodeTotals(one, key.fingerprint);
        const decode = [decodeSamples, decodeSummaries, totalsOf, () => undefined][
          chunk?.kind ?? 3
        ];
        const columns = Object.values(decode(chunk) ?? {});
        for (const column of columns) expect(column.length).toBe(chunk.count);
        outcomes.add(columns.length > 0 ? 'values' : 'no chunk');
      } catch (error) {
        if (!(error instanceof MalformedError)) throw error;
        outcomes.add('error');
      }
    }
    expect([...outcomes].sort()).toEqual(['error', 'no chunk', 'values']);
  });
});

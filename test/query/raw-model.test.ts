// Raw series against a plain list of samples.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { evaluate } from '../../src/query/expressions/evaluate.js';
import { parseTarget } from '../../src/query/expressions/expression.js';
import { plotCurves } from '../../src/query/expressions/plot.js';
import { QueryPlan } from '../../src/query/plan.js';
import { runsTimes, seededRandom } from '../support/random.js';
import { createStore, range, T0 } from '../support/store.js';

/**
 * Each gives samples as `{ ms, tickMs }`: when one was taken, and when it counts. Those differ only
 * for a series that wanders around the start of a row.
 */
const KINDS = {
  steady(random, count) {
    const stepMs = 1000 * [1, 7, 10, 15, 60, 63, 600][Math.floor(random() * 7)];
    const firstMs = T0 * 1000 + Math.floor(random() * stepMs);
    return range(count, (n) => ({ ms: firstMs + n * stepMs }));
  },
  jittered(random, count) {
    const stepMs = 1000 * [10, 15, 60, 300][Math.floor(random() * 4)];
    return range(count + 60, (n) => {
      const tickMs = T0 * 1000 + n * stepMs;
      return { ms: tickMs + Math.round((random() * 2 - 1) * 1000), tickMs };
    });
  },
  bursty(random, count) {
    let ms = T0 * 1000;
    const gapMs = () => (random() < 0.2 ? random() * 600_000 : random() ** 3 * 2000);
    return range(count + 20, () => ({ ms: (ms += 1 + Math.floor(gapMs())) }));
  },
  irregular(random, count) {
    let ms = T0 * 1000;
    return range(count + 20, () => ({
      ms: (ms += 10_000 - Math.floor(Math.log(random()) * 500_000)),
    }));
  },
};

const scenario = fc.record({
  seed: fc.noBias(fc.integer({ min: 1, max: 2 ** 30 })),
  count: fc.noBias(fc.integer({ min: 3, max: 250 })),
  arrival: fc.constantFrom('in order', 'late', 'repeated'),
  points: fc.constantFrom(1, 2, 7, 50, 300, 20_000),
});

/** Writes a counter that restarts now and then. Returns its samples, and a way to draw a target. */
function setUp(kind, { seed, count, arrival, points }, file = {}) {
  const random = seededRandom(seed);
  let value = 0;
  const samples = KINDS[kind](random, count).map(({ ms, tickMs = ms }) => {
    value = (random() < 0.02 ? 0 : value) + Math.floor(random() * 1000) / 8;
    return { ms, tickMs, value };
  });
  const { put, querier } = createStore(file);
  const shuffled = () =>
    samples
      .map((one) => [random(), one])
      .sort(([a], [b]) => a - b)
      .map(([, one]) => one);
  if (arrival === 'repeated') for (const { ms } of shuffled()) put('m', -1, ms / 1000);
  for (const { ms, value } of arrival === 'in order' ? samples : shuffled())
    put('m', value, ms / 1000);

  // The ends lie before, among or after the samples, but not within a second's jitter of a tick.
  const [firstSec, lastSec] = [samples[0], samples.at(-1)].map(({ ms }) => ms / 1000);
  const [start, end] = range(2, () => firstSec + (random() * 1.4 - 0.2) * (lastSec - firstSec))
    .map((sec) => (kind === 'jittered' ? Math.floor(sec / 5) * 5 + 2 : Math.floor(sec)))
    .sort((a, b) => a - b);

  function draw(text, period = { start, end }) {
    const plan = new QueryPlan(querier, period, points);
    const expression = finish(parseTarget(text, querier));
    const selectorOf = (pattern) => ({ pattern });
    finish(plan.select([{ expression, selectorOf, options: { withHistory: true } }]));
    const [{ grid, read }] = finish(evaluate(expression, { plan }, (all) => plotCurves(all, plan)));
    expect(grid.rowCount).toBeLessThanOrEqual(points);
    return [...finish(read())].map((value, row) => ({
      value,
      fromMs: Math.max(grid.timeOf(row), period.start) * 1000,
      toMs: Math.min(grid.timeOf(row + 1), period.end + 1) * 1000,
    }));
  }
  return { samples, draw, all: { start: Math.floor(firstSec) - 9, end: Math.ceil(lastSec) + 9 } };
}

const sum = (values) => values.reduce((total, value) => total + value, 0);
const total = (rows) => sum(rows.map(({ value }) => value || 0));

const FUNCTIONS = {
  first: (values) => values[0],
  last: (values) => values.at(-1),
  min: (values) => Math.min(...values),
  max: (values) => Math.max(...values),
  sum,
  avg: (values) => sum(values) / values.length,
};

function expectRows(rows, expectedOf) {
  const wrong = rows
    .map((row) => ({ ...row, expected: expectedOf(row) }))
    .filter(({ value, expected }) => {
      if (Number.isNaN(value) || Number.isNaN(expected)) return !Object.is(value, expected);
      return Math.abs(value - expected) > 1e-9 * Math.abs(expected);
    });
  expect(wrong.slice(0, 3)).toEqual([]);
}

/** The rise within a time, and how much of that time lies between two samples without a restart. */
function riseWithin(samples, { fromMs, toMs }) {
  let [rise, coveredMs] = [0, 0];
  for (let n = 1; n < samples.length; n++) {
    const [a, b] = [samples[n - 1], samples[n]];
    const overlapMs = Math.min(b.ms, toMs) - Math.max(a.ms, fromMs);
    if (overlapMs <= 0 || b.value < a.value) continue;
    rise += ((b.value - a.value) * overlapMs) / (b.ms - a.ms);
    coveredMs += overlapMs;
  }
  return { rise: coveredMs > 0 ? rise : NaN, coveredMs };
}

describe.each(Object.keys(KINDS))('a %s series agrees with a plain list', (kind) => {
  const check = (assertion, file?) => {
    const property = fc.property(scenario, (given) => assertion(setUp(kind, given, file), given));
    fc.assert(property, runsTimes(1 / 4));
  };

  it('in its rows', () =>
    check(({ samples, draw }) => {
      for (const [name, func] of Object.entries(FUNCTIONS)) {
        let next = 0;
        expectRows(draw(`consolidateBy(m,"${name}")`), ({ fromMs, toMs }) => {
          while (samples[next]?.tickMs < fromMs) next++;
          const values = [];
          while (samples[next]?.tickMs < toMs) values.push(samples[next++].value);
          return values.length > 0 ? func(values) : NaN;
        });
      }
    }));

  it('in its rates and rises', () =>
    check(({ samples, draw }) => {
      expectRows(draw('nonNegativeDerivative(m)'), (row) => riseWithin(samples, row).rise);
      expectRows(draw('perSecond(m)'), (row) => {
        const { rise, coveredMs } = riseWithin(samples, row);
        return (1000 * rise) / coveredMs;
      });
    }));

  it('in the values that keepLastValue holds', () =>
    check(({ samples, draw }) => {
      expectRows(
        draw('consolidateBy(keepLastValue(m),"last")'),
        ({ toMs }) => samples.findLast(({ tickMs }) => tickMs < toMs)?.value ?? NaN,
      );
    }));

  it('in its totals, also where most samples are left only as summaries', () => {
    const schemes = [{ pattern: 'm', retentions: 'raw:40, 2m:1h, 30m:1y' }];
    check(
      ({ samples, draw, all }, { arrival, points }) => {
        // A summary cannot tell a repeat.
        if (arrival === 'repeated') return;
        const expected = sum(samples.map(({ value }) => value));
        expect(total(draw('consolidateBy(m,"sum")', all))).toBeCloseTo(expected, 6);
        const middle = Math.floor((2 * all.start + all.end) / 3) + (points % 7);
        const halves = [
          { ...all, end: middle },
          { ...all, start: middle + 1 },
        ];
        const totals = halves.map((half) => total(draw('consolidateBy(m,"sum")', half)));
        expect(sum(totals)).toBeCloseTo(expected, 6);
      },
      { schemes },
    );
  });
});

import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { stepForGraph } from '../../src/query/graph-step.js';
import { stepForCount } from '../../src/query/grid.js';
import { CELL_SCHEME, createStore, range, T0 } from '../support/store.js';

describe('the step for a point count', () => {
  it('is the smallest multiple of the unit that gives at most so many rows', () => {
    const upTo = (max) => fc.integer({ min: 1, max });
    fc.assert(
      fc.property(
        fc.integer({ min: -3000, max: 9000 }),
        fc.nat(3000),
        upTo(30),
        upTo(7),
        (start, length, count, unit) => {
          const end = start + length;
          fc.pre(count > 1 || start >= 0 || end < 0);
          let step = unit;
          while (Math.floor(end / step) - Math.floor(start / step) >= count) step += unit;
          expect(stepForCount({ start, end }, count, unit)).toBe(step);
        },
      ),
    );
  });

  it('is refused where there is none', () => {
    expect(() => stepForCount({ start: -1, end: 1 }, 1)).toThrow(/at least 2/);
    expect(() => stepForCount({ start: 0, end: 1 }, 0)).toThrow(/at least 1/);
  });
});

function storeWith(offsets, config = { schemes: [CELL_SCHEME] }) {
  const parts = createStore(config);
  for (const offset of offsets) parts.put('m', 1, T0 + offset);
  return parts;
}

describe("a series' own step in 10 s cells", () => {
  const every = (seconds, count = 60) => range(count, (n) => n * seconds);

  it.each([
    ['one sample', [0], 10],
    ['every second', every(1), 10],
    ['every 10 s', every(10), 10],
    ['every 10 s with some lost', every(10, 12).filter((_, n) => n % 3 !== 2), 10],
    ['every 12 s', every(12), 20],
    ['every 15 s', every(15), 20],
    ['every 45 s', every(45), 50],
    ['every minute', every(60), 60],
    ['two a minute apart', every(60, 2), 60],
    ['every minute, newest first', every(60).toReversed(), 60],
    [
      'every minute, a second early or late',
      every(60).map((time, n) => time + (n % 2 ? 1 : -1)),
      60,
    ],
    [
      'every minute, with two in five lost',
      every(60).filter((_, n) => n % 5 !== 1 && n % 5 !== 3),
      60,
    ],
    ['every minute, with nearly every other lost', [60, ...every(120), 6900], 60],
    ['every minute, and one extra', [...every(60), 59 * 60 + 13], 60],
    [
      'every 10 s, and then every minute',
      [...every(10), ...every(60).map((time) => time + 600)],
      60,
    ],
    ['every 6 h, beyond the finest layer', every(21_600, 8), 21_600],
  ])('with %s', (_, offsets, step) => {
    expect(storeWith(offsets).open('m').stepSec).toBe(step);
  });

  it('is that of the period read, and the slower one where the pace changes', () => {
    const { open } = storeWith([...every(60, 20), ...every(10).map((time) => time + 1200)]);
    const stepIn = (start, end) => open('m', { start: T0 + start, end: T0 + end }).stepSec;
    expect([stepIn(0, 299), stepIn(1500, 1800), stepIn(0, 1800)]).toEqual([60, 10, 60]);
  });

  it('is the frequency where one is declared', () => {
    expect(storeWith(every(60), { metrics: { m: { frequency: 10 } } }).open('m').stepSec).toBe(10);
  });
});

describe("a raw series' own step", () => {
  const every = (seconds, count = 60) => range(count, (n) => n * seconds);
  const wandering = (seconds) => every(seconds).map((time, n) => time + (n % 2 ? 1 : -1));
  const doors = (count) => range(count, (n) => [n * 1200, n * 1200 + 60]).flat();

  it.each([
    ['every 100 ms', every(0.1), 1],
    ['every 12 s', every(12), 12],
    ['every 63 s', every(63), 63],
    ['a loop that sleeps for 10 s', every(10.3), 11],
    ['a timer that is a little slow', every(60.02), 60],
    ['two a minute apart', every(60, 2), 60],
    ['every 5 s, a second early or late', wandering(5), 5],
    ['every minute, a second early or late', wandering(60), 60],
    [
      'every minute, with two in five lost',
      every(60).filter((_, n) => n % 5 !== 1 && n % 5 !== 3),
      60,
    ],
    ['every minute, and one extra', [...every(60), 59 * 60 + 13], 60],
    ['every minute, with a restart', every(60).map((time, n) => time + (n > 40 ? 1025 : 0)), 60],
    [
      'every 10 s, and then every minute',
      [...every(10), ...every(60, 30).map((time) => time + 600)],
      60,
    ],
    ['every day', every(86_400, 3), 86_400],
  ])('is steady with %s', (_, offsets, stepSec) => {
    expect(storeWith(offsets, {}).open('m')).toMatchObject({ stepSec, isIrregular: false });
  });

  it.each([
    ['one sample', [0], 10],
    ['two a day apart', [0, 86_400], 10],
    ['a door that has opened twice', doors(2), 10],
    ['a door that opens for a minute in every twenty', doors(40), 10],
    ['two changes within three seconds', [0, 700, 703, 2000], 2],
  ])('is irregular with %s', (_, offsets, stepSec) => {
    expect(storeWith(offsets, {}).open('m')).toMatchObject({ stepSec, isIrregular: true });
  });

  it('is that of the period read, and the slower one where the pace changes', () => {
    const { open } = storeWith([...every(60, 20), ...every(10).map((time) => time + 1200)], {});
    const stepIn = (start, end) => open('m', { start: T0 + start, end: T0 + end }).stepSec;
    expect([stepIn(0, 299), stepIn(1500, 1800), stepIn(0, 1800)]).toEqual([60, 10, 60]);
  });
});

describe.each([
  ['cells', { schemes: [CELL_SCHEME] }],
  ['raw samples', {}],
])("a graph's step, with %s,", (kind, config) => {
  function graph(intervalSec, hours, points, func) {
    const last = Math.floor((hours * 3600) / intervalSec);
    const { open, read } = storeWith(
      range(last + 1, (n) => n * intervalSec),
      config,
    );
    const period = { start: T0, end: T0 + last * intervalSec };
    const step = stepForGraph(open('m', period), period, points);
    const rows = read('m', period.start, period.end, step, func);
    expect(step % open('m').stepSec).toBe(0);
    expect(rows.length).toBeLessThanOrEqual(points);
    return rows;
  }

  it.each([10, 15, 45, 60, 70, 300, 3610])(
    'leaves no false gap between samples %i s apart',
    (interval) => {
      for (const hours of [2, 20, 50]) {
        // Two raw samples that far apart are taken for two events.
        if (kind === 'raw samples' && hours * 3600 < 2 * interval) continue;
        for (const points of [37, 300, 5000])
          expect(graph(interval, hours, points, 'avg')).not.toContain(null);
      }
    },
  );

  it.each([10, 60])('leaves no ripple in the sums of samples %i s apart', (interval) => {
    for (const [hours, points] of [
      [2, 97],
      [20, 390],
      [50, 61],
    ]) {
      expect(new Set(graph(interval, hours, points, 'sum').slice(1, -1)).size).toBe(1);
    }
  });
});

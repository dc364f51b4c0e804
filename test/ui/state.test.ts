import { expect, it } from 'vitest';
import { digitsFor, formatBytes, formatTicks, formatValue } from '../../src/ui/format.js';
import { move, MOVES, parseRange } from '../../src/ui/range.js';
import { parseState, urlOf } from '../../src/ui/state.js';

it('a state reads back from its URL, and the default one has no query', () => {
  const state = {
    targets: ['a.<b c=d&e>.f', 'alias(sumSeries(a.{b,c}.*), "50% + 1")'],
    range: { fromMs: 0, toMs: 5000 },
    aggregate: 'max',
    rollup: 'sum',
    isLive: false,
    search: '#?',
  };
  expect(parseState(new URL(urlOf(state), 'http://localhost').search)).toEqual(state);
  expect(urlOf(parseState(''))).toBe('./');
});

it.each([
  ['now-90m', null, '90m'],
  ['now-0m', null, '15m'],
  ['now-9999y', null, '15m'],
  ['2000', '1000', '15m'],
  ['', '1000', '15m'],
  ['1000', '1e99', '15m'],
])('from=%s and to=%s are the range %s', (from, to, range) => {
  expect(parseRange(from, to)).toEqual(range);
});

it.each([
  ['zoom-in', [100, 200], [125, 175]],
  ['zoom-in', [100, 110], [100, 110]],
  ['zoom-out', [900, 1000], [800, 1000]],
  ['earlier', [20, 120], [0, 100]],
  ['later', [100, 200], [150, 250]],
  ['later', [880, 980], [900, 1000]],
])('at second 1000, %s takes %j to %j', (name, before, after) => {
  const period = ([from, to]) => ({ fromMs: from * 1000, toMs: to * 1000 });
  expect(move(period(before), MOVES[name], 1_000_000)).toEqual(period(after));
});

it('numbers are short, and ticks stay apart', () => {
  const values = [null, 0, 0.1 + 0.2, 1234567.8, 2e-7].map((value) => formatValue(value));
  expect(values).toEqual(['–', '0', '0.3', '1,234,568', '2.000e-7']);
  expect(formatTicks([0, 1_000_000, 1_000_500])).toEqual(['0', '1M', '1.0005M']);
  expect([0, 1536, 2 ** 33].map(formatBytes)).toEqual(['0 B', '1.5 KiB', '8 GiB']);
});

it.each([
  [54_321.001, 54_321.401, ['54,321.001', '54,321.401']],
  [-1_234_567.89, -1_234_567.12, ['-1,234,567.89', '-1,234,567.12']],
  [1 / 3, 200 / 3, ['0.333333', '66.6667']],
  [0.3, 0.1 + 0.2, ['0.3', '0.3']],
  [0, 0, ['0', '0']],
])('the legend prints a line from %d to %d as %j', (min, max, expected) => {
  expect([min, max].map((value) => formatValue(value, digitsFor(min, max)))).toEqual(expected);
});

import fc from 'fast-check';
import { expect, it } from 'vitest';
import { shortestFloat } from '../../src/base/floats.js';
import { withDefaultLimits } from '../../src/base/limits.js';
import { finish } from '../../src/base/work.js';
import { Grid } from '../../src/query/grid.js';
import { JsonWriter } from '../../src/system/json-writer.js';
import { printNumbers } from '../../src/system/printer/printer.js';
import { runsTimes } from '../support/random.js';
import { range } from '../support/store.js';

const secondsFrom = (start, count) =>
  new Grid({ start, end: start + Math.max(count, 1) - 1 }, 1, withDefaultLimits());

const printed = (value, isFloat = true) =>
  String(Buffer.from(printNumbers(Float64Array.of(value), isFloat))).slice(1);

it.each([
  [Math.fround(4.7855), '4.7855'],
  [Math.fround(0.1), '0.1'],
  [Math.fround(-0.00012), '-0.00012'],
  [2600, '2600'],
  [16_777_216, '16777216'],
  [Math.fround(1e12), '1000000000000'],
  [Math.fround(3e38), '3e+38'],
  [6e38, '6e+38'],
  [-0, '0'],
  [NaN, 'null'],
  [Infinity, 'null'],
])('the Float %d is printed as %s', (value, text) => {
  expect(printed(value)).toBe(text);
});

it('the fast path prints as few digits as the plain one, and they give the Float back', () => {
  const usual = fc.tuple(
    fc.noBias(fc.integer()),
    fc.integer({ min: -16, max: 7 }),
    fc.integer({ min: 1, max: 9 }),
  );
  const float = fc.oneof(
    fc.float({ noNaN: true, noDefaultInfinity: true }).filter((value) => value !== 0),
    usual.map(([digits, power, length]) =>
      Math.fround(Number(((digits || 1) * 10 ** power).toPrecision(length))),
    ),
    fc.constantFrom(
      ...range(24, (n) => Math.fround(10 ** (n - 7))),
      ...range(80, (n) => 2 ** (n - 25)),
    ),
  );
  const property = fc.property(float, (value) => {
    const text = printed(value);
    expect(Math.fround(JSON.parse(text))).toBe(value);
    expect(text.length).toBeLessThanOrEqual(String(shortestFloat(value)).length);
  });
  fc.assert(property, runsTimes(50));
});

it('whole numbers are printed as String prints them', () => {
  const whole = fc.oneof(fc.maxSafeInteger(), fc.integer(), fc.constantFrom(0, 1e9 - 1, 1e9, 1e12));
  fc.assert(fc.property(whole, (value) => printed(value, false) === String(value)));
});

it('points are printed as JSON.stringify prints them, whatever their time', () => {
  const timeSec = fc.oneof(
    fc.integer({ min: -1e12, max: 1e12 }),
    fc.constantFrom(1e9 - 2, 2 ** 32 - 2),
    fc.integer({ min: 1e9, max: 2 ** 32 }),
  );
  const property = fc.property(
    fc.array(
      fc.double().map((value) => value + 0),
      { maxLength: 1200, size: 'max' },
    ),
    timeSec,
    (values, firstSec) => {
      const json = new JsonWriter();
      const times = secondsFrom(firstSec, values.length);
      finish(json.points(Float64Array.from(values), times, { unit: 'ms' }));
      expect(String(json.takeRest())).toBe(
        JSON.stringify(values.map((value, i) => [value, (firstSec + i) * 1000])),
      );
    },
  );
  fc.assert(property);
});

it('prints times whose leading digits change within a piece', () => {
  for (const unit of ['s', 'ms']) {
    for (const firstSec of [-3, 99_997, 99_999_997, 999_999_997, 1_799_999_997, 9e12 - 3]) {
      const values = new Float64Array(6);
      const json = new JsonWriter();
      finish(json.points(values, secondsFrom(firstSec, values.length), { unit }));
      const scale = unit === 's' ? 1 : 1000;
      const points = [...values].map((y, i) => [y, (firstSec + i) * scale]);
      expect(String(json.takeRest())).toBe(JSON.stringify(points));
    }
  }
});

it('the longest points fit, however many there are', () => {
  const values = new Float64Array(2000).fill(-0.0000012345678901234567);
  const json = new JsonWriter();
  finish(json.points(values, secondsFrom(-8e12, values.length), { unit: 'ms' }));
  expect(JSON.parse(json.takeRest())).toEqual([...values].map((y, i) => [y, (i - 8e12) * 1000]));
});

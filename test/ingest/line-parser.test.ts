import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { withDefaultLimits } from '../../src/base/limits.js';
import { Refusal } from '../../src/base/refusal.js';
import { LineParser } from '../../src/ingest/line-protocol/line-parser.js';
import { TimeScanner } from '../../src/ingest/line-protocol/time-scanner.js';
import { ValueScanner } from '../../src/ingest/line-protocol/value-scanner.js';
import { parsePlainly } from '../support/plain-parser.js';
import { runsTimes } from '../support/random.js';
import { itWithShared, readShared } from '../support/shared.js';

function parseAll(text, precision?) {
  const bytes = Buffer.concat([Buffer.from(text), Buffer.from('\n')]);
  const times = new TimeScanner(bytes, precision);
  const parser = new LineParser(bytes, new ValueScanner(bytes), times, withDefaultLimits());
  const lines = [];
  while (parser.next < bytes.length) lines.push(parser.parse(parser.next));
  return lines;
}

/** Timestamps are kept to 15 digits. */
const near = (timeSec) => ({
  asymmetricMatch: (found) => Math.abs(found - timeSec) <= 2e-14 * Math.abs(timeSec),
});

const many = () => runsTimes(20);

describe('the byte parser', () => {
  itWithShared("reads InfluxData's 107 cases as stated", () => {
    const cases = readShared('line-protocol/cases.jsonl')
      .toString()
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(cases).toHaveLength(107);
    const numberOf = ({ type, value }) => (type === 'string' ? NaN : Number(JSON.parse(value)));
    for (const { text, precision, points, error } of cases) {
      const lines = parseAll(text, precision.slice(1));
      expect(
        lines.some((line) => line instanceof Refusal),
        text,
      ).toBe(error !== undefined);
      if (error) continue;
      expect(lines, text).toMatchObject(
        points.map(({ name, tags, fields, timeNs }) => ({
          measurement: name,
          tags: new Map(tags.map(({ key, value }) => [key, value])),
          fields: fields.map((field) => ({
            key: field.key,
            type: field.type,
            value: numberOf(field),
          })),
          timeSec: timeNs === null ? undefined : near(Number(timeNs) / 1e9),
        })),
      );
    }
  });

  it('agrees with the plain parser on generated lines, whole and damaged', () => {
    const name = fc
      .array(
        fc.constantFrom('a', 'b', 'ü', '🌡', '.', '"', '#', '\\ ', '\\,', '\\=', '\\a', '\\\\ '),
        { minLength: 1, maxLength: 3 },
      )
      .map((parts) => parts.join(''));
    const nearEnd = fc.tuple(
      fc.constantFrom(2n ** 63n, -(2n ** 63n), 2n ** 64n),
      fc.bigInt(-2n, 2n),
    );
    const whole = fc.oneof(
      fc.integer(),
      fc.bigInt(-(10n ** 19n), 10n ** 19n),
      nearEnd.map(([end, off]) => end + off),
    );
    const value = fc.oneof(
      fc.double().map(String),
      fc
        .tuple(whole, fc.constantFrom('i', 'u', '', '.', 'E+2', 'e999'))
        .map((parts) => parts.join('')),
      fc.constantFrom('t', 'F', 'True', 'FALSE', 'tRUE', '.5', '007', '""', '"a, b=\\" \\\\"'),
    );
    const pairs = (value, minLength) =>
      fc.array(
        fc.tuple(name, value).map((pair) => pair.join('=')),
        { minLength, maxLength: 3 },
      );
    const line = fc
      .tuple(
        fc.constantFrom('', ' ', '\ufeff'),
        name,
        pairs(name, 0),
        pairs(value, 1),
        fc.option(whole),
        fc.constantFrom('', ' ', '\r'),
      )
      .map(
        ([lead, measurement, tags, fields, time, end]) =>
          `${lead}${[measurement, ...tags]} ${fields}${time === null ? '' : ` ${time}`}${end}`,
      );
    const damage = fc.array(
      fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom('', ...' ,="\\-.ei0\t\r\x01')),
      { maxLength: 2 },
    );
    const precision = fc.constantFrom(undefined, 'ns', 'us', 'ms', 's', 'm', 'h');

    const seen = new Set();
    const property = fc.property(line, damage, precision, (line, damage, precision) => {
      const characters = [...line];
      for (const [at, removed, added] of damage)
        characters.splice(at % characters.length, removed, added);
      const text = characters.join('');
      const expected = parsePlainly(text, precision);
      const [found] = parseAll(text, precision);
      seen.add(typeof expected === 'string' ? expected : 'point');
      if (expected === 'bad') expect(found).toBeInstanceOf(Refusal);
      else if (expected === 'blank') expect(found).toBe('blank');
      else
        expect(found).toMatchObject({
          ...expected,
          timeSec: expected.timeSec && near(expected.timeSec),
        });
    });
    fc.assert(property, many());
    expect([...seen].sort()).toEqual(['bad', 'blank', 'point']);
  });

  it.each(['1700000000', '1700000000250', '1700000000250000', '1700000000250000000'])(
    'tells the unit of %s by its size',
    (time) => {
      expect(parseAll(`m v=1 ${time}`)[0].timeSec).toBe(
        time.length > 10 ? 1_700_000_000.25 : 1_700_000_000,
      );
    },
  );

  it('does not round the last nanosecond of a second into the next', () => {
    expect(Math.floor(parseAll('m v=1 1700000009999999999')[0].timeSec)).toBe(1_700_000_009);
  });

  it('does not take a longer timestamp for a repeat of the one before', () => {
    const times = ['1700000000', '17000000001', 'x', '17000000001', '5', '55', '5'];
    const lines = parseAll(times.map((time) => `m v=1 ${time}`).join('\n'));
    expect(lines.map((line) => line.timeSec)).toEqual(
      times.map((time) => Number(time) || undefined),
    );
  });

  it.each([
    ['m', /expected a space and a field.*the end of the line/],
    ['\tm v=1', /expected a measurement, but found "\\tm v=1"/],
    ['m,a v=1', /"=" after the tag key "a"/],
    ['m,a= v=1', /expected a tag value/],
    ['m,a=1,a=2 v=1', /the tag "a" is given twice/],
    ['m v=NaN', /a value for "v".*found "NaN"/],
    ['m v=1,5', /"=" after the field key "5"/],
    ['m v="open', /the string of "v" is not closed/],
    ['m v=1 12.5', /expected a timestamp.*found "12.5"/],
    [Buffer.from('m,room=Küche v=1', 'latin1'), /the tag value .* is not UTF-8/],
  ])('says what is wrong with %j', (text, message) => {
    expect(parseAll(text)[0].message).toMatch(message);
  });
});

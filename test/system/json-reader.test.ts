import fc from 'fast-check';
import { expect, it } from 'vitest';
import { withDefaultLimits } from '../../src/base/limits.js';
import { finish } from '../../src/base/work.js';
import { JSON_PIECE_BYTES, measureJson, parseJson } from '../../src/system/json-reader.js';

function outcome(parse) {
  try {
    return { value: parse() };
  } catch (error) {
    return error.name;
  }
}

const countValues = (value) =>
  typeof value === 'object' && value !== null
    ? Object.values(value).reduce(
        (sum, item) => sum + countValues(item) + Number(!Array.isArray(value)),
        1,
      )
    : 1;

const texts = fc
  .tuple(fc.jsonValue({ stringUnit: 'grapheme' }), fc.constantFrom('', '\t', ' \r\n'))
  .map(([value, indent]) => JSON.stringify([value], null, indent))
  .filter((text) => !text.includes('__proto__'));

it('reads and refuses what JSON.parse does, whatever the size of its pieces', () => {
  const damage = fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom('', ...'[]{},:"\\ 0x'));
  const property = fc.property(texts, damage, fc.nat(40), (text, [at, cut, added], pieceBytes) => {
    const place = at % text.length;
    for (const tried of [text, text.slice(0, place) + added + text.slice(place + cut)]) {
      const bytes = Buffer.from(tried);
      expect(outcome(() => finish(parseJson(bytes, pieceBytes)))).toEqual(
        outcome(() => JSON.parse(bytes.toString())),
      );
    }
  });
  fc.assert(property, { numRuns: 1000 });
});

it('counts each value and each key, and nothing within strings', () => {
  const property = fc.property(texts, (text) => {
    const count = countValues(JSON.parse(text));
    const measure = (limit) =>
      finish(measureJson(Buffer.from(text), withDefaultLimits({ 'json-values': limit })));
    measure(count);
    expect(() => measure(count - 1)).toThrow('limits.json-values');
  });
  fc.assert(property);
});

it.each([1, 1000])('refuses the key __proto__ in pieces of %i bytes', (pieceBytes) => {
  for (const key of ['__proto__', '\\u005f_proto__']) {
    const bytes = Buffer.from(`[{"${key}": {}}]`);
    expect(() => finish(parseJson(bytes, pieceBytes))).toThrow('__proto__');
  }
});

it.each([
  ['values', `[${'{"a":[1]},'.repeat(100_000)}0]`],
  ['spaces', '[]'.padStart(1e6)],
])('pauses throughout a megabyte of %s', (_, text) => {
  const bytes = Buffer.from(text);
  for (const work of [measureJson(bytes, withDefaultLimits()), parseJson(bytes)]) {
    expect([...work].length).toBeGreaterThanOrEqual(Math.floor(1e6 / JSON_PIECE_BYTES));
  }
});

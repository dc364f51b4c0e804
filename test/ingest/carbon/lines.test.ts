import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { LineSplitter, TOO_LONG } from '../../../src/ingest/carbon/line-splitter.js';
import { parseLine } from '../../../src/ingest/carbon/parse-line.js';

const parse = (text) => parseLine(Buffer.from(text));

describe('a line', () => {
  it.each([
    ['a.b 1.5 1700000000', { measurement: 'a.b', value: 1.5, timeSec: 1_700_000_000 }],
    ['\ufeff \ta.b \t -2e3\t1700000000.25  ', { value: -2000, timeSec: 1_700_000_000.25 }],
    ['a +.5 1.7E9', { value: 0.5, timeSec: 1_700_000_000 }],
    ['a 5. -1', { value: 5, timeSec: undefined }],
    ['a 5 -1.0', { timeSec: undefined }],
    ['a 5 0', { timeSec: 0 }],
    ['a 5 1700000000500', { timeSec: 1_700_000_000.5 }],
    ['a 5 1700000000500000', { timeSec: 1_700_000_000.5 }],
    ['a 5 1700000000000000000', { timeSec: 1_700_000_000 }],
    ['a -NaN 1', { value: NaN }],
    ['a -Infinity 1', { value: -Infinity }],
    ['Ku\u0308che.温度 1 1', { measurement: 'Küche.温度' }],
    ['..a...b\\..c 1 1', { measurement: 'a.b\\..c' }],
    [
      'a;k=x;j=y=z;k=w 1 1',
      { measurement: 'a', tags: new Map(Object.entries({ k: 'w', j: 'y=z' })) },
    ],
    [
      'a{k="x,\\"",j="y"} 1 1',
      { measurement: 'a', tags: new Map(Object.entries({ k: 'x,"', j: 'y' })) },
    ],
  ])('%j is read', (text, expected) => {
    expect(parse(text)).toMatchObject(expected);
  });

  it.each([
    ['a', /expected a path, a value and a timestamp/],
    ['a 1700000000', /-1 for now/],
    ['my disk 1 1', /not "my disk 1 1"/],
    ['a 1,5 1', /the value "1,5" of "a"/],
    ['a 0x10 1', /the value "0x10"/],
    ['a 1 now', /the timestamp of "a" is "now"/],
    ['a 1 nan', /the timestamp/],
    ['a 1 1e999', /the timestamp/],
    ['a;k 1 1', /as ;key=value/],
    ['a;k= 1 1', /as ;key=value/],
    ['a;=v 1 1', /as ;key=value/],
    ['a{k=x,j="y"} 1 1', /as \{key="value"/],
    [Buffer.from('Küche 1 1', 'latin1'), /is not UTF-8/],
  ])('%s is refused', (text, message) => {
    expect(parse(text)).toMatchObject({
      reason: 'syntax',
      message: expect.stringMatching(message),
    });
  });
});

it('splits a stream the same wherever it is cut, and holds no more than the limit', () => {
  const limit = 8;
  const piece = fc.string({ unit: fc.constantFrom('a', 'b', ' ', 'c', 'd', '\n', '\r') });
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const splitter = new LineSplitter(limit);
      const lines = [];
      for (const chunk of [...pieces, '\n']) {
        for (const line of splitter.split(Buffer.from(chunk))) {
          lines.push(...(line === TOO_LONG ? [line] : line.toString().split(/[\r\n]/)));
        }
        expect(splitter.rest.length).toBeLessThanOrEqual(limit);
      }
      const plain = pieces
        .join('')
        .split(/[\r\n]/)
        .filter(Boolean);
      expect(lines.filter(Boolean)).toEqual(
        plain.map((line) => (line.length > limit ? TOO_LONG : line)),
      );
    }),
  );
});

import { describe, expect, it } from 'vitest';
import { parseDuration, parsePeriod } from '../../src/base/time.js';
import { orderRetentions, parseRetentions } from '../../src/store/retentions.js';

describe('a duration', () => {
  it.each([
    ['5s', 5],
    ['10m', 600],
    ['2h', 7200],
    ['1d', 86_400],
    ['1w', 604_800],
    ['1mon', 2_592_000],
    ['1y', 31_536_000],
    ['90', 90],
    ['1h30m', 5400],
    ['1.1h', 3960],
    [' 2 H ', 7200],
    ['1MON', 2_592_000],
  ])('%j is %i s', (text, seconds) => {
    expect(parseDuration(text)).toBe(seconds);
  });

  it.each(['', 'm', '5x', '500ms', '1M', '0.5s', '-5s', '5s!', '1e3s', '9'.repeat(20), undefined])(
    '%j is refused',
    (text) => {
      expect(() => parseDuration(text)).toThrow(/is not a duration/);
    },
  );
});

describe('a period', () => {
  it.each([
    ['now-6h:now', 78_400, 100_000],
    ['now-1h-1m:now+1m', 96_340, 100_060],
    [' Now - 10s : NOW ', 99_990, 100_000],
    ['100:2h', 100, 7200],
  ])('%j is from %i to %i', (text, start, end) => {
    expect(parsePeriod(text, 100_000)).toEqual({ start, end });
  });

  it.each(['now', 'now:now:now', 'now-:now', ':now', 'then:now'])('%j is refused', (text) => {
    expect(() => parsePeriod(text, 0)).toThrow(/is not a (period|duration)/);
  });
});

describe('layers', () => {
  const check = (text) => orderRetentions(parseRetentions(text));

  it('may be written in any order', () => {
    expect(check('1m:2h,5s : 10m')).toEqual([
      { stepSec: 5, periodSec: 600 },
      { stepSec: 60, periodSec: 7200 },
    ]);
  });

  it.each([
    ['', /"" is not a layer/],
    ['5s', /"5s" is not a layer/],
    ['5s:1m:1h', /is not a layer/],
    ['0s:1m', /has no step/],
    ['6h:1m', /6h:1m is shorter than its own step.*mon is months/],
    ['5s:1m, 5s:1h', /has the same step as 5s:1m/],
    ['5s:1d, 1m:1h', /1m:1h would never be read/],
  ])('%j are refused with the rule that they break', (text, message) => {
    expect(() => check(text)).toThrow(message);
  });
});

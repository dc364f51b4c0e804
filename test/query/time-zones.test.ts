import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { withDefaultLimits } from '../../src/base/limits.js';
import { TimeZone } from '../../src/base/time-zone.js';
import { resolveConfig } from '../../src/config/config.js';
import { LocalGrid } from '../../src/query/local-grid.js';
import { startApp } from '../support/app.js';
import { range } from '../support/store.js';

const HOUR = 3600;
const BERLIN = 'Europe/Berlin';
const secondsOf = (text) => Date.parse(text) / 1000;

/** In Berlin, the midnights of four days, of which the second is short or long. */
const SPRING = ['03-25T00:00+01', '03-26T00:00+01', '03-27T00:00+02', '03-28T00:00+02'];
const AUTUMN = ['10-28T00:00+02', '10-29T00:00+02', '10-30T00:00+01', '10-31T00:00+01'];

describe.each([
  [23, SPRING, 'raw:2000'],
  [25, AUTUMN, 'raw:2000'],
  [23, SPRING, '30m:1w'],
  [25, AUTUMN, '30m:1w'],
])('around a day of %d hours (%#)', (hours, texts, retentions) => {
  const days = texts.map((text) => secondsOf(`2023-${text}:00`));
  const endSec = days[3] + 1200;
  const sums = [48, 2 * hours, 48, 1].map((sum, day) => [sum, days[day]]);

  /** Each half hour, `ones` has 1, and `clock` the hour of the day. */
  async function start(file = {}) {
    const schemes = [{ pattern: '*', retentions }];
    const app = await startApp({ schemes, ...file }, { nowMs: endSec * 1000 });
    const format = new Intl.DateTimeFormat('en', {
      timeZone: BERLIN,
      hour: 'numeric',
      hourCycle: 'h23',
    });
    for (let timeSec = days[0] - 6 * HOUR; timeSec <= endSec; timeSec += HOUR / 2) {
      app.put('ones', 1, timeSec);
      app.put('clock', Number(format.format(timeSec * 1000)), timeSec);
    }
    const render = (target, more) =>
      app.http.get('/graphite/render').query({ target, from: days[0], tz: BERLIN, ...more });
    const points = async (...args) => (await render(...args).expect(200)).body[0].datapoints;
    return { ...app, render, points };
  }

  it('each interval of a day runs from midnight to midnight', async () => {
    const { points, render } = await start();
    const times = (factor) => sums.map(([sum, timeSec]) => [factor * sum, timeSec]);
    expect(await points("summarize(ones, '1d')")).toEqual(sums);
    expect(await points("summarize(ones, '1d', 'count', true)")).toEqual(sums);
    expect(
      await points("smartSummarize(ones, '1d', 'sum', 'days')", { from: days[0] + 9 * HOUR }),
    ).toEqual(sums);
    expect(await points("hitcount(ones, '1d', true)", { from: days[0] + 9 * HOUR })).toEqual(
      times(1800),
    );
    expect(await points("sumSeries(summarize(ones, '1d'), summarize(ones, '1d'))")).toEqual(
      times(2),
    );
    expect(await points("divideSeries(summarize(ones, '1d'), ones)")).toEqual(sums);
    expect(await points("summarize(integralByInterval(ones, '1d'), '1d', 'max')")).toEqual(sums);
    const lines = (await render("summarize(ones, '1d')", { format: 'raw' })).text.split('\n');
    expect(lines.map((line) => line.split(',').slice(4).join())).toEqual([
      `${days[1]},86400|48`,
      `${days[2]},${hours * HOUR}|${2 * hours}`,
      `${days[3] + 86_400},86400|48,1`,
      '',
    ]);
  });

  it('functions of such days keep to them', async () => {
    const { points } = await start();
    const late = { from: days[1], until: days[3] - 1 };
    const before = [
      [48, days[1]],
      [2 * hours, days[2]],
    ];
    expect(await points("timeShift(summarize(ones, '1d'), '1d')", late)).toEqual(before);
    expect(await points("movingSum(summarize(ones, '1d'), 1)", late)).toEqual(before);
    expect(await points("scaleToSeconds(summarize(ones, '1d'), 1800)", late)).toEqual([
      [1, days[1]],
      [1, days[2]],
    ]);
  });

  it('shorter intervals follow the clock too', async () => {
    const { points } = await start();
    const values = async (target) =>
      (await points(target, { from: days[1], until: days[2] - 1 })).map(([y]) => y);
    expect(await values("summarize(clock, '6h', 'min')")).toEqual([0, 6, 12, 18]);
    expect(await values("summarize(ones, '1h')")).toEqual(range(hours, () => 2));
  });

  it('timeShift keeps the time of day with alignDst, and else the distance', async () => {
    const { points } = await start();
    const noon = { from: 'noon_yesterday', until: 'noon_yesterday' };
    expect(await points("timeShift(clock, '2d', true, true)", noon)).toEqual([
      [12, days[2] + 12 * HOUR],
    ]);
    expect((await points("timeShift(clock, '2d')", noon))[0][0]).toBe(hours - 12);
  });

  it('the key timezone is the default in both protocols, and UTC is without it', async () => {
    const { points, query } = await start({ timezone: BERLIN });
    expect(await points("summarize(ones, '1d')", { tz: undefined })).toEqual(sums);
    expect(await points('ones', { tz: undefined, from: 'today' })).toEqual([[1, days[3]]]);
    const [{ datapoints }] = (await query(days[0], endSec, 9, "summarize(ones, '1d')")).body;
    expect(datapoints).toEqual(sums.map(([sum, timeSec]) => [sum, timeSec * 1000]));

    const inUtc = await points("summarize(ones, '1d')", { tz: 'utc' });
    expect(inUtc.map(([, timeSec]) => timeSec % 86_400)).toEqual([0, 0, 0, 0]);
    expect(await (await start()).points("summarize(ones, '1d')", { tz: undefined })).toEqual(inUtc);
  });
});

it.each([
  ['Asia/Kathmandu', '2023-10-29T12:10', '2023-10-29T12:00+05:45'],
  ['Etc/GMT 5', '2023-10-29T12:10', '2023-10-29T12:00-05:00'],
  [BERLIN, '2023-10-29T12:10Z', '2023-10-29T12:00Z'],
  [BERLIN, '2:30_20231029', '2023-10-29T02:00+02:00'],
  [BERLIN, '2:30_20230326', '2023-03-26T03:00+02:00'],
  ['America/Santiago', '20230903', '2023-09-03T01:00-03:00'],
])('in %s, the hour of %s starts at %s', async (tz, from, expected) => {
  const { http } = await startApp();
  const target = "summarize(constantLine(1), '1h')";
  const { body } = await http.get('/graphite/render').query({ target, tz, from, until: from });
  expect(body[0].datapoints[0][1]).toBe(secondsOf(expected));
});

it('a zone that does not exist stops the start', () => {
  expect(() => resolveConfig({ timezone: 'Berlin' })).toThrow(
    /timezone.*"Berlin" is not a time zone/,
  );
});

it("each time lies in the row of its local day, wherever a zone's clocks change", () => {
  const changes = [
    [BERLIN, '2023-10-29'],
    ['America/Havana', '2023-11-05'],
    ['America/Santiago', '2023-04-02'],
    ['America/Santiago', '2023-09-03'],
    ['Australia/Lord_Howe', '2023-10-01'],
    ['Pacific/Apia', '2011-12-30'],
  ].map(([timeZone, day]) => ({
    zone: TimeZone.named(timeZone),
    format: new Intl.DateTimeFormat('en', { timeZone }),
    daySec: secondsOf(day),
  }));
  const offset = fc.integer({ min: -96, max: 96 }).map((halves) => halves * 1800);
  const property = fc.property(
    fc.constantFrom(...changes),
    offset,
    ({ zone, format, daySec }, offsetSec) => {
      const timeSec = daySec + offsetSec;
      const grid = new LocalGrid(
        { start: daySec - 48 * HOUR, end: timeSec },
        24 * HOUR,
        withDefaultLimits(),
        0,
        zone,
      );
      const row = grid.rowAt(timeSec);
      const [startSec, endSec] = [grid.timeOf(row), grid.timeOf(row + 1)];
      const isSameDay = (otherSec) =>
        format.format(otherSec * 1000) === format.format(timeSec * 1000);
      expect([startSec - 1, startSec, endSec - 1, endSec].map(isSameDay)).toEqual([
        false,
        true,
        true,
        false,
      ]);
      expect([row, endSec]).toEqual([grid.rowCount - 1, grid.endSec]);
    },
  );
  fc.assert(property);
});

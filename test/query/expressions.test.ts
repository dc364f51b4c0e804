import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { reduceRange, REDUCER_NAMES, REDUCERS } from '../../src/query/expressions/reducers.js';
import { FUNCTION_NAMES } from '../../src/query/expressions/table.js';
import { reduceWindows } from '../../src/query/expressions/windows.js';
import { startApp } from '../support/app.js';
import { rowsOf } from '../support/grafana.js';
import { runsTimes } from '../support/random.js';
import { CELL_SCHEME, range, T0 } from '../support/store.js';

const DAY = 86_400;
const filled = ({ datapoints }) => datapoints.map(([value]) => value).filter((y) => y !== null);

async function start(file?) {
  const app = await startApp(file);
  const ask = (target, toSec = T0 + 20, count = 100, fromSec = T0) =>
    app.query(fromSec, toSec, count, target);
  return {
    ...app,
    ask,
    fill: (name, values, stepSec = 10) =>
      values.forEach((value, n) => app.put(name, value, T0 + n * stepSec)),
    values: async (...args) => filled((await ask(...args).expect(200)).body[0]),
    names: async (target) => (await ask(target).expect(200)).body.map(({ target }) => target),
  };
}

describe('a target', () => {
  it.each([
    ['core(1|2).load', ['core1.load', 'core2.load']],
    ['core(1).load', ['core1.load']],
    ['core((1|2)|3).load', ['core1.load', 'core2.load']],
    ['group(1|2).load', ['group1.load']],
    ['limit(s)', ['limits']],
    ['scale(s|d)', ['scales']],
    ['group(1.load)', ['group1.load']],
    ['core(7|8).load', []],
    ['core(7)', []],
    ['core(web-1\\.a)', []],
    ['temp \\(C\\)', ['temp \\(C\\)']],
    ['sumSeries(core(1|2).load)', ['sumSeries(core(1|2).load)']],
    ['group( temp \\(C\\) ,a\\,b )', ['temp \\(C\\)', 'a,b']],
    ['group(disk=sda.load)', ['disk=sda.load']],
    ['\tSUMSERIES (\r\n  core*.load\r\n)\n', ['sumSeries(core*.load)']],
    ["alias(limits, 'it\\'s (not), \"all\"')", ['it\'s (not), "all"']],
    ["limits | scale('2') | alias(7)", ['7']],
    ['sumSeries(core().load)', []],
  ])('%j gives %j', async (target, expected) => {
    const { fill, names } = await start();
    const paths = 'core1.load;core2.load;group1.load;limits;scales;temp (C);a,b;disk=sda.load';
    for (const path of paths.split(';')) fill(path, [1]);
    expect(await names(target)).toEqual(expected);
  });

  it('gives nothing while it is being typed, and leaves the others alone', async () => {
    const { fill, query } = await start();
    fill('a.b', [1]);
    const whole = 'aliasSub(scale(sumSeries(a.{b,c}, a.(b|d)), 2.5), \'(x)\', "y")';
    for (const length of range(whole.length)) {
      const { body } = await query(T0, T0, 1, whole.slice(0, length), 'a.b').expect(200);
      expect(body.map(({ refId }) => refId)).toEqual(['B']);
    }
  });

  it.each([
    ['sumSerie(a.*)', /position 1 .*"sumSerie" is not a function; the nearest is "sumSeries"/],
    ['scale(persecnd(a.b), 2)', /position 7 .*the nearest is "perSecond"/],
    ['histogram(a.*)', /position 1 .*is not a function/],
    ['a.b | scael(2)', /position 7 .*the nearest is "scale"/],
    ['scale(a.b)', /factor is missing in scale\(seriesList, factor\)/],
    ['scale(a.b, two)', /position 12 .*factor must be a number, not "two"/],
    ['scale(a.b, 2, 3)', /position 15 .*one argument too many/],
    ['scale(a.b, )', /factor is missing/],
    ['scale(a.b, 2))', /position 14 .*expected the end/],
    ["scale('a.b', 2)", /a path without quotes/],
    ['sortByName(a.b, naturel=true)', /no argument "naturel"; the nearest is "natural"/],
    ["summarize(a.b, '1h', 'mux')", /position 22 .*the nearest is "max"/],
    ["summarize(a.b, '1 parsec')", /position 16 .*an interval such as/],
    ["summarize(a.b, '0s')", /at least a second/],
    ['movingAverage(a.b, 0)', /at least 1 point/],
    ['absolute(divideSeries(a.b, a.*))', /position 10 .*must be one series, not 2/],
    ['percentileOfSeries(a.*, 0)', /above 0/],
    ["grep(a.*, '(')", /position 11 .*not a regular expression/],
    ["aliasSub(a.*, '(a)', '\\2')", /no group "2"/],
    ['log(a.b, 1)', /the base is 1/],
    ['divideSeriesLists(a.*, a.b)', /the lists have 2 and 1 series/],
    ["timeSlice(a.b, 'soon')", /position 16 .*startSliceAt must be a time/],
    ["smartSummarize(a.b, '1h', 'sum', 'ages')", /alignTo must be one of seconds/],
    ["timeStack(a.b, '1d', 0, 1001)", /over 1000 shifts/],
    ["hitcount(scale(a.b, x), '1h')", /^at position 21 of [^:]*: factor must be a number/],
    ["hitcount(log(a.b, 0), '1h')", /^at position 10 of [^:]*: log: the base is 0/],
    ["applyByNode(a.*, 0, 'scael(%.b, 2)')", /applyByNode: at position 1 of "scael\(a.b, 2\)"/],
    ["reduceSeries(a.*, 'asPercent', 1, 'b')", /needs 2 matchers, not 1/],
    ["time('t', 0)", /at least a second/],
    ['absolute(b)', /aggregation is null/],
  ])('%s is refused with its cause', async (target, message) => {
    const { fill, ask } = await start();
    for (const path of ['a.b', 'a.c', 'x.b']) fill(path, [1]);
    expect((await ask(target).expect(400)).body.message).toMatch(message);
  });

  it('never fails inside, whatever its arguments', async () => {
    const { fill, ask, logged } = await start();
    fill('a.b', [1, 2, 3]);
    fill('a.c', [5, 0], 60);
    const literal = fc.constantFrom(
      ...['0', '1', '-1', '2.5', '1e9', '1e308', 'true', 'None', 'INF', "''", "'max'", "'1min'"],
      ...["'-1y'", "'+99999y'", "'7s'", "'constructor'", "'\\g<constructor>'", "'.'"],
    );
    const { call } = fc.letrec((tie) => ({
      series: fc.oneof({ maxDepth: 3 }, fc.constantFrom('a.b', 'a.*', 'gone'), tie('call')),
      call: fc
        .tuple(
          fc.constantFrom(...FUNCTION_NAMES),
          tie('series'),
          fc.array(fc.oneof(literal, literal, literal, tie('series')), { maxLength: 2 }),
        )
        .map(([name, first, rest]) => `${name}(${[first, ...rest]})`),
    }));
    const property = fc.asyncProperty(
      call,
      fc.constantFrom(0, 100, DAY),
      async (target, spanSec) => {
        const { status, body } = await ask(target, T0 + spanSec, 7);
        expect(status, JSON.stringify(logged)).toBeLessThan(500);
        for (const { datapoints } of status === 200 ? body : []) {
          expect(datapoints.length).toBeLessThanOrEqual(7);
        }
      },
    );
    await fc.assert(property, runsTimes(5));
  });
});

describe('limits', () => {
  const nested = (depth, name = 'absolute', rest = '') =>
    `${`${name}(`.repeat(depth)}a.*${`${rest})`.repeat(depth)}`;

  it('refuse one call too deep, also through pipes', async () => {
    const { fill, ask } = await start();
    fill('a.b', [1]);
    await ask(nested(32)).expect(200);
    for (const target of [nested(33), nested(50_000), `a.*${'|absolute()'.repeat(33)}`]) {
      expect((await ask(target).expect(400)).body.message).toContain('limits.nesting');
    }
  });

  it('are not needed for what would double at each depth', async () => {
    const { fill, values, names } = await start();
    for (const name of ['a.b', 'a.c']) fill(name, [3]);
    expect(await values(nested(32, 'asPercent'))).toEqual([50]);
    expect(await values(nested(32, 'movingAverage', ',1'), T0 + 400)).toEqual([3]);
    const [name] = await names(nested(32, 'aliasSub', ",'(^.*$)','\\1\\1'"));
    expect(name).toHaveLength(9_900 + 100);
  });

  it('refuse calls that a template nests too deep, and shifts of shifts that multiply', async () => {
    const { fill, ask } = await start({ limits: { values: 20_000 } });
    fill('a.b', [1]);
    const around = (depth) => nested(depth).replace('a.*', "applyByNode(a.b, 0, 'absolute(a.b)')");
    await ask(around(30)).expect(200);
    expect((await ask(around(31)).expect(400)).body.message).toContain('limits.nesting');
    const { body } = await ask(nested(30, 'timeStack').replace('a.*', 'gone')).expect(400);
    expect(body.message).toContain('limits.values');
  });

  it('count the values that a percentile holds, but not those that pass through a sum', async () => {
    const { fill, ask } = await start({ limits: { values: 20_000 } });
    for (const n of range(30)) fill(`a.n${n}`, range(1000));
    await ask('sumSeries(a.*)', T0 + 9990).expect(200);
    const { body } = await ask('percentileOfSeries(a.*, 50)', T0 + 9990).expect(400);
    expect(body.message).toContain('limits.values');
  });

  it('make the step coarser where the finest has too many rows', async () => {
    const { fill, values } = await start({ limits: { rows: 200 } });
    fill(
      'a',
      range(1000, () => 4),
    );
    expect(new Set(await values('scale(a, 2)', T0 + 9990))).toEqual(new Set([8]));
  });
});

describe('where graphite-web fails or cannot be compared', () => {
  it.each([
    ['delay(a.b, 0)', [4, 2, 9]],
    ['exponentialMovingAverage(a.b, 3)', [4, 3]],
    ["transformNull(verticalLine('1700006410'), 7) | summarize('10s', 'min')", [7, 1, 7]],
    ["reduceSeries(a.*, 'sumSeries', 1, 'b', 'gone')", [4, 2, 9]],
    ['weightedAverage(group(a.b, a.c), group(a.c, scale(a.c, 3)))', [1.5, 3]],
    ['removeBetweenPercentile(group(a.c, a.b), 90) | limit(1)', [1, 1]],
    ["rollUp(hitcount(b, '10s'), 'sum')", [40, 20, 90]],
    ["rollUp(applyByNode(a.b, 0, 'b'), 'sum')", [4, 2, 9]],
  ])('%s gives %j', async (target, expected) => {
    const { fill, put, values } = await start();
    fill('a.b', [4, 2, 9]);
    put('a.c', 1, T0);
    put('a.c', 1, T0 + 20);
    expect(await values(target)).toEqual(expected);
  });

  it.each([
    ['upper(web.Küche)', 'WEB.KÜCHE'],
    ['upper(web.Küche, 0, -1, 99)', 'Web.KüchE'],
    ['lower(web.Küche) | aliasByNode(1)', 'küche'],
    ['lower(upper(web.Küche), 4)', 'WEB.kÜCHE'],
  ])('%s is named %s', async (target, name) => {
    const { fill, names } = await start();
    fill('web.Küche', [1]);
    expect(await names(target)).toEqual([name]);
  });

  it('compressPeriodicGaps finds the interval at which values come, if there is one', async () => {
    const { fill, ask } = await start();
    fill('a', [1, 2, 3, 4], 30);
    const points = async (target) => (await ask(target, T0 + 119)).body[0].datapoints;
    const sparse = "summarize(a, '10s', 'last')";
    expect(await points(sparse)).toHaveLength(12);
    expect(await points(`compressPeriodicGaps(${sparse})`)).toEqual(await points('a'));
    const uneven = `removeAboveValue(${sparse}, 2)`;
    expect(await points(`compressPeriodicGaps(${uneven})`)).toEqual(await points(uneven));
  });

  it('a random walk starts at 0, and moves by up to a half', async () => {
    const walk = await (await start()).values("randomWalk('r', 1)", T0 + 99);
    expect([walk.length, walk[0], new Set(walk).size]).toEqual([100, 0, 100]);
    expect(Math.max(...walk.slice(1).map((y, n) => Math.abs(y - walk[n])))).toBeLessThan(0.5);
  });

  it('a name stays one segment within a template', async () => {
    const { store, clock, names } = await start();
    const hosts = ["it's", 'a,b', 'web.1', 'x=y', '*', 'disk (0)'];
    for (const host of hosts)
      store.writeAt({ path: ['c', host, 'm'] }, { timeSec: T0, value: 1 }, clock.nowMs);
    const found = await names("applyByNode(c.*.m, 1, 'aliasByNode(scale(%.m, 2), 1)')");
    expect(found.toSorted()).toEqual(hosts.toSorted());
  });

  it('events are counted over any range, and by their host too', async () => {
    const { send, values } = await start();
    send(range(3, (n) => `m,cluster=c,host=h${n % 2} event="boot" ${T0 + n}`).join('\n'));
    expect(await values("events('*')", T0 + 365 * DAY)).toEqual([3]);
    expect(await values("events('h0')")).toEqual([1, 1]);
  });
});

describe('zooming out', () => {
  it.each([3600, DAY, 30 * DAY, 3650 * DAY])(
    'to %d s bends no rate and no maximum',
    async (spanSec) => {
      const { fill, values } = await start();
      fill(
        'bytes',
        range(360, (n) => n * 50 + (n >= 200 ? 9000 : 0)),
      );
      const over = (target) => values(target, T0 + 3599, 20, T0 + 3600 - spanSec);
      expect(Math.max(...(await over("consolidateBy(perSecond(bytes), 'max')")))).toBe(905);
      expect(Math.min(...(await over("consolidateBy(perSecond(bytes), 'min')")))).toBe(5);
    },
  );

  it('onto summaries keeps spikes, sums and rates', async () => {
    const { fill, values, query } = await start({
      schemes: [{ pattern: '*', retentions: '10s:10m, 5m:1d' }],
    });
    const count = 1000;
    fill(
      'a.spiky',
      range(count, (n) => (n === 100 ? 90 : 1)),
    );
    fill(
      'a.high',
      range(count, () => 20),
    );
    fill(
      'bytes',
      range(count, (n) => n * 50),
    );
    const toSec = T0 + count * 10;
    const top = async (target) => Math.max(...(await values(target, toSec, 8)));
    expect((await query(T0, toSec, 8, 'highestMax(a.*, 1)')).body[0].target).toBe('a.spiky');
    expect(await top("consolidateBy(maxSeries(scale(a.*, 2)), 'max')")).toBe(180);
    expect(await top("consolidateBy(absolute(a.spiky), 'max')")).toBe(90);
    expect(await top("summarize(a.spiky, '1h', 'max')")).toBe(90);
    expect(await top("summarize(a.spiky, '1d')")).toBe(count + 89);
    expect(await top("consolidateBy(integral(a.spiky), 'last')")).toBe(count + 89);
    expect(await top("consolidateBy(movingMax(a.spiky, '10min'), 'max')")).toBe(90);
    expect(await top("consolidateBy(squareRoot(offset(a.spiky, 10)), 'max')")).toBe(10);
    expect(await top("summarize(removeAboveValue(a.high, 25), '1d')")).toBe(20 * count);
    expect(await top('scaleToSeconds(a.high, 1)')).toBe(2);
    expect((await query(T0, toSec, 8, 'maximumAbove(a.*, 50)')).body).toHaveLength(1);
    expect(new Set(await values('perSecond(bytes)', toSec, 1000))).toEqual(new Set([5]));
  });

  it('keeps the finest step for a range as long as the finest layer', async () => {
    const { fill, values } = await start({ schemes: [CELL_SCHEME] });
    fill(
      'bytes',
      range(1500, (n) => n * 50),
    );
    const toSec = T0 + 14_995;
    const rates = await values('perSecond(bytes)', toSec, 2000, toSec - 3 * 3600);
    expect([rates.length, new Set(rates)]).toEqual([1079, new Set([5])]);
  });
});

describe('the JSON protocol', () => {
  it('takes roll-ups, the payload and ad hoc filters into functions, and keeps tags and units', async () => {
    const { send, ask } = await start({
      metrics: { m: { frequency: 10, aggregation: 'sum', unit: 'W' } },
    });
    for (const [n, host] of ['a', 'b', 'c'].entries()) {
      send(
        range(
          4,
          (i) =>
            `m,cluster=x,host=${host},type=core,type-id=${i & 1} value=${n + i} ${T0 + 10 * (i >> 1)}`,
        ).join('\n'),
      );
    }
    const payload = {
      aggregate: 'max',
      filters: [{ key: 'host', operator: '!=', value: 'c' }],
      alias: '{{cluster}} in {{unit}}',
    };
    expect((await ask({ target: 'maxSeries(x.*.m)', payload }, T0 + 10, 1)).body).toEqual([
      {
        target: 'x in W',
        title: 'x in W',
        refId: 'A',
        tags: { cluster: 'x', metric: 'm' },
        unit: 'W',
        datapoints: [[7, T0 * 1000]],
      },
    ]);
    const table = {
      target: "aliasByNode(scale(m, 10), 'host')",
      payload: { format: 'table', host: ['b'] },
    };
    expect(rowsOf((await ask(table)).body[0])).toMatchObject([
      { series: 'b', host: 'b', min: 30, max: 70, avg: 50, last: 70 },
    ]);
  });

  it.each([[[CELL_SCHEME]], [[]]])(
    'prints no digits that were never stored, and loses none, under %j',
    async (schemes) => {
      const { fill, values } = await start({ schemes });
      fill('a', [0.1, 0.3]);
      expect(await values('scale(a, 1000)')).toEqual([100, expect.closeTo(300, 4)]);
      expect(await values('derivative(a)')).toEqual([0.2]);
      expect(await values('offset(a, 1000000)')).toEqual([1000000.1, 1000000.3]);
      expect(await values('diffSeries(constantLine(1), a)')).toEqual([
        expect.closeTo(0.9),
        expect.closeTo(0.7),
        1,
      ]);
    },
  );
});

it('a moving function is that of each window, also after a huge value has left it', () => {
  const value = fc.oneof(fc.integer({ min: -9, max: 9 }), fc.constantFrom(NaN, 2 ** 80));
  const property = fc.property(
    fc.array(value, { minLength: 6, maxLength: 40 }),
    fc.integer({ min: 1, max: 5 }),
    fc.constantFrom(...REDUCER_NAMES),
    (values, width, name) => {
      const found = finish(
        reduceWindows(Float64Array.from(values), width, REDUCERS[name], Boolean),
      );
      expect(found).toHaveLength(values.length - width);
      for (const [start, result] of found.entries()) {
        const window = values.slice(start, start + width).filter((y) => !Number.isNaN(y));
        const expected = reduceRange(REDUCERS[name], Float64Array.from(window));
        const size = Math.max(1, Math.abs(expected), ...window);
        if (window.length === 0) expect(result).toBeNaN();
        else expect(Math.abs(result - expected)).toBeLessThanOrEqual(1e-14 * size);
      }
    },
  );
  fc.assert(property);
});

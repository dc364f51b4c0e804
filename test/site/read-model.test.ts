// The same data in one store and spread over several must give the same answers.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { RingtreeError } from '../../src/base/errors.js';
import { drive } from '../../src/base/work.js';
import { formatPath } from '../../src/paths/path.js';
import { FUNCTIONS } from '../../src/query/consolidation.js';
import { Grid } from '../../src/query/grid.js';
import { NAME_KEY } from '../../src/query/selectors.js';
import { queryBody, serve } from '../support/app.js';
import { LocalSite } from '../support/local-site.js';
import { runsTimes, seededRandom } from '../support/random.js';
import { createStore, range, T0 } from '../support/store.js';

const CONFIG = {
  metrics: { declared: { frequency: 10, aggregation: 'sum' } },
  schemes: [
    { name: 'cells', pattern: '*.*.load', retentions: '10s:10m, 1m:2h', aggregation: 'avg' },
    { name: 'coarse', pattern: 'b.*.power', retentions: '20s:5m, 2m:3h', aggregation: 'sum' },
    { name: 'none', pattern: '*.*.temp', retentions: '10s:1h' },
    { name: 'raw', pattern: '*', retentions: 'raw:90, 2m:1d', aggregation: 'sum' },
  ],
};
const NAMES = [
  ['a', 'b', 'c10', 'c9'],
  ['n1', 'n2', 'n10', 'n3', 'web.org', 'power'],
  ['core0', 'core1', 'socket0'],
];
const METRICS = ['load', 'power', 'temp', 'declared'];
const END = T0 + 1200;

/** A level's tags follow from its name, as they do with a single kind of sender. */
function tagsOf(name, depth) {
  if (depth < 2) return name === 'c9' ? {} : { [depth === 0 ? 'cluster' : 'host']: name };
  return { type: name.slice(0, -1), 'type-id': name.at(-1) };
}

function createWorld(seed) {
  const random = seededRandom(seed);
  const below = (count) => Math.floor(random() * count);
  const pick = (...choices) => choices[below(choices.length)];
  const levels = (depth = pick(0, 1, 1, 2, 2, 2, 2, 2, 2, 3, 3, 3)) =>
    range(depth, (at) => pick(...NAMES[at]));
  const clock = { nowMs: (END + below(30)) * 1000 };
  const single = createStore(CONFIG, clock);
  const count = 1 + below(4);
  const layout = { count, replicas: 1 + below(Math.min(2, count)), depth: pick(1, 2, 2, 2, 3) };
  const site = new LocalSite(CONFIG, clock, layout);

  function write(targets, path) {
    const address = { path, tags: path.slice(0, -1).map(tagsOf), unit: pick('W', 'W', 'W', 'K') };
    const [stepSec, first] = [pick(10, 10, 20, 60), T0 + below(900)];
    const jitterSec = pick(0, 0, 0.5, 9);
    const last = pick(END, END, END - 15, first + below(END - first));
    for (let timeSec = first; timeSec <= last; timeSec += stepSec) {
      const sample = { timeSec: timeSec - jitterSec * random(), value: below(50) };
      if (random() < 0.1) continue;
      for (const { store } of targets) store.writeAt(address, sample, clock.nowMs);
    }
  }
  const upperShare = pick(0, 0, 0.3);
  for (let left = 3 + below(40); left > 0; left--) {
    const path = [...levels(random() < upperShare ? below(2) : pick(2, 2, 3)), pick(...METRICS)];
    write([single, ...site.holdersOf(formatPath(path))], path);
  }
  // What a move that was cut off leaves behind: series that the site does not have, or not like this.
  for (let left = below(15); left > 0; left--) {
    const path = [...levels(), pick(...METRICS, 'stray')];
    const holders = site.holdersOf(formatPath(path));
    write(
      site.instances.filter((one) => !holders.includes(one)),
      path,
    );
  }
  return { single, site, asked: pick(...site.instances), random, below, pick, levels };
}

function createQuestions({ random, below, pick, levels }) {
  const maybe = (value) => (random() < 0.5 ? value : undefined);
  const metric = () => pick(...METRICS, ...METRICS, 'stray');
  const path = () => [...levels(pick(0, 1, 1, 2, 2, 3)), metric()];
  const segment = (names) =>
    pick(
      '*',
      '*',
      `${names[0][0]}*`,
      `{${pick(...names)},${pick(...names)}}`,
      ...range(4, () => formatPath([pick(...names)])),
    );
  const levelPattern = (depth = 1 + below(3)) => range(depth, (at) => segment(NAMES[at]));
  const pattern = () => [...levelPattern(pick(0, 1, 1, 2, 2, 3)), segment(METRICS)].join('.');
  const choices = () =>
    range(1 + below(3), (at) => range(below(3), () => pick(...NAMES[at], 'core', 'n*', '{n1,n2}')));
  const patternSelector = () =>
    pick(
      { pattern: pattern(), withRollUps: maybe(true) },
      { pattern: pattern().replaceAll('\\', ''), dialect: 'glob' },
      { pattern: levelPattern().join('.'), dialect: maybe('glob') },
      { pattern: segment(METRICS), beneath: choices() },
    );
  const matcher = () =>
    pick(
      { key: 'host', operator: pick('=', '!=', '>'), value: pick(...NAMES[1]) },
      { key: 'cluster', operator: '=~', value: pick('a|b', 'c.*') },
      { key: 'type', operator: '=', value: pick('core', 'node') },
      { key: 'metric', operator: '=', value: metric() },
      { key: NAME_KEY, operator: '=~', value: 'a.*' },
    );
  const matchers = () => range(pick(0, 0, 1, 1, 2), matcher);
  const tagSelector = () => ({ matchers: [matcher()], beneath: maybe(choices()) });
  const groupLevels = () =>
    range(below(4), (at) =>
      pick(
        '*',
        pick(...NAMES[at]),
        range(3, () => pick(...NAMES[at])),
      ),
    );
  const selection = () => ({
    selector: pick(
      patternSelector(),
      patternSelector(),
      { path: path() },
      { levels: groupLevels(), metric: metric() },
      tagSelector(),
    ),
    period: { start: T0 + below(1000), end: END - below(100) },
    matchers: maybe(matchers()),
    rollup: maybe(pick('sum', 'avg', 'auto')),
    splits: maybe(true),
    withHistory: maybe(true),
  });
  const within = () => pick(levels(), patternSelector());
  const limit = () => pick(1, 3, 1000);
  const tagKey = () => pick('host', 'cluster', 'type', 'type-id', 'metric');
  const calls = () => ({
    findNodes: [pick(patternSelector(), patternSelector(), tagSelector())],
    lookUp: [range(5, path)],
    listLevel: [levels(below(3)), pick('level', 'series', 'roll-up'), maybe(limit())],
    listByPrefix: [formatPath(path()).slice(0, below(6)), limit()],
    searchWords: [pick('o', 'a power', 'n1 lo', 'e'), limit()],
    listChoices: [choices().slice(0, below(3)), maybe(metric())],
    listMetrics: [within()],
    listTagKeys: [maybe(matchers())],
    listTagValues: [
      pick(tagKey(), NAME_KEY),
      within(),
      maybe(matchers()),
      { prefix: maybe('n'), limit: limit() },
    ],
    countSeries: [tagKey(), ['a', 'n1', 'core', 'node', '0', metric()]],
    countAllSeries: [],
    areStored: [range(3, metric)],
    describeActivity: [range(3, path), END, pick(0, Infinity)],
    findLateMetrics: [range(3, () => levels()), 2],
  });
  return { calls, selection, pattern, levelPattern, groupLevels, matcher, metric };
}

/** Sums that are added in another order can differ in their last digits. */
function rounded(value) {
  if (typeof value === 'number')
    return Number.isInteger(value) ? value + 0 : Number(value.toPrecision(6));
  if (value instanceof Error) return { code: value.code, message: value.message };
  if (Array.isArray(value) || value instanceof Float64Array) return [...value].map(rounded);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, one]) => [key, rounded(one)]));
}

async function outcomeOf(work) {
  try {
    return rounded(await drive(work));
  } catch (error) {
    if (error instanceof RingtreeError) return rounded(error);
    throw error;
  }
}

/** These lists are in no set order. */
const SORTED = {
  findLateMetrics: (lists) => lists.map((names) => names?.sort()),
  describeActivity: (all) =>
    all.map((one) => ({
      ...one,
      sources: one.sources.map((source) => JSON.stringify(source)).sort(),
    })),
};

const seeds = fc.noShrink(fc.integer({ min: 1, max: 2 ** 30 }));

it('lists names and tags as one store does', async () => {
  const property = fc.asyncProperty(seeds, async (seed) => {
    const world = createWorld(seed);
    const { calls } = createQuestions(world);
    for (const [method, args] of range(4, () => Object.entries(calls())).flat()) {
      const ask = async ({ querier }) =>
        (SORTED[method] ?? ((answer) => answer))(await outcomeOf(querier[method](...args)));
      expect(await ask(world.asked), `${method} ${JSON.stringify(args)}`).toEqual(
        await ask(world.single),
      );
    }
  });
  await fc.assert(property, runsTimes(0.4));
});

it('selects and reads as one store does', async () => {
  const kinds = new Set();
  const property = fc.asyncProperty(seeds, async (seed) => {
    const world = createWorld(seed);
    const { pick, site } = world;
    const selections = range(12, createQuestions(world).selection);
    const [stepSec, func] = [pick(10, 60, 70), pick(...FUNCTIONS)];
    const options = { isRate: pick(true, false), max: pick(undefined, 100) };
    function* readAll(querier) {
      const results = yield* querier.select(selections);
      const answers = [];
      for (const [index, { series, error }] of results.entries()) {
        const { period } = selections[index];
        const grid = new Grid(period, stepSec, querier.limits);
        const reads = [];
        for (const one of series) {
          const isSingle = one.seriesCount === 1;
          kinds.add(`${isSingle} ${one.segments.length > site.depth} ${one.isRaw}`);
          reads.push([
            one,
            yield* querier.readRows(one, grid, func),
            yield* querier.readStatistics(one, period),
            yield* querier.readHeldPeriod(one),
            one.isRaw && (yield* querier.readRises(one, grid, options)),
            one.isRaw && isSingle && (yield* querier.readLastBefore(one, period.start)),
          ]);
        }
        answers.push({ error, reads });
      }
      return answers;
    }
    const expected = await outcomeOf(readAll(world.single.querier));
    const actual = await outcomeOf(readAll(world.asked.querier));
    for (const [index, selection] of selections.entries()) {
      expect(actual[index] ?? actual, JSON.stringify(selection)).toEqual(expected[index]);
    }
  });
  await fc.assert(property, runsTimes(0.4));
  expect(kinds.size, 'single or combined, deep or upper, raw or not').toBe(8);
});

it('answers every protocol as one server does', async () => {
  const statuses = [];
  const property = fc.asyncProperty(seeds, async (seed) => {
    const world = createWorld(seed);
    const { pick } = world;
    const { pattern, levelPattern, groupLevels, matcher, metric } = createQuestions(world);
    const apps = [await serve(world.single), await serve(world.asked)];
    const target = () =>
      pick(
        '#',
        '#',
        'sumSeries(#)',
        'perSecond(#)',
        'sortByName(movingAverage(#, 3))',
        'timeShift(#, "5min")',
        "seriesByTag('host=n1')",
      ).replace('#', pattern());
    const [cluster, from] = [pick('a', 'b'), T0 + 300];
    const query = (host) => ({
      host,
      metric: metric(),
      aggreg: pick(true, false),
      type: pick('node', 'core'),
      'type-ids': ['0', '1'],
    });
    const encoded = encodeURIComponent;
    const requests = () => [
      [
        '/query',
        {
          ...queryBody(from, END, 40, target(), { target: target(), type: 'table' }),
          filters: pick([], [{ ...matcher(), key: 'host' }]),
        },
      ],
      [
        '/query',
        queryBody(from, END, 40, {
          target: metric(),
          editorMode: 'builder',
          payload: pick({}, { cluster, host: 'n1' }),
        }),
      ],
      [
        `/graphite/render?from=${from}&until=${END}&target=${encoded(target().replaceAll('\\', ''))}`,
      ],
      [`/graphite/metrics/find?query=${encoded(pattern())}`],
      [
        pick(
          '/graphite/tags/host',
          '/graphite/tags/autoComplete/values?tag=name',
          '/graphite/tags/findSeries?expr=cluster=a',
        ),
      ],
      ['/search', { target: pick('n1', 'a.', pattern()) }],
      [
        '/variable',
        { payload: { target: `${pick('metrics', 'levels')}(${levelPattern().join('.')})` } },
      ],
      [
        '/metric-payload-options',
        { name: pick('host', 'level'), metric: metric(), payload: { cluster, host: 'n1' } },
      ],
      [
        '/api/query',
        { cluster, from, to: END, queries: NAMES[1].map(query), 'for-all-nodes': [metric()] },
      ],
      [
        `/api/${from}/${END}/timeseries`,
        { selectors: range(3, groupLevels), metrics: [metric(), metric()] },
      ],
      ['/api/healthcheck', { cluster, nodes: NAMES[1], 'metric-names': METRICS }],
      [pick(`/api/${cluster}/peek`, '/api/debug')],
      [pick(`/api/tree?path=${cluster}`, '/api/tree', '/api/find?text=power')],
    ];
    for (const [path, body] of [...requests(), ...requests()]) {
      const [expected, actual] = await Promise.all(
        apps.map(async ({ http }) => {
          const { status, body: answer } = await (body
            ? http.post(path).send(body)
            : http.get(path));
          return { status, answer: rounded(answer) };
        }),
      );
      expect(actual, `${path} ${JSON.stringify(body)}`).toEqual(expected);
      statuses.push(actual.status);
    }
  });
  await fc.assert(property, runsTimes(0.06));
  expect(statuses).not.toContain(404);
  expect(statuses.filter((status) => status === 200).length).toBeGreaterThan(0.8 * statuses.length);
});

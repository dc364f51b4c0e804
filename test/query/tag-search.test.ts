// The search over the index of tags, against going through every series.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { tagsOf } from '../../src/engine/tags.js';
import { compareNatural } from '../../src/paths/natural-order.js';
import { formatPath } from '../../src/paths/path.js';
import { NAME_KEY } from '../../src/query/selectors.js';
import { createStore, range, T0 } from '../support/store.js';

const pick = (...options) => fc.constantFrom(...options);
const SMALL = { schemes: [{ pattern: '*', retentions: '1s:2s' }] };

/** Each is a level's name and its tags. Some names have several, and some keys come at any depth. */
const LEVELS = [
  ['a', {}],
  ['a', { cluster: 'a' }],
  ['a', { cluster: 'a', job: 'a' }],
  ['b', { cluster: 'b' }],
  ['n2', { host: 'n2' }],
  ['n10', { host: 'n10' }],
  ['n10', {}],
  ['core0', { type: 'core', 'type-id': '0' }],
  ['core2', { type: 'core', 'type-id': '2' }],
  ['socket0', { type: 'socket', 'type-id': '0' }],
  ['job=b', { job: 'b' }],
  ['name=m', { name: 'm' }],
  ['metric=a', { metric: 'a' }],
  ['exported_metric=b', { exported_metric: 'b' }],
];
const KEYS = [
  'cluster',
  'host',
  'type',
  'type-id',
  'job',
  'metric',
  'name',
  'exported_metric',
  NAME_KEY,
];

const address = fc
  .tuple(fc.array(pick(...LEVELS), { maxLength: 4 }), pick('m', 'n2', 'a.m'))
  .map(([levels, metric]) => ({
    path: [...levels.map(([name]) => name), metric],
    tags: levels.map(([, tags]) => tags),
  }));
const matcher = fc.oneof(
  fc.record({
    key: pick(...KEYS),
    operator: pick('=', '=', '!='),
    value: pick('', 'a', 'b', 'm', 'n2', '0', 'core', 'node', 'a.m', 'a.n2.m', 'a\\.m'),
  }),
  fc.record({
    key: pick(...KEYS),
    operator: pick('=~', '=~', '!~'),
    value: pick('.+', 'n\\d+', 'n1?2', 'a|core', '^a\\.', 'm', 'a\\.?m*', 'x*'),
    matchesStart: fc.boolean(),
  }),
);

/** All that the model knows of a series. */
function describeSeries({ level, metric }) {
  const tags = tagsOf(level, metric);
  const segments = [...level.lineage.map(({ name }) => name), metric];
  const tagged = [...level.lineage, undefined].findIndex(
    (one) => !one || Object.keys(one.ownTags).length,
  );
  const sentName = [...segments.slice(0, tagged), metric].join('.');
  const path = formatPath(segments);
  const seen = { ...(tags.host && { type: 'node' }), ...tags, [NAME_KEY]: path };
  return { tags, seen, segments, path, names: [path, sentName, tags.name].filter(Boolean) };
}

function passes({ seen, names }, { key, operator, value, matchesStart }) {
  const regex = new RegExp(`^(?:${value})${matchesStart ? '' : '$'}`);
  const matches = (text) => (operator.endsWith('~') ? regex.test(text) : text === value);
  return (key === NAME_KEY ? names : [seen[key] ?? '']).some(matches) !== operator.startsWith('!');
}

function byPath({ segments: first }, { segments: second }) {
  const depth = first.findIndex((name, at) => name !== second[at]);
  if (depth < 0 || depth >= second.length) return first.length - second.length;
  return compareNatural(first[depth], second[depth]);
}

const distinct = (names) => [...new Set(names)].filter(Boolean).sort(compareNatural);

function compare({ store, querier }, matchers, options) {
  const all = [...store.root.allSeries()].map(describeSeries).sort(byPath);
  const passing = all.filter((series) => matchers.every((one) => passes(series, one)));
  const found = finish(querier.findNodes({ matchers })).map(({ segments }) => formatPath(segments));
  expect(found).toEqual(passing.map(({ path }) => path));
  expect(finish(querier.listTagKeys(matchers))).toEqual(
    distinct(passing.flatMap(({ tags }) => Object.keys(tags))),
  );
  for (const key of KEYS) {
    const values = key === NAME_KEY ? found : distinct(passing.map(({ seen }) => seen[key]));
    const first = values
      .filter((value) => value.startsWith(options.prefix))
      .slice(0, options.limit);
    expect(finish(querier.listTagValues(key, [], matchers, options)), key).toEqual(first);
    if (key === NAME_KEY) continue;
    const inA = passing.filter(({ segments }) => segments.length > 1 && segments[0] === 'a');
    expect(finish(querier.listTagValues(key, ['a'], matchers)), key).toEqual(
      distinct(inA.map(({ seen }) => seen[key])),
    );
    const count = all.filter(({ seen }) => seen[key] === (values[0] ?? 'a')).length;
    expect(finish(querier.countSeries(key, [values[0] ?? 'a'])), key).toEqual([count]);
  }
}

const options = fc.record({ prefix: pick('', '', 'n', 'a.'), limit: pick(1, 3, Infinity) });

it('finds, lists and counts what a plain search does, as series come and go', () => {
  const change = fc.oneof(address, address, address, fc.nat());
  const searches = fc.array(fc.tuple(fc.array(matcher, { maxLength: 2 }), options), {
    minLength: 2,
    maxLength: 2,
  });
  const property = fc.property(
    fc.array(change, { maxLength: 40, size: 'max' }),
    searches,
    (changes, searches) => {
      const parts = createStore(SMALL);
      const { store, clock } = parts;
      for (const change of changes) {
        const held = [...store.root.allSeries()];
        if (typeof change !== 'number')
          store.writeAt(change, { timeSec: T0, value: 1 }, clock.nowMs);
        else if (held.length > 0) store.drop(held[change % held.length]);
      }
      for (const search of searches) compare(parts, ...search);
      for (const series of store.root.allSeries()) store.drop(series);
      expect([...store.root.tagGroup.index.keys()]).toEqual([]);
    },
  );
  fc.assert(property, { numRuns: Math.ceil(fc.readConfigureGlobal().numRuns / 3) });
});

/** So many hosts that a search pauses, and that the index keeps the metrics of their cores. */
function createCluster(hostCount) {
  const parts = createStore(SMALL);
  const lines = range(hostCount, (n) => [
    `m,cluster=a,host=n${n} value=1`,
    `${n % 50 ? 'm' : 'a.m'},cluster=a,host=n${n},type=core,type-id=0 value=1`,
    `n2,cluster=${n % 2 ? 'a' : 'b'},host=n${n},type=socket,type-id=${n % 3} value=1`,
  ]);
  parts.send(lines.flat().reverse().join('\n'));
  return parts;
}

it('does so in a cluster too', () => {
  const parts = createCluster(140);
  for (const series of parts.store.root.descend(['a', 'n50']).allSeries()) parts.store.drop(series);
  const property = fc.property(fc.array(matcher, { maxLength: 2 }), options, (...search) =>
    compare(parts, ...search),
  );
  fc.assert(property, { numRuns: Math.ceil(fc.readConfigureGlobal().numRuns / 20) });
});

it('a search that series are dropped and added during finds all that stayed', () => {
  const { querier, store, send } = createCluster(300);
  const work = querier.findNodes({ matchers: [{ key: 'type', operator: '=', value: 'core' }] });
  let [step, gone] = [work.next(), 300];
  for (; !step.done; step = work.next()) {
    if (gone === 280) continue;
    for (const series of store.root.descend(['a', `n${--gone}`]).allSeries()) store.drop(series);
    send(`m,cluster=a,host=new${gone},type=core,type-id=0 value=1`);
  }
  const hosts = step.value.map(({ segments }) => segments[1]);
  expect([gone, hosts]).toEqual([280, expect.arrayContaining(range(280, (n) => `n${n}`))]);
  expect(new Set(hosts).size).toBe(hosts.length);
});

it('a narrow search does not grow with the series that it has no need to look at', () => {
  const is = (key, value) => ({ key, operator: '=', value });
  const countPauses = ({ querier }) =>
    [
      querier.findNodes({ matchers: [is('host', 'n7')] }),
      querier.findNodes({ matchers: [is(NAME_KEY, 'a.n7.core0.m')] }),
      querier.listTagValues('type', [], [is('cluster', 'a')]),
      querier.listTagValues('host', [], [is('type', 'core'), is('metric', 'n2')]),
      querier.listTagKeys([is('cluster', 'a')]),
    ].map((work) => [...work].length);
  expect(countPauses(createCluster(700))).toEqual(countPauses(createCluster(350)));
});

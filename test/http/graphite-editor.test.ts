// Every function as Grafana's Graphite editor writes it. The rules here are those of its source at
// version 7.5.5.
import { expect, it } from 'vitest';
import { FUNCTION_LIST } from '../../src/http/graphite/functions.js';
import { FUNCTION_NAMES } from '../../src/query/expressions/table.js';
import { startApp } from '../support/app.js';
import { range, T0 } from '../support/store.js';

const NEVER_QUOTED = ['seriesList', 'boolean', 'integer', 'float', 'node'];
const QUOTED_UNLESS_NUMBER = ['intOrInterval', 'nodeOrTag'];

/** A first parameter for series takes the path. It stays a field too if it can be repeated. */
function fieldsOf({ params }) {
  const [first, ...rest] = params;
  return first.type === 'seriesList' && !first.multiple ? rest : params;
}

/** The target after a function is added to a path, and `typed` is typed into its fields. */
function insert(name, path, typed = {}) {
  const entry = FUNCTION_LIST[name];
  const args = fieldsOf(entry).map(({ name, type, default: first, suggestions }) => {
    const text = String(typed[name] ?? first ?? suggestions?.[0] ?? '');
    const isNumber = QUOTED_UNLESS_NUMBER.includes(type) && Number.isFinite(Number(text));
    return isNumber || NEVER_QUOTED.includes(type) ? text : `'${text}'`;
  });
  while (args.at(-1) === '') args.pop();
  return `${name}(${[...(entry.params[0].type === 'seriesList' ? [path] : []), ...args].join(', ')})`;
}

async function start() {
  const { put, http } = await startApp({}, { nowMs: (T0 + 7200) * 1000 });
  for (const n of range(12)) {
    put('a.x.m', n + 1, T0 + 600 * n);
    put('a.y.m', 3 * (n + 1), T0 + 600 * n);
  }
  /** The browser wraps each target so, with its query's name, and sends all of a panel's targets together. */
  const send = (targets) => {
    const form = new URLSearchParams({
      from: '-2h',
      until: 'now',
      format: 'json',
      maxDataPoints: '20',
    });
    for (const [index, target] of targets.entries()) {
      form.append('target', `aliasSub(${target}, "(^.*$)", "\\1 Q${index}")`);
    }
    return http.post('/graphite/render').type('form').send(form.toString());
  };
  return async (...targets) => {
    const { status, body } = await send(targets);
    expect(status, body.message).toBe(200);
    return body;
  };
}

it('each function works as it is inserted, and most show a series at once', async () => {
  const render = await start();
  const names = Object.keys(FUNCTION_LIST);
  const series = await render(...names.map((name) => insert(name, 'a.*.m')));
  const answered = new Set(series.map(({ target }) => target.split(' ').at(-1)));
  const empty = names.filter((_, index) => !answered.has(`Q${index}`));
  // These wait for a second query, or for the user to say what they should keep.
  const waiting =
    /SeriesLists$|^(weightedAverage|reduce|exclude|(average|current|m..imum)Below|seriesByTag)/;
  expect(empty.filter((name) => !waiting.test(name))).toEqual([]);
});

it('each value that a field offers works, and so does each optional field when it is empty', async () => {
  const render = await start();
  const targets = FUNCTION_NAMES.map((name) => FUNCTION_LIST[name]).flatMap((entry) =>
    fieldsOf(entry).flatMap(({ name, type, required, options, suggestions }) => {
      const offered = options ?? suggestions ?? (type === 'boolean' ? [true, false] : []);
      return [...offered, ...(required ? [] : [''])].map((text) =>
        insert(entry.name, 'a.x.m', { [name]: text }),
      );
    }),
  );
  expect(targets.length).toBeGreaterThan(500);
  await render(...targets);
});

it.each([
  ['asPercent', {}, 'asPercent(a.*.m, None)', [25, 75]],
  ['asPercent', { total: 50 }, 'asPercent(a.*.m, 50)', [2, 6]],
  ['asPercent', { total: 'a.x.m' }, 'asPercent(a.*.m, a.x.m)', [100, 300]],
  ['asPercent', { total: '', nodes: 1 }, 'asPercent(a.*.m, , 1)', [100, 100]],
  ['consolidateBy', {}, "consolidateBy(a.*.m, 'max')", [1, 3]],
  ['groupByNode', {}, "groupByNode(a.*.m, 1, 'average')", [1, 3]],
  ['groupByNode', { nodeNum: 'name', callback: '' }, "groupByNode(a.*.m, 'name', '')", [1, 3]],
])('%s with %j is sent as %s', async (name, typed, target, firstValues) => {
  expect(insert(name, 'a.*.m', typed)).toBe(target);
  const series = await (await start())(target);
  expect(series.map(({ datapoints }) => datapoints[0][0])).toEqual(firstValues);
});

// The JSON plugin's lists, payloads and filters.
import { describe, expect, it, vi } from 'vitest';
import { HOT, startAlerting } from '../support/alerts.js';
import { queryBody, startApp } from '../support/app.js';
import { formatValues } from '../support/dashboards.js';
import { escapeRegex, getFieldDisplayName, rowsOf, toDataFrame } from '../support/grafana.js';
import { range, T0 } from '../support/store.js';
import { until } from '../support/time.js';

const HOSTS = ['b/c', 'n2', 'n10', 'web-1.a'];

/** Each host's cores have the values 1, 2 and 100, times the scale of the step. */
async function start(limits = {}) {
  const app = await startApp({
    metrics: {
      flops: { frequency: 60, aggregation: 'sum', unit: 'GF/s' },
      load: { frequency: 60 },
      power: { frequency: 60, aggregation: 'sum' },
    },
    'undeclared-metrics': 'store',
    limits,
  });
  for (const [step, scale] of [1, 4, null, 2].entries()) {
    const lines = HOSTS.flatMap((host) => [
      `load,host=${host},type=node value=${scale}.1`,
      `power,host=${host},type=socket,type-id=0 value=${scale}`,
      `flops,host=${host},type=core,type-id=2 value=${scale}`,
      `flops,host=${host},type=core,type-id=9 value=${2 * scale}`,
      `flops,host=${host},type=core,type-id=10 value=${100 * scale}`,
    ]);
    const body = lines.map((line) => `${line} ${T0 + step * 60}`).join('\n');
    if (scale !== null) app.send(body, { cluster: 'c' });
  }
  app.send(`used,cluster=d,host=pi,disk=sda value=1 ${T0}\nhouse.heat value=1 ${T0}`);
  const ask = async (route, body) => (await app.http.post(route).send(body).expect(200)).body;
  const answer = (target, more = {}) =>
    ask('/query', { ...queryBody(T0, T0 + 180, 99, target), ...more });
  /** Each line's name and first value. */
  const firsts = async (...args) =>
    Object.fromEntries((await answer(...args)).map((l) => [l.target, l.datapoints[0][0]]));
  return { ...app, ask, answer, firsts };
}

describe('the builder', () => {
  const valuesOf = (options) => options.map(({ value }) => value);

  it('lists the metrics, each with its fields', async () => {
    const metrics = await (await start()).ask('/metrics', {});
    expect(valuesOf(metrics)).toEqual([
      'flops',
      'heat',
      'load',
      'power',
      'used',
      '@alerts',
      '@events',
      '@jobs',
      '@target',
    ]);
    expect(metrics[0].payloads.map(({ name }) => name).join(' ')).toBe(
      'cluster host level aggregate rollup nulls format alias',
    );
  });

  it.each(['c.(n2|n10).load', 'load', '@alerts', '@alerts id=a'])(
    'lists %s once',
    async (metric) => {
      const values = valuesOf(await (await start()).ask('/metrics', { metric, payload: {} }));
      expect(values.filter((value) => value === metric)).toHaveLength(1);
    },
  );

  it.each([
    ['cluster', 'flops', undefined, ['c']],
    ['cluster', '', {}, ['c', 'd', 'house']],
    ['host', 'flops', { cluster: 'c' }, ['*', ...HOSTS]],
    ['host', 'flops', { cluster: ['d'] }, []],
    ['level', 'flops', { host: ['web-1\\.a'] }, ['core', 'core2', 'core9', 'core10']],
    ['level', 'load', { host: 'n2' }, []],
    ['level', 'used', {}, ['disk=sda']],
    ['nulls', 'load', {}, ['keep', 'zero', 'drop']],
    ['constructor', 'load', {}, []],
  ])('offers for %s of %j, given %j', async (name, metric, payload, expected) => {
    const options = await (await start()).ask('/metric-payload-options', { name, metric, payload });
    expect(valuesOf(options)).toEqual(expected);
  });

  it.each([
    ['flops', {}, { 'c.flops': 412 }],
    ['flops', { cluster: [], host: 'n2' }, { 'c.n2.flops': 103 }],
    [
      'flops',
      { cluster: 'c', host: ['web-1.a', 'b\\/c'] },
      { 'c.b/c.flops': 103, 'c.web-1\\.a.flops': 103 },
    ],
    ['flops', { host: '(n10|web-1\\.a)' }, { 'c.n10.flops': 103, 'c.web-1\\.a.flops': 103 }],
    ['flops', { host: 'n2', level: 'core9' }, { 'c.n2.core9.flops': 2 }],
    ['(power|flops)', { host: 'n2', level: ['socket'] }, { 'c.n2.socket0.power': 1 }],
    ['load', { cluster: 'c', rollup: 'sum' }, { 'c.load': 4.4 }],
    ['heat', {}, { 'house.heat': 1 }],
    ['c.n2.load', {}, { 'c.n2.load': 1.1 }],
    ['flops', { host: 'gone' }, {}],
  ])('reads %s with %j', async (target, payload, expected) => {
    const { firsts } = await start();
    expect(await firsts({ target, payload, editorMode: 'builder' })).toEqual(expected);
  });

  it.each([
    ['flops', { host: '*' }],
    ['flops', { host: ['\\*'] }],
    ['load', { cluster: 'c' }],
  ])('gives %s with %j for each host', async (target, payload) => {
    const lines = await (await start()).answer({ target, payload });
    expect(lines.map(({ tags }) => tags.host)).toEqual(HOSTS);
  });

  it('cuts a long list, and says so', async () => {
    const { http } = await start({ 'listed-series': 2 });
    const { body } = await http.post('/metrics').expect('Ringtree-Cut-At', /listed-series=2/);
    expect(valuesOf(body).filter((value) => !value.startsWith('@'))).toHaveLength(2);
  });
});

describe('POST /variable', () => {
  it.each([
    ['c.*', HOSTS],
    [`c.${formatValues(['web-1.a'])}.*`, ['core2', 'core9', 'core10', 'load', 'socket0']],
    [`c.${formatValues(['web-1.a', 'b/c'])}.core*.*`, ['flops']],
    [`c.${formatValues(HOSTS)}`, HOSTS],
    ['c..*', HOSTS],
    [`c.${formatValues([])}.*`, []],
    ['c..load', []],
    ['', []],
    ['levels(c.n2.*)', ['core2', 'core9', 'core10', 'socket0']],
    ['Stored( c.n2.* )', ['load']],
    ['metrics(c.n2)', ['flops', 'load', 'power']],
    ['metrics(c.n2.*)', ['flops', 'power']],
    ['metrics()', ['flops', 'heat', 'load', 'power', 'used']],
    ['tag_values(cluster)', ['c', 'd']],
    ['tag_values(c.{n2,n10}, type-id)', ['0', '2', '9', '10']],
    ['tag_values(c.n2, constructor)', []],
  ])('%j gives %j, and a call the same from /search', async (target, expected) => {
    const { ask, search } = await start();
    const options = expected.map((name) => ({ __text: name, __value: name }));
    for (const payload of [{ target }, target]) {
      expect(await ask('/variable', { payload, range: {} })).toEqual(options);
    }
    expect(await search(/^\w+\(/.test(target) ? target : `names(${target})`)).toEqual(expected);
  });

  it('its values, formatted by Grafana, read back in a target', async () => {
    const { send, http, query } = await startApp();
    const hosts = ['a.b', 'a', 'a/b', 'a-b', '{a,b}', '(a|b)', '^a$+', '[a]*?', 'C:\\a', 'a b'];
    for (const host of hosts) send(`m,host=${host.replace(/[, ]/g, '\\$&')} value=1 ${T0}`);
    const { body: options } = await http.post('/variable').send({ payload: 'default.*' });
    expect(options.map(({ __value }) => __value).sort()).toEqual(hosts.toSorted());
    for (const values of [...hosts.map((host) => [host]), hosts]) {
      const { body } = await query(T0, T0, 1, `default.${formatValues(values)}.m`);
      expect(body.map(({ tags }) => tags.host).sort()).toEqual(values.toSorted());
    }
  });
});

describe('a payload', () => {
  it.each([
    ['c.n2.flops', 'avg', 103 / 3],
    ['c.n2.flops', 'auto', 103],
    ['c.load', ['sum'], 4.4],
    ['c.load', 'auto', 1.1],
  ])('rolls %s up by %j', async (target, rollup, expected) => {
    const found = await (await start()).firsts({ target, payload: { rollup } });
    expect(found[target]).toBeCloseTo(expected, 4);
  });

  it.each([
    ['{{host}} {{ type }}{{type-id}}: {{metric}}', 'web-1.a core2: flops'],
    [escapeRegex('{{host}} ({{unit}})'), 'web-1.a (GF/s)'],
    ['$& {{path}}{{constructor}}', '$& c.web-1\\.a.core2.flops'],
    ['{{nothing}}', 'c.web-1\\.a.core2.flops'],
    [5, '5'],
  ])('names a line with %j', async (alias, name) => {
    const lines = await (await start()).answer({ target: 'c.w*.core2.flops', payload: { alias } });
    const frame = toDataFrame(lines[0]);
    expect([frame.name, getFieldDisplayName(frame.fields[1], frame)]).toEqual([name, name]);
  });

  it.each([
    ['keep', [1, 4, null, 2], [0, 1, 2, 3]],
    ['zero', [1, 4, 0, 2], [0, 1, 2, 3]],
    ['drop', [1, 4, 2], [0, 1, 3]],
  ])('shows nulls as %s', async (nulls, values, steps) => {
    const [line] = await (await start()).answer({ target: 'c.n2.power', payload: { nulls } });
    expect(line.datapoints).toEqual(values.map((value, i) => [value, (T0 + steps[i] * 60) * 1000]));
  });

  it('takes a tag named path over the path', async () => {
    const { send, firsts } = await start();
    send(`disk,host=h,path=/home value=7 ${T0}`);
    const target = { target: '*.h.*.disk', payload: { alias: '{{path}}' } };
    expect(await firsts(target)).toEqual({ '/home': 7 });
  });

  it('drops nulls across long gaps, and all of them', async () => {
    const { query } = await start();
    const target = { target: 'c.n2.power', payload: { nulls: 'drop' } };
    expect((await query(T0 - 4e5, T0 + 4e5, 1e5, target)).body[0].datapoints).toHaveLength(3);
    expect((await query(T0 - 4e5, T0 - 60, 1e5, target)).body[0].datapoints).toEqual([]);
  });

  it.each([{ payload: { format: 'table' } }, { type: 'table' }])(
    '%j gives a table',
    async (how) => {
      const { answer } = await start();
      const [table] = await answer({ target: 'c.n2.{load,flops}', ...how }, { maxDataPoints: 1 });
      const tags = { cluster: 'c', host: 'n2' };
      expect([table.type, table.refId]).toEqual(['table', 'A']);
      // prettier-ignore
      expect(rowsOf(table)).toEqual([
      { series: 'c.n2.flops', ...tags, metric: 'flops', unit: 'GF/s', last: 206, min: 103, max: 412, avg: 240.33333 },
      { series: 'c.n2.load', ...tags, metric: 'load', unit: null, last: 2.1, min: 1.1, max: 4.1, avg: 2.4333334 },
    ]);
    },
  );

  it("a table's figures are of the range alone, and have the unit", async () => {
    const { query } = await start();
    const target = { target: 'c.n2.core2.flops', type: 'table' };
    const [table] = (await query(T0 + 120, T0 + 900, 1, target)).body;
    expect(rowsOf(table)).toMatchObject([{ 'type-id': '2', min: 2, max: 2, avg: 2 }]);
    expect(toDataFrame(table).fields.at(-1)).toMatchObject({ config: { unit: 'GF/s' } });
    expect(rowsOf((await query(0, 1, 1, target)).body[0])).toMatchObject([{ avg: null }]);
  });

  it.each([
    [{ rollup: 'max' }, 'payload.rollup: "max" is not a known roll-up; use one of sum, avg'],
    [{ nulls: 'x' }, 'payload.nulls: "x" is not'],
    [{ format: ['table', 'x'] }, 'payload.format: a list is not'],
    [{ target: 5 }, 'payload.target: '],
    [{ host: [{}] }, 'payload.host: expected a name or a list of names'],
  ])('%j is refused', async (payload, message) => {
    const { body } = await (await start()).query(T0, T0, 1, { target: 'x', payload }).expect(400);
    expect(body.message).toContain(message);
  });
});

describe('@target', () => {
  it("reads the payload's target, with a variable's values escaped or not", async () => {
    const { firsts, answer } = await start();
    for (const hosts of ['(n2|web-1\\.a)', '{n2,web-1.a}']) {
      const payload = { target: `aliasByNode(c.${hosts}.flops, 1)` };
      expect(await firsts({ target: '@target', editorMode: 'builder', payload })).toEqual({
        n2: 103,
        'web-1.a': 103,
      });
    }
    expect(await answer({ target: '@target', payload: { target: '' } })).toEqual([]);
  });

  it('counts no longer once another metric is picked', async () => {
    const target = { target: 'c.n2.flops', payload: { target: 'c.n2.load' } };
    expect(await (await start()).firsts(target)).toEqual({ 'c.n2.flops': 103 });
  });
});

it('an alias with the names of 2,000 hosts loses its middle', async () => {
  const alias = `{{host}} of ${formatValues(range(2000, (n) => `n${n}.example.org`))}`;
  const [line] = await (await start()).answer({ target: 'c.n2.load', payload: { alias } });
  expect(line.target).toMatch(/^n2 of \(n0\.example\.org\|.{700,1000}….*n1999\.example\.org\)$/);
});

describe('ad hoc filters', () => {
  it.each([
    ['type-id', '=', '2', 1],
    ['type-id', '!=', 2, 102],
    ['type-id', '=~', '1.|2', 101],
    ['type-id', '=~', '1', undefined],
    ['type-id', '!~', '\\d', 100],
    ['type-id', '<', '9', 1],
    ['type-id', '<=', '9', 3],
    ['type-id', '>', '9', 100],
    ['type-id', '>=', '8.5', 102],
    ['type-id', '=|', ['2', '10'], 101],
    ['type-id', '!=|', ['2', '10'], 2],
    ['host', '<', 'n10', 103],
    ['metric', '=', 'load', undefined],
    ['disk', '!=', 'sda', 103],
    ['disk', '<', 'sda', undefined],
    ['', '=', '', 103],
  ])('%s %s %j leaves %s of a roll-up', async (key, operator, value, total) => {
    const { firsts } = await start();
    const filters = [{ key, operator, ...(Array.isArray(value) ? { values: value } : { value }) }];
    const expected = total === undefined ? {} : { 'c.n2.flops': total };
    expect(await firsts('c.n2.flops', { filters })).toEqual(expected);
    expect(await firsts('c.n2.flops', { adhocFilters: filters })).toEqual(expected);
    expect(await firsts({ target: 'c.n2.flops', payload: { filters } })).toEqual(expected);
  });

  it('must all pass, and know a node by type=node', async () => {
    const filters = [
      { key: 'host', operator: '=~', value: 'n.*' },
      { key: 'type', operator: '=', value: 'node' },
    ];
    const found = await (await start()).firsts('c.*.{load,flops}', { filters });
    expect(Object.keys(found)).toEqual(['c.n2.load', 'c.n10.load']);
  });

  it('look beneath a level whose own series they leave out', async () => {
    const { send, firsts } = await start();
    send(`flops,cluster=c,host=n2,type=node value=7 ${T0}`);
    const filters = [{ key: 'type', operator: '=', value: 'core' }];
    expect(await firsts('c.n2.flops')).toEqual({ 'c.n2.flops': 7 });
    expect(await firsts('c.n2.flops', { filters })).toEqual({ 'c.n2.flops': 103 });
  });

  it('select alerts too', async () => {
    const { round, http } = await startAlerting({ alerts: [HOT] });
    round({ n1: 9, n2: 9 });
    const filters = [{ key: 'host', operator: '!=', value: 'n1' }];
    const { body } = await http
      .post('/query')
      .send({ ...queryBody(T0, T0 + 10, 1, '@alerts'), filters });
    expect(rowsOf(body[0])).toMatchObject([{ host: 'n2' }]);
  });

  it('know the tags of a level that a plain name made', async () => {
    const { send, query } = await startApp();
    send(`c.h.plain value=1 ${T0}\nm,cluster=c,host=h value=1 ${T0}`);
    const [line] = (await query(T0, T0, 1, 'c.h.m')).body;
    expect(line.tags).toEqual({ cluster: 'c', host: 'h', metric: 'm' });
  });

  it.each([
    [[{ key: 'host', operator: '=~', value: '(' }], 'is not a regular expression'],
    [[{ key: 'host', operator: '~' }], 'filters[0].operator: expected one of'],
    [[{ key: 'host', operator: '=~', value: 'a'.repeat(2049) }], 'limits.regex'],
    [[{ key: 'host', operator: '=~', value: 'a{999}'.repeat(3) }], 'limits.regex'],
    [[{ key: 'host', operator: '=~', value: '((abc){30}){30}' }], 'limits.regex'],
    [[{ key: 'host', operator: '=~', value: `(?i)${'[b-𞤀]'.repeat(5)}` }], 'limits.regex'],
    [range(33, () => ({})), 'limits.filters'],
  ])('%# is refused', async (filters, message) => {
    const { http } = await start();
    const { body } = await http
      .post('/query')
      .send({ ...queryBody(T0, T0, 1), filters })
      .expect(400);
    expect(body.message).toContain(message);
  });

  it('POST /tag-keys lists the keys', async () => {
    const keys = ['cluster', 'disk', 'host', 'metric', 'type', 'type-id'];
    const found = await (await start()).ask('/tag-keys', {});
    expect(found).toEqual(keys.map((text) => ({ type: 'string', text })));
  });

  it.each([
    ['host', undefined, ['b/c', 'n2', 'n10', 'pi', 'web-1.a']],
    ['host', [{ key: 'cluster', operator: '=', value: 'd' }], ['pi']],
    ['host', [{ key: 'metric', operator: '=', value: 'flops' }], HOSTS],
    ['type-id', [{ key: 'type', operator: '=', value: 'core' }], ['2', '9', '10']],
    ['metric', [], ['flops', 'heat', 'load', 'power', 'used']],
    ['metric', [{ key: 'type', operator: '=', value: 'socket' }], ['power']],
    ['type', [], ['core', 'node', 'socket']],
    ['other', [], []],
  ])('POST /tag-values lists %s under %j', async (key, filters, expected) => {
    const found = await (await start()).ask('/tag-values', { key, filters });
    expect(found).toEqual(expected.map((text) => ({ text })));
  });
});

describe('a panel', () => {
  it('may have 1,000 series, and two targets for the same', async () => {
    const { put, query } = await startApp();
    for (const n of range(1000)) put(`c.n${n}.m`, n, T0);
    const { body } = await query(T0, T0 + 3600, 500, 'c.*.m', 'c.n7.m');
    const found = body.map(toDataFrame).map(({ refId, fields }) => [refId, fields[1].values[0]]);
    expect(found).toEqual([...range(1000, (n) => ['A', n]), ['B', 7]]);
  });

  it('that the browser cancels is read no further', async () => {
    const { put, url, querier, telemetry, logged } = await startApp();
    for (const n of range(400)) put(`c.n${n}.m`, n, T0);
    const reads = vi.spyOn(querier, 'readRows');
    const aborter = new AbortController();
    const body = JSON.stringify(queryBody(T0, T0 + 999_990, 1e5, 'c.*.m'));
    await fetch(`${url}/query`, { method: 'POST', body, signal: aborter.signal });
    aborter.abort();
    await until(() => telemetry.requests.count === 1);
    for (let turn = 0; turn < 1000; turn++) await new Promise(setImmediate);
    expect(reads).toHaveBeenCalled();
    expect(reads.mock.calls.length).toBeLessThan(40);
    expect([logged, telemetry.requests.failedCount]).toEqual([[], 0]);
    reads.mockRestore();
  });
});

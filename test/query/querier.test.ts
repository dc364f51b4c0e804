import { describe, expect, it, vi } from 'vitest';
import { finish, waitFor } from '../../src/base/work.js';
import { startAlerting, HOT } from '../support/alerts.js';
import { startApp } from '../support/app.js';
import { createStore, range, T0 } from '../support/store.js';
import { until } from '../support/time.js';

const METRICS = { load: { frequency: 10, aggregation: 'sum' } };
const LOADS = `load,cluster=c,host=a value=1 ${T0}\nload,cluster=c,host=b value=2 ${T0}`;
const period = { start: T0, end: T0 };

/** Makes the querier's methods wait for a promise first, as those of a remote one would. */
function delay(querier, ...methods) {
  for (const method of methods) {
    const own = querier[method].bind(querier);
    querier[method] = function* (...args) {
      yield* waitFor(new Promise(setImmediate));
      return yield* own(...args);
    };
  }
}

describe('the querier', () => {
  it('answers with plain data that stays as it is when the store changes', () => {
    const { querier, send, store } = createStore({ metrics: METRICS });
    send(LOADS);
    const selections = ['c.load', 'c.*.load'].map((pattern) => {
      return { selector: { pattern }, period, withHistory: true };
    });
    const answers = [
      finish(querier.select(selections)),
      finish(querier.findNodes({ pattern: 'c.*' })),
      finish(querier.describeActivity([['c', 'load']], T0, 10)),
    ];
    const copy = structuredClone(answers);
    for (const series of store.root.allSeries()) store.drop(series);
    expect(answers).toStrictEqual(copy);
    expect(answers[0].map(({ series }) => series.map(({ path }) => path))).toEqual([
      ['c.load'],
      ['c.a.load', 'c.b.load'],
    ]);
  });

  it.each([
    ['/query', (app) => app.query(T0, T0, 10, 'c.load', 'diffSeries(c.a.load,c.b.load)')],
    ['Graphite', ({ http }) => http.get('/graphite/render?target=c.load&target=scale(c.*.load,2)')],
    [
      '/api/query',
      ({ http }) =>
        http
          .post('/api/query')
          .send({ cluster: 'c', from: T0, to: T0 + 10, 'for-all-nodes': ['load'] }),
    ],
  ])('gets the selections of %s in one call, and may take its time', async (_, ask) => {
    const app = await startApp({ metrics: METRICS });
    app.send(LOADS);
    const { body } = await ask(app).expect(200);
    delay(app.querier, 'select', 'readRows', 'findNodes', 'lookUp', 'listLevel');
    const select = vi.spyOn(app.querier, 'select');
    expect((await ask(app).expect(200)).body).toEqual(body);
    expect(select).toHaveBeenCalledOnce();
    expect(select.mock.calls[0][0]).toStrictEqual(structuredClone(select.mock.calls[0][0]));
  });

  it('may take its time for an alert rule too', async () => {
    const app = await startAlerting({ alerts: [HOT] });
    delay(app.querier, 'select', 'readRows', 'findNodes', 'describeActivity');
    app.round({ a: 9, b: 1 });
    await until(async () => (await app.active()).length > 0);
    expect(await app.active()).toMatchObject([{ path: 'c.a.load', state: 'firing', value: 9 }]);
  });
});

describe("a sender's tag named metric", () => {
  async function start() {
    const app = await startApp();
    app.send(
      ['metric=cpu', 'metric=mem', 'metric=disk,exported_metric=own']
        .map((tags) => `usage,host=h,${tags} value=1 ${T0}`)
        .join('\n'),
    );
    const list = async (path, body) =>
      (await app.http.post(path).send(body)).body.map((o) => o.text);
    return { ...app, list };
  }

  it('is shown as exported_metric, or under the next such name that is free', async () => {
    const { query, list } = await start();
    const { body } = await query(T0, T0, 1, 'default.h.*.usage', 'default.h.*.*.usage');
    const shared = { cluster: 'default', host: 'h', metric: 'usage' };
    expect(Object.fromEntries(body.map(({ target, tags }) => [target, tags]))).toMatchObject({
      'default.h.metric=cpu.usage': { ...shared, exported_metric: 'cpu' },
      'default.h.exported_metric=own.metric=disk.usage': {
        ...shared,
        exported_metric: 'own',
        exported_exported_metric: 'disk',
      },
    });
    expect(await list('/tag-keys', {})).toContain('exported_exported_metric');
    expect(await list('/tag-values', { key: 'exported_metric' })).toEqual(['cpu', 'mem', 'own']);
    expect(await list('/tag-values', { key: 'metric' })).toEqual(['usage']);
  });

  it('can be filtered by', async () => {
    const { query, list } = await start();
    const filters = [{ key: 'exported_metric', operator: '=', value: 'mem' }];
    const { body } = await query(T0, T0, 1, { target: 'default.h.*.usage', payload: { filters } });
    expect(body.map(({ target }) => target)).toEqual(['default.h.metric=mem.usage']);
    expect(await list('/tag-values', { key: 'exported_metric', filters })).toEqual(['mem']);
  });
});

it('counts a target once against limits.values when it is tried again at a coarser step', async () => {
  // Each of the 40 series counts 83 values, and the sum a few more. Twice that is over the limit.
  const app = await startApp({ metrics: METRICS, limits: { rows: 100, values: 4000 } });
  for (const host of range(40))
    for (const n of range(200)) app.put(`c.h${host}.load`, 1, T0 + n * 10);
  const { body } = await app.query(T0, T0 + 1990, 10, 'sumSeries(c.*.load)').expect(200);
  expect(new Set(body[0].datapoints.map(([value]) => value))).toEqual(new Set([40]));
});

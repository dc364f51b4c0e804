// test/site/ compares the answers in depth. This shows the same between real processes.
import { expect } from 'vitest';
import { queryBody } from '../../support/app.js';
import { describeEachServer } from '../../support/nats.js';
import { serve } from '../../support/process.js';
import { natsCluster, siteOn } from '../../support/site.js';
import { range, T0 } from '../../support/store.js';

const CONFIG = { schemes: [{ pattern: '*', retentions: 'raw:400', aggregation: 'sum' }] };
const HOSTS = range(300, (host) => `n${host}`);
const END = T0 + 2999;

const json = (target) => ['/query', queryBody(T0, END, 300, target)];
const graphite = (target) => [`/graphite/render?from=${T0}&until=${END}&target=${target}`];
const job = (hosts) => [
  '/api/query',
  { cluster: 'c', from: T0, to: END, queries: hosts.map((host) => ({ host, metric: 'm' })) },
];

async function ask(server, [route, body]) {
  const response = await (body ? server.post(route, JSON.stringify(body)) : server.get(route));
  return { status: response.status, text: await response.text() };
}

describeEachServer((it, program) => {
  it('each protocol is answered as by one server, and fails only for what has no holder left', async () => {
    const site = siteOn(await natsCluster(program), { replicas: 2 }, CONFIG);
    const [single, [a, b, c]] = await Promise.all([serve(CONFIG), site.start('a', 'b', 'c')]);
    // Rates are whole numbers, so that their sum is the same in any order.
    const lines = range(300, (at) =>
      HOSTS.map((host, n) => `m,cluster=c,hostname=${host} value=${10 * n * at} ${T0 + 10 * at}`),
    ).flat();
    await Promise.all([b.write(lines), single.post('/api/write', lines.join('\n'))]);
    const wide = [
      ...['c.m', 'c.*.m', 'sumSeries(c.*.m)', 'perSecond(c.m)'].map(json),
      graphite("seriesByTag('host=~n1')"),
      job(HOSTS),
      ['/search', { target: 'n2' }],
      ['/graphite/tags/host'],
      ['/api/tree?path=c'],
    ];
    const right = await Promise.all(wide.map((request) => ask(single, request)));
    expect(right.map(({ status }) => status)).toEqual(wide.map(() => 200));
    const askWide = () => Promise.all(wide.map((request) => ask(a, request)));
    expect(await askWide()).toEqual(right);
    await b.kill();
    expect(await askWide()).toEqual(right);

    await c.kill();
    for (const answer of await askWide()) {
      expect(answer).toEqual({ status: 503, text: expect.stringContaining('out of reach') });
    }
    const statuses = new Set();
    for (const host of HOSTS.slice(0, 12)) {
      const { status } = await ask(a, json(`c.${host}.m`));
      statuses.add(status);
      for (const request of [json(`scale(c.${host}.m,2)`), graphite(`c.${host}.m`), job([host])]) {
        expect(await ask(a, request)).toMatchObject(
          status === 200 ? await ask(single, request) : { status },
        );
      }
    }
    expect(statuses).toEqual(new Set([200, 503]));
  });
});

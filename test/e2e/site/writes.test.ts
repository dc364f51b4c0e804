// Every way in, and every correction, gives what it gives on a single server.
import { expect } from 'vitest';
import { startLine, stopLine } from '../../support/jobs.js';
import { describeEachServer } from '../../support/nats.js';
import { serve } from '../../support/process.js';
import { HEADERS, pack, series } from '../../support/remote-write.js';
import { eventually, hostLines, natsCluster, rowsOf, siteOn } from '../../support/site.js';
import { range, T0 } from '../../support/store.js';

const CONFIG = {
  metrics: {
    load: { frequency: 10, aggregation: 'avg' },
    net: { frequency: 10, aggregation: null },
    small: { frequency: 10, storage: 'Uint8' },
  },
  'undeclared-metrics': 'store',
  schemes: [
    { pattern: 'c.*.m', retentions: 'raw:64', aggregation: 'sum', 'retention-on-disk': '1y' },
  ],
};
const TARGETS = ['*', '*.*', '*.*.*', '*.*.*.*', 'c.m'];

describeEachServer((it, program) => {
  it('any instance takes any write, delete or rename, and answers as a single server does', async () => {
    const site = siteOn(await natsCluster(program), { replicas: 2 }, CONFIG);
    const [single, instances] = await Promise.all([serve(CONFIG), site.start('a', 'b', 'c')]);
    let turn = 0;
    const next = () => instances[turn++ % instances.length];
    const dataOf = async (server) => [
      await rowsOf(server, T0, T0 + 300, ...TARGETS),
      await server.getJson(`/graphite/events/get_data?from=${T0 - 1}&until=${T0 + 300}`),
      await server.getJson('/graphite/tags/autoComplete/values?tag=host'),
    ];
    async function both(route, body, headers?) {
      const sent =
        typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body);
      const [given, right] = await Promise.all(
        [next(), single].map(async (server) => {
          const response = await server.post(route, sent, headers);
          const text = await response.text();
          return { status: response.status, body: text.startsWith('{') ? JSON.parse(text) : text };
        }),
      );
      expect(given, `${route} ${sent.slice(0, 80)}`).toEqual(right);
      expect(await dataOf(next()), `after ${route} ${sent.slice(0, 80)}`).toEqual(
        await dataOf(single),
      );
      return right;
    }

    await both(
      '/api/write',
      range(200, (at) => hostLines(12, T0 + at, at))
        .flat()
        .join('\n'),
    );
    await both(
      '/api/write',
      [
        `load,cluster=c,hostname=h1,type=core,type-id=3,unit=% value=1.5 ${T0}`,
        `net,cluster=c,hostname=h1,stype=interface,stype-id=eth0 value=7 ${T0}`,
        `top,__proto__=x value=2i,note="text" ${T0}`,
        `bare value=3 ${T0}`,
        `small,cluster=c,hostname=h2 value=3 ${T0}`,
        `deploy,cluster=c,hostname=h3 event="done" ${T0}`,
        startLine(7, T0, ['h1', 'h2']),
        stopLine(7, T0 + 50),
        'broken',
        `bare value=3 ${T0 * 2}`,
      ].join('\n'),
    );
    await both(
      '/api/v1/write',
      pack(series({ __name__: 'up', job: 'j', instance: 'i' }, [1, T0 * 1000])),
      HEADERS,
    );
    const { body: added } = await both('/api/events', { title: 'own', time: T0 * 1000 });
    const removal = await fetch(`${next().url}/api/events/${added.id}`, { method: 'DELETE' });
    expect(removal.status).toBe(
      (await fetch(`${single.url}/api/events/${added.id}`, { method: 'DELETE' })).status,
    );

    for (const dryRun of [true, false]) {
      await both('/api/delete', { target: 'c.h{1,2,3}.m', from: T0 + 5, to: T0 + 50, dryRun });
      await both('/api/delete', { target: 'c.h4', dryRun });
      await both('/api/rename', { from: 'c.h5.m', to: 'c.h5.n', dryRun });
      await both('/api/rename', { from: 'c.h1', to: 'c.renamed', dryRun });
      await both('/api/rename', { from: 'c.h6', to: 'c.h2', dryRun });
      await both('/api/rename', { from: 'bare', to: 'c.h7.bare', dryRun });
    }
    await both('/api/rename', { from: 'c', to: 'c.x' });
    await both('/api/rename', { from: 'none', to: 'other' });
    await both(`/api/free?to=${T0 + 100}`, [['c', ['h7', 'h8']]]);
    await both(`/api/free?to=${T0 + 2}`, [['c']]);
    expect((await both('/api/rename', { from: 'c', to: 'd' })).body.series).toBe(10);
    await both('/api/rename', { from: 'd', to: 'c' });

    // Each replica has it all, also after a kill.
    await site.settled();
    await Promise.all(instances.map((instance) => instance.kill()));
    await Promise.all(instances.map((instance) => instance.start()));
    for (const instance of instances)
      expect(await eventually(() => dataOf(instance))).toEqual(await dataOf(single));
  });

  it("the sender hears of a sample that only its series' owner can refuse", async () => {
    const site = siteOn(await natsCluster(program), {}, CONFIG);
    const [a, b] = await site.start('a', 'b');
    const response = await a.post(
      '/api/write',
      [...hostLines(20, T0, 300, 'small'), `bare value=1 ${T0}`].join('\n'),
    );
    expect(response.status).toBe(400);
    expect(await response.json()).toMatchObject({
      stored: 1,
      refused: { 'out-of-range': 20 },
      message: expect.stringMatching(/"c\.h\d+\.small": the value 300 is outside the range/),
    });
    expect(await b.search('')).toEqual(['bare']);
  });

  it('a host is renamed while its samples keep coming, and none is lost', async () => {
    const site = siteOn(await natsCluster(program), {}, CONFIG);
    const [a, b] = await site.start('a', 'b');
    let [count, isOver] = [0, false];
    const writing = (async () => {
      for (; !isOver; await new Promise((resolve) => setTimeout(resolve, 60)))
        await a.write(hostLines(1, T0 + count++));
    })();
    await eventually(() => count > 5);
    await b.postJson('/api/rename', { from: 'c.h0', to: 'c.new' }).finally(() => (isOver = true));
    await writing;
    const rows = Object.values(
      await rowsOf(a, T0, T0 + count, "consolidateBy(c.*.m, 'sum')"),
    ).flat();
    expect(rows.reduce((sum, [value]) => sum + value, 0)).toBe(count);
  });
});

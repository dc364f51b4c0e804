// Failures that come on top of one another.
import { expect } from 'vitest';
import { describeEachServer } from '../../support/nats.js';
import { eventually, hostLines, natsCluster, rowsOf, siteOn } from '../../support/site.js';
import { range, T0 } from '../../support/store.js';

const HOSTS = 200;

async function seriesOf(instance) {
  const text = await (await instance.get('/metrics')).text();
  return [...text.matchAll(/^ringtree_series\{.* (\d+)$/gm)].reduce(
    (sum, [, count]) => sum + +count,
    0,
  );
}

describeEachServer((it, program) => {
  it('a log that is full when no instance leads is cut back', async () => {
    const nats = await natsCluster(program);
    const [a] = await siteOn(nats, { 'log-size': '1MiB' }).start('a');
    await a.kill();
    const stream = (await nats.manager()).jetstream();
    for (let count = 0; count < 15; count++)
      await stream.publish('_RINGTREE.ringtree.log', new Uint8Array(65_536));
    await a.start();
    await eventually(() => a.write(hostLines(1, T0)));
    expect(await eventually(() => rowsOf(a, T0, T0 + 1, 'c.m'))).toEqual({
      'c.m': [[1, T0 * 1000]],
    });
  });

  it('an outdated copy is kept for as long as its replica cannot replace it', async () => {
    const nats = await natsCluster(program);
    const site = siteOn(nats, { replicas: 2, 'log-size': '1MiB' });
    const [a, b] = await site.start('a', 'b');
    await a.write(hostLines(HOSTS, T0));
    await site.settled();
    await b.kill('SIGTERM');
    for (const round of range(12)) {
      const lines = range(10_000, (at) => `filler value=1 ${T0 + 10_000 * round + at}`);
      await eventually(() => a.write(lines));
    }
    await a.kill();

    await b.start();
    await eventually(() => b.output.stderr.includes('a copy was cut off'));
    await b.postJson('/api/site/remove', { name: 'a', force: true });
    await site.settled();
    expect(await rowsOf(b, T0, T0 + 1, 'c.m')).toEqual({ 'c.m': [[HOSTS, T0 * 1000]] });
  });

  it('an instance that was only stalled when it was removed by force keeps its series', async () => {
    const site = siteOn(await natsCluster(program));
    const [a, b] = await site.start('a', 'b');
    await a.write(hostLines(HOSTS, T0));
    const count = await seriesOf(b);
    b.child.kill('SIGSTOP');
    try {
      await a.postJson('/api/site/remove', { name: 'b', force: true });
    } finally {
      b.child.kill('SIGCONT');
    }
    await eventually(() => b.output.stderr.includes('removed by force'));
    expect([count > 0, await seriesOf(b)]).toEqual([true, count]);
  });

  it('an instance without a disk gets no share of what is on disk', async () => {
    const site = siteOn(await natsCluster(program));
    const [a] = await site.start('a');
    await expect(site.prepare('b').start('--memory-only')).rejects.toThrow('--memory-only');
    expect((await a.getJson('/api/site')).instances).toHaveLength(1);
  });
});

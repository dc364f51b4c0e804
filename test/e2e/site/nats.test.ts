// What a site does when NATS is down, restricted, or used by others.
import { rmSync } from 'node:fs';
import { expect } from 'vitest';
import { sendTo } from '../../support/carbon.js';
import { certificateFor, describeEachServer } from '../../support/nats.js';
import { freePort } from '../../support/programs.js';
import { eventually, hostLines, natsCluster, rowsOf, siteOn, SUMMING } from '../../support/site.js';
import { range, T0 } from '../../support/store.js';
import { documentedPermissions } from './permissions.js';

const totals = async (server, toSec = T0 + 500) =>
  (await rowsOf(server, T0, toSec, 'c.m'))['c.m'].map(([value]) => value);

describeEachServer((it, program) => {
  it('while NATS is down, writes get 503 and an instance answers what it can alone', async () => {
    const nats = await natsCluster(program);
    const site = siteOn(nats, { replicas: 2 });
    const carbon = `127.0.0.1:${await freePort()}`;
    const a = await site.add('a', { carbon: { address: carbon } });
    const [b] = await site.start('b');
    await a.write(hostLines(10, T0));
    await site.settled();
    await nats.servers[0].stop('SIGKILL');

    const response = await eventually(async () => {
      const refused = await a.post('/api/write', `x value=1 ${T0}`);
      return refused.status === 503 && refused;
    });
    expect(response.headers.get('Retry-After')).toBe('1');
    expect((await a.get('/readyz')).status).toBe(503);
    const sending = sendTo(carbon, `held 1 ${T0}\n`);
    await b.kill();
    for (const instance of [a, await b.start()]) {
      const [series] = await instance.query(T0, T0 + 9, 10, 'c.m');
      expect(series.datapoints[0]).toEqual([10, T0 * 1000]);
      expect(JSON.stringify(series)).toContain('NATS is out of reach');
    }

    await nats.servers[0].start();
    await sending;
    await eventually(() => b.write(hostLines(10, T0 + 1)));
    expect(await eventually(() => totals(a))).toEqual([10, 10]);
    await eventually(async () =>
      expect(await rowsOf(b, T0, T0 + 9, 'held')).toEqual({ held: [[1, T0 * 1000]] }),
    );
  });

  it('a NATS that has lost all of its data gets the roster back, and the site goes on', async () => {
    const nats = await natsCluster(program);
    const site = siteOn(nats);
    const [a, b] = await site.start('a', 'b');
    for (const at of range(5)) await a.write(hostLines(20, T0 + at));
    await site.settled();
    await Promise.all([nats.servers[0].stop(), b.kill()]);
    rmSync(`${nats.servers[0].storeDir}/jetstream`, { recursive: true });
    await nats.servers[0].start();
    // The new stream passes the place that the stopped instance has.
    for (const at of range(40)) await eventually(() => a.write(hostLines(20, T0 + 5 + at)));
    await b.start();
    await eventually(async () => expect(await totals(b)).toEqual(range(45, () => 20)));
    expect(b.output.stderr).toContain('NATS has lost the end');
  });

  it("needs only the manual's subjects, and takes what is larger than the payload limit", async () => {
    const user = `{ user: ringtree, password: secret, permissions: ${documentedPermissions()} }`;
    const config = `max_payload: 16384\nauthorization { users: [${user}] }`;
    const nats = await natsCluster(program, 1, { config });
    const login = { address: nats.address, username: 'ringtree', password: 'secret' };
    const site = siteOn(nats, { nats: login, 'log-size': '1MiB' });
    const [a] = await site.start('a');
    for (let at = 0; at < 4000; at += 1000)
      await a.write(range(1000, (second) => hostLines(10, T0 + at + second)).flat());
    const [b] = await site.start('b');
    const text = range(9000).join(' ');
    await a.postJson('/api/events', { title: 'long', text, time: T0 * 1000 });

    expect(await totals(b, T0 + 4000)).toEqual(range(4000, () => 10));
    expect(
      Object.values(await rowsOf(a, T0, T0 + 4000, 'c.*.m')).map(({ length }) => length),
    ).toEqual(range(10, () => 4000));
    expect(
      await b.getJson(`/graphite/events/get_data?from=${T0 - 1}&until=${T0 + 1}`),
    ).toMatchObject([{ data: text }]);
    await eventually(async () => (await b.metric('site_log_bytes')) < 600_000);
    expect(a.output.stderr + b.output.stderr).not.toMatch(/violation|secret/i);
  });

  it('connects with TLS, and joins only once it trusts the certificate', async () => {
    const { cert, config } = certificateFor('IP:127.0.0.1');
    const nats = await natsCluster(program, 1, { config });
    const a = await siteOn(nats, { nats: nats.address.replace('nats:', 'tls:') }).add('a');
    await eventually(() => a.output.stderr.includes('self-signed certificate'));
    expect((await a.post('/api/write', 'x value=1')).status).toBe(503);
    expect((await a.get('/graphite/render?target=x')).status).toBe(503);
    await a.kill('SIGTERM');
    a.env.NODE_EXTRA_CA_CERTS = cert;
    await (await a.start()).write(hostLines(3, T0));
    expect(await totals(a)).toEqual([3]);
  });

  it('passes over a damaged entry, and stops at one from a later release', async () => {
    const nats = await natsCluster(program);
    const site = siteOn(nats);
    const [a] = await site.start('a');
    const stream = (await nats.manager()).jetstream();
    const client = await nats.servers[0].client();
    for (const junk of ['', 'hello', 'RT\x01\x7f']) {
      await stream.publish('_RINGTREE.ringtree.log', junk);
      client.publish('_RINGTREE.ringtree.call.a', junk, { reply: 'nowhere' });
    }
    await a.write(hostLines(3, T0));
    expect(await totals(a)).toEqual([3]);
    expect(await a.metric('site_entries_unreadable_total')).toBe(3);

    await stream.publish('_RINGTREE.ringtree.log', 'RT\x02');
    await eventually(() => a.output.stderr.includes('needs a later release'));
    await expect(totals(a)).rejects.toThrow('entries behind the log');
  });

  it('stores what the key nats brings once, although every instance has that key', async () => {
    const nats = await natsCluster(program);
    const manager = await nats.manager();
    await manager.streams.add({ name: 'metrics', subjects: ['kept'] });
    const subscriptions = [
      { 'subscribe-to': 'kept', stream: 'metrics' },
      { 'subscribe-to': 'plain' },
    ];
    const site = siteOn(
      nats,
      { replicas: 2 },
      { ...SUMMING, nats: { address: nats.address, subscriptions } },
    );
    const instances = await site.start('a', 'b');
    const client = await nats.servers[0].client();
    for (const at of range(20)) client.publish('plain', `p value=1 ${T0 + at}`);
    await eventually(async () =>
      expect((await rowsOf(instances[0], T0, T0 + 30, 'p')).p).toEqual(
        range(20, (at) => [1, (T0 + at) * 1000]),
      ),
    );

    let reader;
    await eventually(async () => {
      for (const one of instances) if (await one.metric('nats_streams_reading')) reader = one;
      return reader !== undefined;
    });
    for (const at of range(400)) {
      await manager.jetstream().publish('kept', hostLines(10, T0 + at).join('\n'));
      if (at === 200) await reader.kill();
    }
    await eventually(async () =>
      expect(await totals(site.running()[0])).toEqual(range(400, () => 10)),
    );
  });
});

// Joining, moving and leaving.
import { cpSync, rmSync } from 'node:fs';
import { expect } from 'vitest';
import { copyOf, describeEachServer, kill } from '../../support/nats.js';
import { run, serve, tempFile, tempFolder } from '../../support/process.js';
import { eventually, hostLines, natsCluster, rowsOf, siteOn, SUMMING } from '../../support/site.js';
import { range, T0 } from '../../support/store.js';

const HOSTS = 40;
const history = (from, to) =>
  range(to - from, (at) => hostLines(HOSTS, T0 + from + at, from + at)).flat();
const all = (server, toSec = T0 + 400) => rowsOf(server, T0, toSec, 'c.m', 'c.*.m');
const command = (instance, ...args) => run(['site', ...args, '--url', instance.url]).ended;

describeEachServer((it, program) => {
  it('a single server becomes the first member, and hands its history over as others come and go', async () => {
    const dataDir = tempFolder();
    const single = await serve(SUMMING, '--data-dir', dataDir);
    // The rings hold 64 samples, so most of these are on disk.
    await single.post('/api/write', history(0, 300).join('\n'));
    await single.postJson('/api/delete', { target: 'c.h1', from: T0 + 10, to: T0 + 20 });
    await single.postJson('/api/events', { title: 'before', time: T0 * 1000 });
    const before = await all(single);
    await kill(single, 'SIGKILL');

    const site = siteOn(await natsCluster(program));
    const a = await site.add('a', {}, dataDir);
    const [b, c] = await site.start('b', 'c');
    const { instances } = await site.settled();
    expect(instances.map(({ partitions }) => partitions).sort()).toEqual([85, 85, 86]);
    await eventually(async () => {
      const counts = (await a.getJson('/api/site')).instances.map(({ series }) => series);
      expect(counts.reduce((sum, count) => sum + count)).toBe(HOSTS);
    });
    expect(await all(c)).toEqual(before);
    expect((await command(b, 'status')).stdout).toMatch(
      /is settled[^]*\n {2}b +up +8[56] +0 +0 +\d+ +\d+\n/,
    );

    const removal = await command(b, 'remove', 'a');
    expect(removal).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('a has left the site'),
    });
    await a.kill();
    // What was copied outlives a kill.
    await Promise.all([b.kill(), c.kill()]);
    await Promise.all([b.start(), c.start()]);
    expect(await eventually(() => all(b))).toEqual(before);
    expect(
      await c.getJson(`/graphite/events/get_data?from=${T0 - 1}&until=${T0 + 1}`),
    ).toMatchObject([{ what: 'before' }]);
    expect(await command(b, 'remove', 'x')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('the members are b, c'),
    });
  });

  it('half a total is an error that names what is missing, and other targets still work', async () => {
    const site = siteOn(await natsCluster(program));
    const [a, b] = await site.start('a', 'b');
    await a.write(history(0, 5));
    await b.kill();

    const response = await a.get(`/graphite/render?target=c.m&from=${T0}&until=${T0 + 9}`);
    expect([response.status, response.headers.get('Retry-After')]).toEqual([503, '1']);
    expect((await response.json()).message).toMatch(
      /^partitions \d+, .* are out of reach: b is down$/,
    );
    const statuses = await Promise.all(
      range(
        HOSTS,
        async (host) => (await a.get(`/graphite/render?target=c.h${host}.m&from=${T0}`)).status,
      ),
    );
    const overview = await a.getJson('/api/site');
    expect(overview).toMatchObject({
      unreachablePartitions: 128,
      instances: [{ isUp: true }, { isUp: false, lag: null }],
    });
    expect(statuses.filter((status) => status === 200)).toHaveLength(overview.instances[0].series);
    expect(new Set(statuses)).toEqual(new Set([200, 503]));

    // Its writes wait for it in the log.
    await a.write(history(5, 6));
    await b.start();
    expect((await eventually(() => all(a)))['c.m']).toEqual(
      range(6, (at) => [at * HOSTS, (T0 + at) * 1000]),
    );

    await b.kill();
    await a.postJson('/api/site/remove', { name: 'b', force: true });
    await site.settled();
    expect(Object.keys(await all(a))).toHaveLength(overview.instances[0].series + 1);
    expect(await b.launch().ended).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('removed by force'),
    });
  });

  it('an instance that has lost its place, or its folder, copies what it lacks', async () => {
    const nats = await natsCluster(program);
    const site = siteOn(nats, { replicas: 2, 'log-size': '1MiB' });
    const [a, b] = await site.start('a', 'b');
    await a.write(history(0, 100));
    await b.kill();
    for (let at = 100; at < 2100; at += 100) await eventually(() => a.write(history(at, at + 100)));
    const expected = await all(a, T0 + 2100);
    expect(expected['c.m']).toHaveLength(2100);

    await b.start();
    await eventually(() => b.output.stderr.includes('copied all of its partitions'));
    expect(b.output.stderr).toContain('has moved on too far');
    await site.settled();
    await a.kill();
    expect(await all(b, T0 + 2100)).toEqual(expected);

    rmSync(a.dataDir, { recursive: true });
    await a.start();
    await site.settled();
    await b.kill();
    expect(await all(a, T0 + 2100)).toEqual(expected);
  });

  it('a full log refuses writes, and drops nothing that only its owner lacks', async () => {
    const nats = await natsCluster(program);
    const site = siteOn(nats, { 'log-size': '1MiB' });
    const [a, b] = await site.start('a', 'b');
    await b.kill();
    let count = 0;
    let response;
    while ((response = await a.post('/api/write', history(count, count + 50).join('\n'))).ok)
      count += 50;
    expect([response.status, response.headers.get('Retry-After')]).toEqual([503, '1']);
    expect((await response.json()).message).toContain("the site's log is full");
    // At the stream's own limit, NATS 2.9 can drop the oldest entry.
    const { state } = await (await nats.manager()).streams.info('RINGTREE_ringtree');
    expect(state.bytes / 2 ** 20).toSatisfy((share) => share > 0.8 && share < 0.92);

    await b.start();
    await eventually(() => a.write(history(count, count + 50)));
    const { 'c.m': totals } = await rowsOf(b, T0, T0 + count + 50, 'c.m');
    expect(totals).toEqual(range(count + 50, (at) => [at * HOSTS, (T0 + at) * 1000]));
  });

  it('a restored backup gets what was written since from the log', async () => {
    const site = siteOn(await natsCluster(program));
    const [a] = await site.start('a');
    await a.write(history(0, 3));
    const backup = copyOf(a.dataDir);
    await a.write(history(3, 6));
    const expected = await all(a);
    await a.kill();
    rmSync(a.dataDir, { recursive: true });
    cpSync(backup, a.dataDir, { recursive: true });
    expect(await eventually(async () => all(await (a.isUp ? a : a.start())))).toEqual(expected);
  });

  it('an instance that does not fit says why, and does not join', async () => {
    const site = siteOn(await natsCluster(program));
    const [a] = await site.start('a');
    await a.write(history(0, 1));
    const refusalOf = async (instance) => {
      const { code, stderr } = await instance.launch().ended;
      expect(code).toBe(1);
      return stderr;
    };
    const schemes = [{ pattern: '*', retentions: 'raw:128' }];
    expect(await refusalOf(site.prepare('b', { schemes }))).toContain(
      "differ from the site's in schemes",
    );
    expect(await refusalOf(site.prepare('b', { site: { 'partition-depth': 1 } }))).toContain(
      'the site has 2',
    );
    expect(await refusalOf(site.prepare('a'))).toContain('is running already');
    const used = tempFolder();
    await run(['import', '--data-dir', used, tempFile('x value=1', 'x.lp')]).ended;
    expect(await refusalOf(site.prepare('b', {}, used))).toContain("only a site's first member");
    expect((await a.getJson('/api/site')).instances).toHaveLength(1);

    await a.kill('SIGTERM');
    expect(await refusalOf(site.prepare('a'))).toContain('has another data folder');
    expect(await refusalOf(site.prepare('z', {}, a.dataDir))).toContain('has joined as "a"');
    const imported = await run(['import', '--data-dir', a.dataDir, tempFile('x value=1', 'x.lp')])
      .ended;
    expect(imported).toMatchObject({ code: 1, stderr: expect.stringContaining('only its share') });

    // With all members stopped, the first to start changes the site's settings.
    a.config.metrics = { other: { frequency: 60 } };
    await a.start();
    await site.add('b', { metrics: a.config.metrics });
    await site.settled();
  });

  it('several sites share one NATS, and an instance without a name makes one up for good', async () => {
    const nats = await natsCluster(program);
    const [one, other] = [siteOn(nats, { name: 'one' }), siteOn(nats, { name: 'other' })];
    const a = await one.add('a', { site: { instance: undefined } });
    const b = await other.prepare('b', { site: { instance: undefined } }).start('--memory-only');
    await Promise.all([a.write('x value=1'), b.write('y value=1')]);
    expect([await a.search(''), await b.search('')]).toEqual([['x'], ['y']]);
    const { instance } = await a.getJson('/api/site');
    await a.kill();
    expect(await (await a.start()).getJson('/api/site')).toMatchObject({
      instance,
      instances: [{ name: instance }],
    });
  });
});

import { jetstreamManager } from '@nats-io/jetstream';
import { expect, onTestFinished, vi } from 'vitest';
import { Pacer } from '../../src/system/pace.js';
import { rowsOf } from '../support/grafana.js';
import { SCRIPT, startLine, stopLine } from '../support/jobs.js';
import {
  copyOf,
  describeEachServer,
  expectOnce,
  metric,
  natsServer,
  reaches,
  startRingtree,
  streamSetUp,
  valuesOf,
} from '../support/nats.js';
import { tempFolder } from '../support/process.js';
import { freePort } from '../support/programs.js';
import { range, T0 } from '../support/store.js';
import { until } from '../support/time.js';

describeEachServer((it, program) => {
  it('a line without a timestamp takes the time of its message', async () => {
    const { manager, configOf, send } = await streamSetUp(program);
    // The first line makes the series, and the second takes the fast path.
    await send('m value=1\nm value=1');
    const { time } = await manager.streams.getMessage('metrics', { seq: 1 });
    const laterMs = time.getTime() + 86_400_000;
    const server = await startRingtree(configOf(), tempFolder(), { clock: () => laterMs });
    await reaches(server, 'nats_messages_total', 1);
    const sec = Math.floor(time.getTime() / 1000);
    const [{ datapoints }] = await server.query(sec - 1, sec + 1, 3, 'm');
    expect(datapoints.filter(([value]) => value !== null)).toEqual([[2, sec * 1000]]);

    // Whether a timestamp is in the future is still judged by Ringtree's clock.
    await send(range(2, () => `n value=1 ${sec + 86_400}`).join('\n'));
    await reaches(server, 'nats_messages_total', 2);
    expect(await metric(server, 'samples_stored_total')).toBe(4);
  });

  it('a job that starts before a restart ends after it', async () => {
    const { configOf, send } = await streamSetUp(program);
    const folder = tempFolder();
    const metaData = { jobScript: SCRIPT.repeat(3000) };
    await send(`${startLine(7, T0, ['n1'], { metaData })}\nfix event="Fan" ${T0}`);
    const first = await startRingtree(configOf(), folder);
    await reaches(first, 'events', 1);

    const afterKill = copyOf(folder);
    await first.stop();
    const second = await startRingtree(configOf(), afterKill);
    await send(stopLine(7, T0 + 60));
    await reaches(second, 'nats_messages_total', 1);
    const [jobs, events] = await second.query(T0, T0 + 99, 1, '@jobs path=c.n1', '@events');
    expect(rowsOf(jobs)).toMatchObject([{ timeEnd: (T0 + 60) * 1000, state: 'completed' }]);
    expect(rowsOf(events)).toMatchObject([{ text: 'Fan' }]);
  });

  it('pulls within limits.nats-queue, and takes a larger message alone', async () => {
    const { client, configOf, send } = await streamSetUp(program);
    const pulls = [];
    client.subscribe('$JS.API.CONSUMER.MSG.NEXT.>', {
      callback: (_, pull) => pulls.push(pull.json()),
    });
    const sizeOf = (step) => ([0, 20, 21].includes(step) ? 5000 : 300);
    for (const step of range(40)) await send(`m value=1 ${T0 + step}`.padEnd(sizeOf(step)));
    const config = configOf({}, { limits: { 'nats-queue': 2000 } });
    const server = await startRingtree(config, tempFolder());
    await expectOnce(server, 40);
    await client.flush();
    const unlimited = pulls.filter((pull) => pull.max_bytes !== 2000);
    expect(unlimited).toMatchObject(range(3, () => ({ batch: 1 })));
    expect(server.said('cannot be read')).toEqual([]);
  });

  it('a backlog of a replicated stream is read in full pulls, by count and by bytes', async () => {
    const ports = [await freePort(), await freePort()];
    const routes = JSON.stringify(ports.map((port) => `nats://127.0.0.1:${port}`));
    const member = (port) =>
      `server_name: n${port}, cluster { name: c, listen: "127.0.0.1:${port}", routes: ${routes} }`;
    const servers = [];
    for (const port of ports)
      servers.push(await natsServer(program, member(port), { hasStreams: true }));
    await Promise.all(servers.map((nats) => nats.start()));
    const client = await servers[0].client();
    const manager = await jetstreamManager(client, { checkAPI: false, timeout: 500 });
    const stream = { name: 'metrics', subjects: ['updates'], num_replicas: 2 };
    await until(() => manager.streams.add(stream).catch(() => false));
    const publish = (step) =>
      manager.jetstream().publish('updates', `m value=1 ${T0 + step}`, { timeout: 30_000 });
    // The stream's leader may be the other server, whose interest in the subject takes a moment to arrive.
    await until(() => publish(0).catch(() => false));
    await Promise.all(range(1199, (step) => publish(step + 1)));
    let unlimitedPulls = 0;
    client.subscribe('$JS.API.CONSUMER.MSG.NEXT.>', {
      callback: (_, pull) => (unlimitedPulls += Number(pull.json().max_bytes === 0)),
    });

    // Such a consumer can send the status that ends a pull ahead of the pull's messages.
    for (const limits of [{}, { 'nats-queue': 20_000 }]) {
      const subscriptions = [{ 'subscribe-to': 'updates', stream: 'metrics' }];
      const server = await startRingtree({
        schemes: [{ pattern: '*', retentions: '1s:1h', modifier: 'sum' }],
        nats: { address: servers[0].address, subscriptions },
        limits,
      });
      await expectOnce(server, 1200);
      expect([server.said('a pull ended'), unlimitedPulls]).toEqual([[], 0]);
    }
  });

  for (const encoding of ['utf8', 'utf16le']) {
    it(`a kill in any pause of a message in ${encoding} neither loses nor doubles a sample`, async () => {
      const { configOf, send, settled } = await streamSetUp(program);
      const lines = range(6, (step) => `größe value=1,note="two\nlines" ${T0 + step}`);
      const bytes = Buffer.from(`\ufeff${[...lines, 'bad'].join('\r\n')}`, encoding);
      const folder = tempFolder();
      const first = await startRingtree(configOf(), folder);
      await reaches(first, 'nats_streams_reading', 1);

      // Time is always up, so every line is a piece.
      const copies = new Map();
      const spies = [
        vi.spyOn(Pacer.prototype, 'isDue', 'get').mockReturnValue(true),
        vi.spyOn(Pacer.prototype, 'pause').mockImplementation(async () => {
          await new Promise(setImmediate);
          const { stored } = first.store.counters;
          if (!copies.has(stored)) copies.set(stored, copyOf(folder));
        }),
      ];
      const restore = () => spies.forEach((spy) => spy.mockRestore());
      onTestFinished(restore);
      await send(bytes);
      await settled();
      restore();
      await first.stop();
      expect([...copies.keys()]).toEqual(range(7));

      for (const [stored, copy] of copies) {
        const server = await startRingtree(configOf(), copy);
        await until(() => server.said('has bad lines')[0]);
        expect(server.said('has bad lines')).toMatchObject([{ line: 13 }]);
        expect(await metric(server, 'samples_stored_total')).toBe(6 - stored);
        expect(await valuesOf(server, 6, '*')).toEqual(range(6, () => 1));
        await server.stop();
      }
    });
  }

  it('a large message is stored with pauses, and is taken up where a stop left it', async () => {
    const { configOf, send } = await streamSetUp(program);
    const config = configOf(
      {},
      { schemes: [{ pattern: '*', retentions: '1s:10s', modifier: 'sum' }] },
    );
    const [folder, count] = [tempFolder(), 20_000];
    await send(range(count, (n) => `s${n} value=1 ${T0}`).join('\n'));
    const first = await startRingtree(config, folder);
    while (first.store.seriesCount === 0) await new Promise(setImmediate);
    await first.stop();
    const { stored } = first.store.counters;
    expect(stored).toBeLessThan(count);
    const second = await startRingtree(config, folder);
    await reaches(second, 'nats_messages_total', 1);
    expect([second.store.seriesCount, second.store.counters.stored]).toEqual([
      count,
      count - stored,
    ]);
  });
});

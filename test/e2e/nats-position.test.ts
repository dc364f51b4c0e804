import { cpSync, rmSync } from 'node:fs';
import { nanos } from '@nats-io/transport-node';
import { expect } from 'vitest';
import {
  copyOf,
  describeEachServer,
  expectOnce,
  kill,
  metric,
  reaches,
  startRingtree,
  streamSetUp,
  valuesOf,
} from '../support/nats.js';
import { serve, tempFolder } from '../support/process.js';
import { range, T0 } from '../support/store.js';
import { until } from '../support/time.js';

const MINE = { durable: 'mine' };
const byHand = (more) => ({ durable_name: 'mine', ack_policy: 'explicit', ...more });

describeEachServer((it, program) => {
  it('loses and repeats nothing when Ringtree is killed or NATS restarts in mid-stream', async () => {
    const { nats, manager, configOf, settled } = await streamSetUp(program);
    const args = [configOf(), '--data-dir', tempFolder()];
    let [count, isPublishing] = [0, true];
    const publishing = (async () => {
      for (; isPublishing; count++) {
        const lines = range(20, (n) => `s${n} value=1 ${T0 + (count % 100)}`).join('\n');
        const options = { msgID: `${count}`, timeout: 200 };
        await until(() =>
          manager
            .jetstream()
            .publish('updates.a', lines, options)
            .catch(() => false),
        );
      }
    })();
    let server = await serve(...args);
    await until(async () => (await metric(server, 'nats_messages_total')) >= 100);
    await kill(server, 'SIGKILL');
    server = await startRingtree(configOf(), args[2]);
    await until(async () => (await metric(server, 'nats_messages_total')) >= 100);
    await nats.stop();
    await nats.start();
    const before = count;
    await until(() => count > before + 100);
    isPublishing = false;
    await publishing;
    await settled();
    const sums = range(100, (step) => Math.ceil((count - step) / 100));
    expect(await valuesOf(server, 100, '*')).toEqual(range(20).flatMap(() => sums));
    expect(await metric(server, 'nats_stream_resets_total')).toBe(0);
    expect(await metric(server, 'nats_stream_gaps_total')).toBe(0);
  });

  it('a restored backup gets the messages since it was made, and a new folder gets all', async () => {
    const { configOf, publish, settled } = await streamSetUp(program);
    const folder = tempFolder();
    const first = await startRingtree(configOf(MINE), folder);
    await publish(0, 5);
    await settled();
    const backup = copyOf(folder);
    await publish(5, 12);
    await settled();
    await first.stop();
    for (const [dataDir, count] of [
      [backup, 7],
      [tempFolder(), 12],
    ]) {
      const server = await startRingtree(configOf(MINE), dataDir);
      await expectOnce(server, 12);
      expect(await metric(server, 'nats_messages_total')).toBe(count);
      await server.stop();
    }
  });

  for (const retention of ['limits', 'workqueue', 'interest']) {
    it(`${retention}: what a killed process had pulled comes before what is newer`, async () => {
      const { manager, configOf, send, settled } = await streamSetUp(program, { retention });
      const config = configOf(MINE, { schemes: [{ pattern: '*', retentions: '1s:1h' }] });
      const folder = tempFolder();
      const first = await startRingtree(config, folder);
      await reaches(first, 'nats_streams_reading', 1);
      await send(`m value=1 ${T0}`);
      await settled();
      await first.stop();
      await send(`m value=2 ${T0}\nm value=2 ${T0 + 1}`);
      await send(`m value=3 ${T0}`);
      const consumer = await manager.jetstream().consumers.get('metrics', 'mine');
      expect((await consumer.next()).seq).toBe(2);

      const second = await startRingtree(config, folder);
      await reaches(second, 'nats_messages_total', 2);
      await settled();
      expect(await valuesOf(second, 2)).toEqual([3, 2]);
      expect(await metric(second, 'nats_stream_gaps_total')).toBe(0);
      expect(await manager.consumers.list('metrics').next()).toMatchObject([{ name: 'mine' }]);
      const { state } = await manager.streams.info('metrics');
      expect(state.messages).toBe(retention === 'limits' ? 3 : 0);
    });

    it(`${retention}: a deleted consumer counts nothing twice`, async () => {
      const { manager, configOf, publish, settled } = await streamSetUp(program, { retention });
      const folder = tempFolder();
      let server = await startRingtree(configOf(MINE), folder);
      for (const round of range(3)) {
        await until(() => manager.consumers.info('metrics', 'mine').catch(() => false));
        await publish(3 * round, 3 * round + 3);
        await expectOnce(server, 3 * round + 3);
        await settled();
        if (round === 1) await server.stop();
        await manager.consumers.delete('metrics', 'mine');
        if (round === 1) server = await startRingtree(configOf(MINE), folder);
      }
      expect(await metric(server, 'nats_stream_gaps_total')).toBe(0);
    });

    it(`${retention}: without a data folder, a named durable keeps the place`, async () => {
      const { configOf, publish, settled } = await streamSetUp(program, { retention });
      const first = await startRingtree(configOf(MINE));
      await reaches(first, 'nats_streams_reading', 1);
      await publish(0, 2);
      await settled();
      await first.stop();
      await publish(2, 4);
      const second = await startRingtree(configOf(MINE));
      await settled();
      expect(await valuesOf(second, 4)).toEqual([null, null, 1, 1]);
    });
  }

  it('a message that comes again is passed over, and the newer value stays', async () => {
    const { manager, configOf, send } = await streamSetUp(program);
    // The server gives up on each acknowledgement before a sync can end.
    await manager.consumers.add('metrics', byHand({ ack_wait: nanos(1) }));
    const config = configOf(MINE, { schemes: [{ pattern: '*', retentions: '1s:1h' }] });
    const server = await startRingtree(config, tempFolder());
    let count = 0;
    await until(async () => {
      await Promise.all(range(200, () => send(`m value=${++count} ${T0}`)));
      return metric(server, 'nats_repeated_total');
    });
    await reaches(server, 'nats_messages_total', count);
    expect((await valuesOf(server, 2))[0]).toBe(count);
    expect(await metric(server, 'samples_stored_total')).toBe(count);
  });

  it('a delivery that goes astray is fetched again, in its place', async () => {
    const { client, configOf, publish } = await streamSetUp(program);
    const server = await startRingtree(configOf(MINE), tempFolder());
    await publish(0, 2);
    await expectOnce(server, 2);
    const astray = client.subscribe('astray');
    client.publish('$JS.API.CONSUMER.MSG.NEXT.metrics.mine', '1', { reply: 'astray' });
    let count = 2;
    await until(() => publish(count, ++count).then(() => astray.getReceived()));
    await expectOnce(server, count);
    expect(server.said('a delivery was lost')).toHaveLength(1);
  });

  it('keeps its place under another durable or cluster tag', async () => {
    const { configOf, publish } = await streamSetUp(program);
    const folder = tempFolder();
    for (const [round, change] of [{}, MINE, { durable: 'other' }].entries()) {
      await publish(2 * round, 2 * round + 2);
      const server = await startRingtree(configOf(change), folder);
      await expectOnce(server, 2 * round + 2);
      await server.stop();
    }
    await publish(6, 7);
    const server = await startRingtree(configOf({ 'cluster-tag': 'c' }), folder);
    await until(async () => (await valuesOf(server, 7, 'c.m'))[6]);
    expect(await metric(server, 'nats_messages_total')).toBe(1);
  });

  it('keeps a place for each of two servers with the same names, and one for a repeated entry', async () => {
    const [a, b] = [await streamSetUp(program), await streamSetUp(program)];
    const entries = [a, b].map(({ configOf }) => configOf().nats);
    entries[0].subscriptions.push(entries[0].subscriptions[0]);
    const [config, folder] = [a.configOf({}, { nats: entries }), tempFolder()];
    for (const from of [0, 5]) {
      await a.publish(from, from + 3);
      await b.publish(from + 3, from + 5);
      const server = await startRingtree(config, folder);
      await reaches(server, 'nats_messages_total', 5);
      await expectOnce(server, from + 5);
      expect(await metric(server, 'nats_stream_resets_total')).toBe(0);
      await server.stop();
    }
  });

  for (const count of [2, 8]) {
    it(`a stream of 5 that is made anew with ${count} is noticed, and read from its start`, async () => {
      const { manager, addStream, configOf, publish } = await streamSetUp(program);
      const folder = tempFolder();
      await publish(0, 5);
      const first = await startRingtree(configOf(), folder);
      await expectOnce(first, 5);
      await first.stop();
      await manager.streams.delete('metrics');
      await addStream();
      await publish(5, 5 + count);
      const second = await startRingtree(configOf(), folder);
      await expectOnce(second, 5 + count);

      await manager.streams.delete('metrics');
      await addStream();
      await publish(5 + count, 6 + count);
      await expectOnce(second, 6 + count);
      expect(second.said('made anew')).toHaveLength(2);
      expect(await metric(second, 'nats_stream_resets_total')).toBe(2);
    });

    it(`a stream that lost its last 3 messages and got ${count} others is noticed`, async () => {
      const { nats, client, configOf, publish } = await streamSetUp(program);
      const folder = tempFolder();
      await publish(0, 4);
      await nats.stop();
      const older = copyOf(nats.storeDir);
      const restart = async () => {
        await nats.start();
        await until(() =>
          client.rtt().then(
            () => true,
            () => false,
          ),
        );
      };
      await restart();
      await publish(4, 7);
      const first = await startRingtree(configOf(), folder);
      await expectOnce(first, 7);
      await first.stop();
      await nats.stop();
      rmSync(nats.storeDir, { recursive: true });
      cpSync(older, nats.storeDir, { recursive: true });
      await restart();
      await publish(7, 7 + count);
      const second = await startRingtree(configOf(), folder);
      await expectOnce(second, 7 + count);
      expect(second.said('was set back')).toHaveLength(1);
      expect(await metric(second, 'nats_stream_resets_total')).toBe(1);
    });
  }

  it('a durable without our filter is refused, unless the stream holds nothing else', async () => {
    const { manager, configOf, publish } = await streamSetUp(program);
    await manager.consumers.add('metrics', byHand());
    await manager.consumers.add(
      'metrics',
      byHand({ durable_name: 'b', filter_subject: 'updates.b' }),
    );
    await publish(0, 3, 'updates.b');
    for (const durable of ['mine', 'b']) {
      const server = await startRingtree(configOf({ durable, 'subscribe-to': 'updates.a' }));
      await until(() => server.said(`the durable ${durable} is for another subject`)[0]);
      expect(await metric(server, 'nats_subscriptions_failing')).toBe(1);
      expect(await metric(server, 'nats_messages_total')).toBe(0);
      await server.stop();
    }
    await expectOnce(await startRingtree(configOf(MINE)), 3);
  });

  it('a durable that was made by hand keeps its start and its limits', async () => {
    const { manager, configOf, publish, settled } = await streamSetUp(program);
    await publish(0, 2);
    await manager.consumers.add('metrics', byHand({ deliver_policy: 'new', max_batch: 2 }));
    await publish(2, 7);
    const server = await startRingtree(configOf(MINE), tempFolder());
    await settled();
    expect(await valuesOf(server, 7)).toEqual([null, null, 1, 1, 1, 1, 1]);
  });

  it('two instances are replicas, or with different subjects split a site', async () => {
    const { configOf, publish } = await streamSetUp(program);
    const replicas = [
      await startRingtree(configOf(), tempFolder()),
      await startRingtree(configOf()),
    ];
    const half = await startRingtree(configOf({ 'subscribe-to': 'updates.b' }));
    await publish(0, 2, 'updates.a');
    await publish(2, 4, 'updates.b');
    for (const server of replicas) await expectOnce(server, 4);
    await reaches(half, 'nats_messages_total', 2);
    expect(await valuesOf(half, 4)).toEqual([null, null, 1, 1]);
  });
});

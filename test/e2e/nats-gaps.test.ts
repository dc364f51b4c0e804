import { expect, it as itAlone } from 'vitest';
import { holdsOnly, parseTimeNs } from '../../src/ingest/nats/stream-facts.js';
import {
  copyOf,
  describeEachServer,
  metric,
  reaches,
  startRingtree,
  streamSetUp,
} from '../support/nats.js';
import { tempFolder } from '../support/process.js';
import { until } from '../support/time.js';

const ONLY_A = { 'subscribe-to': 'updates.a' };
const lossesOf = async (server) => ({
  gaps: await metric(server, 'nats_stream_gaps_total'),
  lost: await metric(server, 'nats_lost_messages_total'),
});

describeEachServer((it, program) => {
  /** A data folder that has read two messages, and whose service is still running. */
  async function afterTwo(streamConfig, subscription = {}) {
    const setUp = await streamSetUp(program, streamConfig);
    const folder = tempFolder();
    const start = (dataDir = folder) => startRingtree(setUp.configOf(subscription), dataDir);
    const first = await start();
    await reaches(first, 'nats_streams_reading', 1);
    await setUp.publish(0, 2);
    await setUp.settled();
    return { ...setUp, folder, start, first };
  }

  it('says once how many messages the stream dropped while Ringtree was down', async () => {
    const { first, start, publish } = await afterTwo({ max_msgs: 3 });
    await first.stop();
    await publish(2, 10);
    const second = await start();
    await reaches(second, 'nats_messages_total', 3);
    expect(second.said('before they were stored')).toMatchObject([{ fromSeq: 3, toSeq: 7 }]);
    expect(await lossesOf(second)).toEqual({ gaps: 1, lost: 5 });
    await second.stop();
    const third = await start();
    await reaches(third, 'nats_streams_reading', 1);
    expect(await lossesOf(third)).toEqual({ gaps: 0, lost: 0 });
  });

  it('counts a message that was deleted from the middle', async () => {
    const { manager, first, start, publish } = await afterTwo({});
    await first.stop();
    await publish(2, 6);
    await manager.streams.deleteMessage('metrics', 4);
    const second = await start();
    await reaches(second, 'nats_messages_total', 3);
    expect(await lossesOf(second)).toEqual({ gaps: 1, lost: 1 });
  });

  it('is silent about what was dropped before the first read', async () => {
    const { configOf, publish } = await streamSetUp(program, { max_msgs: 3 });
    await publish(0, 10);
    const server = await startRingtree(configOf(), tempFolder());
    await reaches(server, 'nats_messages_total', 3);
    expect(await lossesOf(server)).toEqual({ gaps: 0, lost: 0 });
  });

  it("is silent about other subjects' sequences, and says what it cannot tell", async () => {
    const { first, start, publish } = await afterTwo({ max_msgs: 3 }, ONLY_A);
    await publish(0, 10, 'updates.b');
    await publish(2, 3);
    await reaches(first, 'nats_messages_total', 3);
    await publish(0, 10, 'updates.b');
    expect(await lossesOf(first)).toEqual({ gaps: 0, lost: 0 });
    await first.stop();
    await publish(0, 1, 'updates.b');
    await publish(3, 4);
    const second = await start();
    await reaches(second, 'nats_messages_total', 1);
    expect(await lossesOf(second)).toEqual({ gaps: 0, lost: 0 });
    await second.stop();

    await publish(4, 10);
    const third = await start();
    await until(() => third.said('some may have had this subject')[0]);
    expect(await lossesOf(third)).toEqual({ gaps: 1, lost: 0 });
  });

  for (const [subscription, lost] of [
    [{}, 3],
    [ONLY_A, 0],
  ]) {
    it(`a backup is told what a ${lost ? 'whole' : 'shared'} work queue has deleted since`, async () => {
      const setUp = await afterTwo({ retention: 'workqueue' }, subscription);
      const backup = copyOf(setUp.folder);
      await setUp.publish(2, 5);
      await setUp.settled();
      await setUp.first.stop();
      const restored = await setUp.start(backup);
      await reaches(restored, 'nats_streams_reading', 1);
      expect(restored.said('has dropped')).toMatchObject([{ fromSeq: 3, toSeq: 5 }]);
      expect(await lossesOf(restored)).toEqual({ gaps: 1, lost });
    });
  }

  it('is silent about what an interest stream drops of other subjects', async () => {
    const { first, start, publish } = await afterTwo({ retention: 'interest' }, ONLY_A);
    await first.stop();
    await publish(0, 5, 'updates.b');
    await publish(2, 3);
    const second = await start();
    await reaches(second, 'nats_messages_total', 1);
    expect(await lossesOf(second)).toEqual({ gaps: 0, lost: 0 });
  });
});

itAlone.each([
  ['a.*', ['a.b', 'a.*'], true],
  ['a.>', ['a.b.c', 'a.>'], true],
  ['a.*', ['a.>'], false],
  ['a.b', ['a.*'], false],
  ['a.>', ['a'], false],
  ['a.*', ['a.b.c'], false],
  ['a', ['a', 'b'], false],
])('whether %s takes all of a stream of %j', (filter, subjects, expected) => {
  expect(holdsOnly({ config: { subjects } }, filter)).toBe(expected);
});

itAlone("reads the server's times to the nanosecond", () => {
  const texts = [
    '1970-01-01T00:00:01Z',
    '1970-01-01T00:00:01.5Z',
    '1970-01-01T01:00:01.000000007+01:00',
  ];
  expect(texts.map(parseTimeNs)).toEqual([1_000_000_000n, 1_500_000_000n, 1_000_000_007n]);
});

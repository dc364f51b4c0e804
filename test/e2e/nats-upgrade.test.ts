// Release 0.1.0 kept its place in the consumer, with a note for each message that it had just stored.
import { createHash } from 'node:crypto';
import { expect } from 'vitest';
import { finish } from '../../src/base/work.js';
import { resolveConfig } from '../../src/config/config.js';
import { LineWriter } from '../../src/ingest/line-protocol/writer.js';
import { StoreAppender } from '../../src/ingest/store-appender.js';
import { StoreBatch } from '../../src/ingest/store-batch.js';
import { systemDisk } from '../../src/persistence/files/disk.js';
import { Storage } from '../../src/persistence/storage.js';
import { createStore } from '../../src/service.js';
import { createLog } from '../support/log.js';
import {
  describeEachServer,
  expectOnce,
  metric,
  startRingtree,
  streamSetUp,
} from '../support/nats.js';
import { tempFolder } from '../support/process.js';

const INSTANCE = '0123456789ab';
const hash = createHash('sha256').update('["updates.*",null]').digest('hex');
const DURABLE = `ringtree-${INSTANCE}-${hash.slice(0, 8)}`;

async function withFolder(file, folder, use) {
  const config = resolveConfig(file);
  const store = createStore(config);
  const storage = await Storage.lock(systemDisk, folder);
  const data = await storage.open(store, { ...config, log: createLog().log });
  const writer = new LineWriter(new StoreAppender(store, { dropsUndeclared: false }));
  const batch = new StoreBatch(store, false);
  const result = use(data, (bytes) => finish(writer.write(batch, [Buffer.from(bytes)])));
  await storage.close();
  return result;
}

/** Of eight messages, six were delivered. These are the sequences that got further. */
const CASES = {
  'after a quiet minute': { stored: [1, 2, 3, 4, 5, 6], noted: [], acked: [1, 2, 3, 4, 5, 6] },
  'after a kill': { stored: [1, 2, 3, 4], noted: [2, 3, 4], acked: [1, 2] },
  'with a message left out': { stored: [1, 2, 4, 5], noted: [4, 5], acked: [1, 2, 4] },
  'whose consumer was deleted': { stored: [1, 2, 3, 4], noted: [3, 4], isDeleted: true },
  'that is a backup': { stored: [1, 2, 3], noted: [2, 3], acked: [1, 2, 3, 4, 5, 6] },
};

describeEachServer((it, program) => {
  const cases = [
    ...Object.keys(CASES).map((name) => [name, 'limits']),
    ['with a message left out', 'workqueue'],
    ['with a message left out', 'interest'],
  ];
  for (const [name, retention] of cases) {
    it(`${retention}: a data folder of release 0.1.0 ${name} goes on`, async () => {
      const { stored, noted, acked = [], isDeleted } = CASES[name];
      const { manager, configOf, publish } = await streamSetUp(program, { retention });
      const config = { durable_name: DURABLE, filter_subject: 'updates.*', ack_policy: 'explicit' };
      await manager.consumers.add('metrics', config);
      await publish(0, 8);
      const consumer = await manager.jetstream().consumers.get('metrics', DURABLE);
      const messages = [];
      for await (const message of await consumer.fetch({ max_messages: 6 })) messages.push(message);
      for (const seq of acked) await messages[seq - 1].ackAck();
      if (isDeleted) await consumer.delete();
      const folder = tempFolder();
      await withFolder(configOf(), folder, (data, write) => {
        data.setNote('nats-instance', INSTANCE);
        for (const { seq, data: bytes, timestampNanos } of messages) {
          if (stored.includes(seq)) write(bytes);
          if (noted.includes(seq))
            data.setNote(`nats/metrics/${DURABLE}/${seq}`, `${timestampNanos}`);
        }
      });

      const server = await startRingtree(configOf(), folder);
      await expectOnce(server, 8);
      expect(await metric(server, 'nats_stream_gaps_total')).toBe(0);
      await server.stop();
      const keys = await withFolder(configOf(), folder, ({ notes }) => [...notes.keys()]);
      expect(keys.filter((key) => key.startsWith('nats')).sort()).toEqual([
        'nats-instance',
        `nats-position/metrics/${DURABLE}`,
      ]);
    });
  }
});

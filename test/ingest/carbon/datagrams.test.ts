import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { resolveConfig } from '../../../src/config/config.js';
import { DatagramReceiver } from '../../../src/ingest/carbon/datagrams.js';
import { CarbonIngester } from '../../../src/ingest/carbon/ingester.js';
import { startService } from '../../../src/service.js';
import { createLog } from '../../support/log.js';
import { createStore, range, T0 } from '../../support/store.js';
import { until } from '../../support/time.js';

function createSender() {
  const socket = createSocket('udp4');
  onTestFinished(() => void socket.close());
  return socket;
}

function start(carbon) {
  const config = resolveConfig({ 'http-api': { address: '127.0.0.1:0' }, carbon });
  return startService({ ...config, dataDir: undefined }, createLog().log);
}

it("stores each datagram's lines, and joins none across two", async () => {
  const service = await start({ address: '127.0.0.1:0', udp: true });
  onTestFinished(() => service.stop());
  const port = Number(service.inputs[0].welcome.split(':').at(-1));
  const sender = createSender();
  const utf16 = Buffer.from('\ufeffKüche.t 3 -1\r\n', 'utf16le');
  for (const datagram of ['pve.cpu 1 -1\npve.mem 2 -1', '', 'half 4', ' -1\n', utf16]) {
    sender.send(datagram, port, '127.0.0.1');
  }
  const { counters } = service.store;
  await until(() => counters.stored === 3);
  expect(service.store.find(['Küche', 't'])).toBeDefined();
  expect(counters.refused.toJSON()).toEqual({ syntax: 2 });
  expect(await (await fetch(`${service.url}/metrics`)).text()).toContain(
    'carbon_datagrams_total 5',
  );
});

it('is under the same guard as TCP', () => {
  expect(() => resolveConfig({ carbon: { address: ':2003', udp: true } })).toThrow(/allow-remote/);
});

it('stops the start if the UDP port is taken', async () => {
  const taken = createSender();
  await once(taken.bind(0, '127.0.0.1'), 'listening');
  const address = `127.0.0.1:${taken.address().port}`;
  await expect(start({ address, udp: true })).rejects.toThrow(/already in use.*carbon.address/);
});

it('counts and logs the datagrams for which there is no room while the disk fails', async () => {
  const { appender, paths } = createStore();
  let isFailing = true;
  const check = () => {
    if (isFailing) throw new Error('the disk is full');
  };
  appender.persistTo({ check, commit() {} });
  const { log, logged } = createLog();
  const ingester = new CarbonIngester(appender, log);
  const receiver = new DatagramReceiver(ingester, 2500);
  const port = await receiver.bind('127.0.0.1', 0, '');
  const sender = createSender();
  for (const n of range(5)) sender.send(`m${n} 1 ${T0}`, port, '127.0.0.1');
  await until(() => receiver.counts.received === 5);
  isFailing = false;
  ingester.stopWaiting();
  await receiver.stop();
  expect([paths(), receiver.counts.dropped]).toEqual([['m0', 'm1'], 3]);
  expect(logged.filter(({ msg }) => msg.includes('are dropped'))).toHaveLength(1);
});

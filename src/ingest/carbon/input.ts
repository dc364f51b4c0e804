import { bind, formatHostPort, resolveBinding } from '../../system/binding.js';
import { isLoopback } from '../../system/loopback.js';
import type { InputProtocol, StartInput } from '../input.js';
import { buildCarbon, carbonEntry, type CarbonEntry } from './config.js';
import { DatagramReceiver } from './datagrams.js';
import { CarbonIngester } from './ingester.js';
import { carbonMetrics } from './metrics.js';
import { CarbonReceiver } from './receiver.js';
import { checkReach, type CarbonSettings } from './settings.js';

const ADDRESS_KEY = 'carbon.address';

/** Carbon's plaintext protocol, on a port of its own. */
export const carbon: InputProtocol = {
  rank: 2,
  keys: { carbon: carbonEntry.nullish() },
  configure(file: { carbon?: CarbonEntry | null }) {
    if (!file.carbon) return { summary: [['carbon', 'none']] };
    const settings = buildCarbon(file.carbon);
    return { summary: [['carbon', summarize(settings)]], prepare: () => prepare(settings) };
  },
};

function summarize({ host, port, allowsRemote, maxConnections, hasUdp }: CarbonSettings): string {
  const reach = allowsRemote ? 'remote senders allowed' : 'loopback only';
  const address = `${formatHostPort(host ?? '', port)}${hasUdp ? ' (TCP and UDP)' : ''}`;
  return `${address}, ${reach}, at most ${maxConnections} connections`;
}

async function prepare(settings: CarbonSettings): Promise<StartInput> {
  const binding = await resolveBinding(settings.host, settings.port, ADDRESS_KEY);
  checkReach(settings, binding.ip);
  return async ({ appender, log }) => {
    const ingester = new CarbonIngester(appender, log);
    const datagrams = settings.hasUdp ? new DatagramReceiver(ingester) : undefined;
    const receiver = new CarbonReceiver(ingester, settings.maxConnections, datagrams);
    const { address: ip, port } = await bind(receiver.server, binding, ADDRESS_KEY);
    try {
      await datagrams?.bind(ip, port, ADDRESS_KEY);
    } catch (error) {
      await receiver.stop();
      throw error;
    }
    const address = formatHostPort(ip, port);
    if (isLoopback(ip)) log.info({ address }, 'the Carbon port is open');
    else log.warn({ address }, 'the Carbon port is open, and all who reach it can write');
    return {
      metrics: carbonMetrics(receiver),
      welcome: `Carbon:  send its plaintext protocol to ${address}`,
      writer: ingester.writer,
      stop: () => receiver.stop(),
    };
  };
}

import { bind, formatHostPort, resolveBinding } from '../../system/binding.js';
import { isLoopback } from '../../system/loopback.js';
import type { InputProtocol, StartInput } from '../input.js';
import { buildCarbon, carbonEntry, type CarbonEntry } from './config.js';
import { CarbonIngester } from './ingester.js';
import { carbonMetrics } from './metrics.js';
import { CarbonReceiver } from './receiver.js';
import { checkReach, type CarbonSettings } from './settings.js';

const ADDRESS_KEY = 'carbon.address';

/** Carbon's plaintext protocol, on a TCP port of its own. */
export const carbon: InputProtocol = {
  rank: 2,
  keys: { carbon: carbonEntry.nullish() },
  configure(file: { carbon?: CarbonEntry | null }) {
    if (!file.carbon) return { summary: [['carbon', 'none']] };
    const settings = buildCarbon(file.carbon);
    return { summary: [['carbon', summarize(settings)]], prepare: () => prepare(settings) };
  },
};

function summarize({ host, port, allowsRemote, maxConnections }: CarbonSettings): string {
  const reach = allowsRemote ? 'remote senders allowed' : 'loopback only';
  return `${formatHostPort(host ?? '', port)}, ${reach}, at most ${maxConnections} connections`;
}

async function prepare(settings: CarbonSettings): Promise<StartInput> {
  const binding = await resolveBinding(settings.host, settings.port, ADDRESS_KEY);
  checkReach(settings, binding.ip);
  return async ({ appender, log }) => {
    const receiver = new CarbonReceiver(new CarbonIngester(appender, log), settings.maxConnections);
    const { address: ip, port } = await bind(receiver.server, binding, ADDRESS_KEY);
    const address = formatHostPort(ip, port);
    if (isLoopback(ip)) log.info({ address }, 'the Carbon port is open');
    else log.warn({ address }, 'the Carbon port is open, and all who reach it can write');
    return {
      metrics: carbonMetrics(receiver),
      welcome: `Carbon:  send its plaintext protocol to ${address}`,
      stop: () => receiver.stop(),
    };
  };
}

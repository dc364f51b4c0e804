import type { InputProtocol, StartInput } from '../input.js';
import { buildNats, natsEntries, subscriptionEntries, type NatsKeys } from './config.js';
import type { NatsSettings } from './settings.js';

/** Line protocol from NATS subjects and JetStream streams. */
export const nats: InputProtocol = {
  rank: 1,
  keys: { nats: natsEntries.optional() },
  metricStoreKeys: { 'nats-subscriptions': subscriptionEntries },
  configure(file: NatsKeys) {
    const all = buildNats(file);
    const used = all.filter(({ subscriptions }) => subscriptions.length > 0);
    return {
      summary: used.flatMap(summarize),
      unusedKeys: used.length < all.length ? ['nats, where it has no subscriptions'] : [],
      prepare: used.length > 0 ? () => prepare(used) : undefined,
    };
  },
};

function summarize({ servers, subscriptions }: NatsSettings): [string, string][] {
  return subscriptions.map(({ subject, stream, cluster }) => {
    const details = [stream && `stream ${stream}`, cluster && `cluster ${cluster}`];
    return ['nats', [`${subject} at ${servers.join()}`, ...details].filter(Boolean).join(', ')];
  });
}

async function prepare(connections: readonly NatsSettings[]): Promise<StartInput> {
  // The NATS client takes time and memory to load, so only a service that uses it loads it.
  const { startLinks } = await import('./start.js');
  return (context) => startLinks(connections, context);
}

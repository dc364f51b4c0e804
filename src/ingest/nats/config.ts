// The key `nats`: a URL, an object or a list.
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { loginOf, LOGIN_KEYS } from '../../config/nats-login.js';
import { at, mistake, section } from '../../config/sections.js';
import type { NatsSettings, Subscription } from './settings.js';

/** Where cc-metric-store listens when it is given a URL alone. */
const DEFAULT_SUBJECT = 'updates';

const text = z.string().nullish();
const subject = z.string().trim().regex(/^\S+$/, 'expected a subject without spaces');
const name = z
  .string()
  .trim()
  .regex(/^[^\s.*>/\\]*$/, 'expected a name without spaces or . * > / \\');

const subscriptionEntry = section({
  'subscribe-to': subject,
  'cluster-tag': text,
  stream: name.nullish(),
  durable: name.nullish(),
});

export const subscriptionEntries = z.array(subscriptionEntry).nullish();

const serverEntry = section({
  ...LOGIN_KEYS,
  subscriptions: subscriptionEntries,
  // Early versions of cc-metric-store have a single subscription, in these two keys.
  'subscribe-to': subject.nullish(),
  'cluster-tag': text,
});

export const natsEntries = z.preprocess(
  (value) =>
    [value ?? []]
      .flat()
      .map((entry) =>
        typeof entry === 'string' ? { address: entry, 'subscribe-to': DEFAULT_SUBJECT } : entry,
      ),
  z.array(serverEntry),
);

type SubscriptionEntry = z.infer<typeof subscriptionEntry>;
type ServerEntry = z.infer<typeof serverEntry>;

export interface NatsKeys {
  readonly nats?: readonly ServerEntry[];
  readonly 'metric-store'?: {
    readonly 'nats-subscriptions'?: readonly SubscriptionEntry[] | null;
  } | null;
}

export function buildNats(file: NatsKeys): NatsSettings[] {
  const entries = file.nats ?? [];
  // cc-metric-store 1.5 lists its subscriptions apart from the server, so each server gets them.
  const shared = file['metric-store']?.['nats-subscriptions'] ?? [];
  const servers = entries.flatMap((entry, index) =>
    entry.address?.trim() ? at(['nats', index], () => settingsOf(entry, shared)) : [],
  );
  if (servers.length === 0 && shared.length > 0) {
    throw mistake('metric-store.nats-subscriptions: these need a nats.address');
  }
  return servers;
}

function settingsOf(entry: ServerEntry, shared: readonly SubscriptionEntry[]): NatsSettings {
  const { 'subscribe-to': own, 'cluster-tag': cluster } = entry;
  const listed = [...(entry.subscriptions ?? []), ...shared];
  if (own) listed.push({ 'subscribe-to': own, 'cluster-tag': cluster });
  return {
    ...loginOf(entry),
    subscriptions: withoutRepeatedStreams(listed.map(subscriptionOf)),
  };
}

/** Equal subscriptions to a stream would share one consumer, so they are one subscription. */
function withoutRepeatedStreams(subscriptions: readonly Subscription[]): Subscription[] {
  return subscriptions.filter(
    (one, index) =>
      one.stream === undefined ||
      subscriptions.findIndex((other) => isDeepStrictEqual(one, other)) === index,
  );
}

function subscriptionOf(entry: SubscriptionEntry): Subscription {
  const { stream, durable } = entry;
  if (durable && !stream) throw mistake('a subscription with "durable" needs a "stream"');
  return {
    subject: entry['subscribe-to'],
    cluster: entry['cluster-tag']?.trim() || undefined,
    stream: stream || undefined,
    durable: durable || undefined,
  };
}

// The key `nats`: a URL, an object or a list.
import { unescape } from 'node:querystring';
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { at, mistake, section } from '../../config/sections.js';
import { readTextFile } from '../../system/files.js';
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
  address: text,
  username: text,
  password: text,
  'creds-file-path': text,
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
  const { 'subscribe-to': own, 'cluster-tag': cluster, 'creds-file-path': credsFile } = entry;
  const urls = entry.address!.split(',').map(parseUrl);
  const listed = [...(entry.subscriptions ?? []), ...shared];
  if (own) listed.push({ 'subscribe-to': own, 'cluster-tag': cluster });
  const [user, password] = [urls[0]!.username, urls[0]!.password].map((part) => unescape(part));
  return {
    servers: urls.map(({ host }) => host),
    needsTls: urls.some(({ protocol }) => protocol === 'tls:'),
    user: entry.username || user || undefined,
    password: entry.password || password || undefined,
    // The NATS client accepts no other line ending than a line feed.
    creds: credsFile ? readTextFile(credsFile).replace(/\r\n?/g, '\n') : undefined,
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

/** The error does not quote the address, because that can hold a password. */
function parseUrl(address: string): URL {
  const text = address.includes('://') ? address.trim() : `nats://${address.trim()}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.host && ['nats:', 'tls:'].includes(url.protocol)) return url;
  throw mistake('expected an address such as "nats://127.0.0.1:4222"');
}

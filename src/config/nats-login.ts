// The keys of a connection to NATS, which `nats` and `site.nats` share.
import { unescape } from 'node:querystring';
import { z } from 'zod';
import { readTextFile } from '../system/files.js';
import type { NatsLogin } from '../system/nats/login.js';
import { mistake } from './sections.js';

const text = z.string().nullish();

export const LOGIN_KEYS = {
  address: text,
  username: text,
  password: text,
  'creds-file-path': text,
};

export function loginOf(entry: Partial<Record<keyof typeof LOGIN_KEYS, string | null>>): NatsLogin {
  const urls = (entry.address ?? '').split(',').map(parseUrl);
  const credsFile = entry['creds-file-path'];
  const [user, password] = [urls[0]!.username, urls[0]!.password].map((part) => unescape(part));
  return {
    servers: urls.map(({ host }) => host),
    needsTls: urls.some(({ protocol }) => protocol === 'tls:'),
    user: entry.username || user || undefined,
    password: entry.password || password || undefined,
    // The NATS client accepts no other line ending than a line feed.
    creds: credsFile ? readTextFile(credsFile).replace(/\r\n?/g, '\n') : undefined,
  };
}

/** The error does not quote the address, because that can hold a password. */
function parseUrl(address: string): URL {
  const text = address.includes('://') ? address.trim() : `nats://${address.trim()}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.host && ['nats:', 'tls:'].includes(url.protocol)) return url;
  throw mistake('expected an address such as "nats://127.0.0.1:4222"');
}

// Which queue belongs to which receiver, from one list of receivers to the next.
import { scrypt } from 'node:crypto';
import { promisify } from 'node:util';
import type { ReceiverSettings, ReceiverType } from './receiver.js';

const HASH_BYTES = 12;

const deriveKey = promisify<string, string, number, Buffer>(scrypt);

/** What the data folder knows of a receiver. Any part of a URL or a header can be a secret. */
export interface Identity {
  readonly type: ReceiverType;
  /** A hash of the URL and the headers. */
  readonly target: string;
  /** A hash of the URL's scheme, host and port. */
  readonly origin: string;
}

/** The hashes are salted and slow, as for passwords, so that a weak secret is hard to guess. */
export async function identify(settings: ReceiverSettings, salt: string): Promise<Identity> {
  const hash = async (text: string): Promise<string> =>
    (await deriveKey(text, salt, HASH_BYTES)).toString('hex');
  const { type, url, headers } = settings;
  const lines = Object.entries(headers).map(([name, value]) => `${name.toLowerCase()}:${value}`);
  const [target, origin] = await Promise.all([
    hash([url, ...lines.sort()].join('\n')),
    hash(new URL(url).origin),
  ]);
  return { type, target, origin };
}

/**
 * Gives each of the new receivers its predecessor, if it has one. That is the same receiver, or
 * else one of its type that is gone, by preference on the same server. All receivers hear of all
 * alerts, so a corrected URL or a new token may take over what the old one could not send.
 */
export function findPredecessors<Old extends { readonly identity: Identity }>(
  old: readonly Old[],
  wanted: readonly Identity[],
): (Old | undefined)[] {
  const unclaimed = new Set(old);
  const found = wanted.map((): Old | undefined => undefined);
  for (const key of ['target', 'origin', 'type'] as const) {
    for (const [index, identity] of wanted.entries()) {
      const predecessor = (found[index] ??= [...unclaimed].find(
        (other) => other.identity.type === identity.type && other.identity[key] === identity[key],
      ));
      if (predecessor) unclaimed.delete(predecessor);
    }
  }
  return found;
}

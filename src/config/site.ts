// The key `site`.
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { NAME_PATTERN, type SiteSettings } from '../site/settings.js';
import { loginOf, LOGIN_KEYS } from './nats-login.js';
import { at, mistake, section } from './sections.js';
import { count, size } from './values.js';

const DEFAULT_LOG_BYTES = 1024 ** 3;
/** A smaller log would be full with a few large writes. */
const MIN_LOG_BYTES = 1024 ** 2;

const name = z
  .string()
  .trim()
  .regex(NAME_PATTERN, 'expected up to 64 of the letters a to z, digits, "-" and "_"');

export const siteEntry = section({
  nats: z.preprocess(
    (value) => (typeof value === 'string' ? { address: value } : value),
    section(LOGIN_KEYS),
  ),
  name: name.nullish(),
  instance: name.nullish(),
  replicas: count.nullish(),
  'partition-depth': count.nullish(),
  'log-size': size.nullish(),
});

/** `schemes` has, under their keys, the settings that all members must share. */
export function buildSite(
  entry: z.infer<typeof siteEntry>,
  schemes: Record<string, unknown>,
): SiteSettings {
  const logBytes = entry['log-size'] ?? DEFAULT_LOG_BYTES;
  if (logBytes < MIN_LOG_BYTES) throw mistake('site.log-size: expected 1MiB or more');
  return {
    nats: at(['site', 'nats', 'address'], () => loginOf(entry.nats)),
    name: entry.name ?? 'ringtree',
    instance: entry.instance ?? undefined,
    replicas: entry.replicas ?? 1,
    depth: entry['partition-depth'] ?? 2,
    logBytes,
    schemes: Object.fromEntries(Object.entries(schemes).map(([key, one]) => [key, digestOf(one)])),
  };
}

/** For `--instance`, with which all members can share one file. */
export function withInstance(site: SiteSettings | undefined, instance: string): SiteSettings {
  if (site === undefined) throw mistake('--instance needs the key site in the configuration');
  const parsed = name.safeParse(instance);
  if (!parsed.success) throw mistake(`--instance: ${parsed.error.issues[0]!.message}`);
  return { ...site, instance: parsed.data };
}

/** The order of a map's entries, and keys that are null, make no difference. */
function digestOf(settings: unknown): string {
  const text = JSON.stringify(settings ?? null, (_, value: unknown) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
    const entries =
      value instanceof Map ? [...(value as Map<string, unknown>)] : Object.entries(value);
    const given = entries.filter(([, one]) => one !== null && one !== undefined);
    return Object.fromEntries(given.sort(([a], [b]) => (a < b ? -1 : 1)));
  });
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}

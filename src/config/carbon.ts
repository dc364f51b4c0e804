import { isIP } from 'node:net';
import { z } from 'zod';
import { checkReach, type CarbonSettings } from '../ingest/carbon/settings.js';
import { section } from './sections.js';
import { address, count, parseAddress } from './values.js';

const DEFAULT_ADDRESS = '127.0.0.1:2003';
const DEFAULT_MAX_CONNECTIONS = 4096;

export const carbonEntry = section({
  address: address.nullish(),
  'allow-remote': z.boolean().nullish(),
  'max-connections': count.nullish(),
});

export function buildCarbon(entry: z.infer<typeof carbonEntry>): CarbonSettings {
  const settings = {
    ...(entry.address ?? parseAddress(DEFAULT_ADDRESS)),
    allowsRemote: entry['allow-remote'] ?? false,
    maxConnections: entry['max-connections'] ?? DEFAULT_MAX_CONNECTIONS,
  };
  // A host's name is judged at the start, when it has been looked up.
  if (settings.host === undefined || isIP(settings.host)) checkReach(settings, settings.host);
  return settings;
}

import { isIP } from 'node:net';
import { z } from 'zod';
import { section } from '../../config/sections.js';
import { address, count, parseAddress } from '../../config/values.js';
import { checkReach, type CarbonSettings } from './settings.js';

const DEFAULT_ADDRESS = '127.0.0.1:2003';
const DEFAULT_MAX_CONNECTIONS = 4096;

export const carbonEntry = section({
  address: address.nullish(),
  'allow-remote': z.boolean().nullish(),
  'max-connections': count.nullish(),
  udp: z.boolean().nullish(),
});

export type CarbonEntry = z.infer<typeof carbonEntry>;

export function buildCarbon(entry: CarbonEntry): CarbonSettings {
  const settings = {
    ...(entry.address ?? parseAddress(DEFAULT_ADDRESS)),
    allowsRemote: entry['allow-remote'] ?? false,
    maxConnections: entry['max-connections'] ?? DEFAULT_MAX_CONNECTIONS,
    hasUdp: entry.udp ?? false,
  };
  // A host's name is judged at the start, when it has been looked up.
  if (settings.host === undefined || isIP(settings.host)) checkReach(settings, settings.host);
  return settings;
}

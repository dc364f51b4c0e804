import { z } from 'zod';
import { ARCHIVE_FORMATS } from '../archive/formats.js';
import { LIMIT_KEYS, LIMITS, type LimitKey } from '../base/limits.js';
import { FSYNC_MODES } from '../persistence/durability.js';
import { MODIFIERS } from '../store/modifiers.js';
import { AGGREGATIONS, KEEP_MODES } from '../store/scheme.js';
import { STORAGE_TYPES } from '../store/storage-types.js';
import { choice, toMap } from '../system/shapes.js';
import { alertEntry, notifyEntry } from './alerts.js';
import { inputKeys } from './inputs.js';
import { OTHER_LAYOUTS, unused } from './layouts.js';
import { section } from './sections.js';
import { siteEntry } from './site.js';
import { address, count, delay, duration, layers, size, timeZone } from './values.js';

/** cc-metric-store reads an empty aggregation as null. */
const aggregation = z.preprocess(
  (value) => (value === '' ? null : value),
  choice(AGGREGATIONS).nullish(),
);
const storage = choice(STORAGE_TYPES).nullish();

const names = z.array(z.string().trim().min(1, 'expected a name, but it is empty')).nullish();

const metric = section({
  frequency: duration.nullish(),
  aggregation,
  unit: z.string().nullish(),
  'split-by': names,
  scope: unused,
  storage,
});

const scheme = section({
  name: z.string().min(1, 'expected a name, but it is empty').nullish(),
  pattern: z.string().trim(),
  retentions: layers,
  'retention-on-disk': delay.nullish(),
  storage,
  modifier: choice(MODIFIERS).nullish(),
  keep: choice(KEEP_MODES).nullish(),
  aggregation,
});

function limit(key: LimitKey): z.ZodType<number | null | undefined> {
  const { unit } = LIMITS[key];
  if (unit === 'bytes') return size.nullish();
  return (unit === 'seconds' ? duration : count).nullish();
}

/** The file's shape. Every key is optional, and null is the same as leaving one out. */
export const configFile = section({
  'http-api': section({
    address: address.nullish(),
    'https-cert-file': z.string().nullish(),
    'https-key-file': z.string().nullish(),
    'empty-write-answer': z.boolean().nullish(),
  }).nullish(),
  'jwt-public-key': z.string().nullish(),
  'jwt-public-key-file': z.string().nullish(),
  metrics: z.preprocess(toMap, z.map(z.string(), metric)).nullish(),
  'retention-in-memory': duration.nullish(),
  'retention-on-disk': delay.nullish(),
  history: layers.nullish(),
  schemes: z.array(scheme).nullish(),
  'undeclared-metrics': choice(['store', 'drop']).nullish(),
  'drop-tags': names,
  'collect-host': z.boolean().nullish(),
  timezone: timeZone.nullish(),
  alerts: z.array(alertEntry).nullish(),
  notify: z.array(notifyEntry).nullish(),
  'data-dir': z.string().nullish(),
  fsync: choice(FSYNC_MODES).nullish(),
  checkpoints: section({
    interval: delay.nullish(),
    directory: z.string().nullish(),
    restore: delay.nullish(),
  }).nullish(),
  archive: section({
    interval: delay.nullish(),
    directory: z.string().nullish(),
    format: choice(ARCHIVE_FORMATS).nullish(),
    'delete-instead': z.boolean().nullish(),
  }).nullish(),
  ...inputKeys('keys'),
  site: siteEntry.nullish(),
  limits: section(Object.fromEntries(LIMIT_KEYS.map((key) => [key, limit(key)]))).nullish(),
  ...OTHER_LAYOUTS,
});

export type ConfigFile = z.infer<typeof configFile>;
export type MetricEntry = z.infer<typeof metric>;
export type SchemeEntry = z.infer<typeof scheme>;

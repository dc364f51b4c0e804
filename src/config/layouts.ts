// cc-metric-store's other layouts: its earlier spellings, and that of version 1.5.
import { z } from 'zod';
import { choice } from '../system/shapes.js';
import { inputKeys } from './inputs.js';
import { mistake, section } from './sections.js';
import { address, delay, duration } from './values.js';

const HOUR_SEC = 3600;

const text = z.string().nullish();
const hours = z.number().nonnegative().nullish();
export const unused = z.unknown().optional();

export const OTHER_LAYOUTS = {
  'retention-on-memory': duration.nullish(),
  'retention-hours': hours,
  'http-api-address': address.nullish(),
  'archive-root': text,
  'restore-last-hours': hours,
  'checkpoint-interval-hours': hours,
  debug: unused,
  main: section({
    addr: address.nullish(),
    'https-cert-file': text,
    'https-key-file': text,
    'jwt-public-key': text,
    user: unused,
    group: unused,
    debug: unused,
    'backend-url': unused,
  }).nullish(),
  'metric-store': section({
    'retention-in-memory': duration.nullish(),
    'memory-cap': z.number().nonnegative().nullish(),
    'checkpoint-interval': delay.nullish(),
    checkpoints: section({
      directory: text,
      interval: delay.nullish(),
      restore: delay.nullish(),
      'file-format': unused,
      'max-wal-size': unused,
    }).nullish(),
    cleanup: section({
      mode: choice(['archive', 'delete']).nullish(),
      directory: text,
      interval: delay.nullish(),
    }).nullish(),
    ...inputKeys('metricStoreKeys'),
    'num-workers': unused,
    debug: unused,
  }).nullish(),
};

const WITHOUT_EFFECT = [
  'debug',
  'main.user',
  'main.group',
  'main.debug',
  'main.backend-url',
  'metric-store.checkpoints.file-format',
  'metric-store.checkpoints.max-wal-size',
  'metric-store.num-workers',
  'metric-store.debug',
];

/** Each key of another layout, and Ringtree's key for the same setting. */
const MOVES: [from: string, to: string, convert?: (value: never) => unknown][] = [
  ['retention-on-memory', 'retention-in-memory'],
  ['retention-hours', 'retention-in-memory', (value) => toSeconds(value) || undefined],
  ['http-api-address', 'http-api.address'],
  // The first versions called their checkpoints an archive.
  ['archive-root', 'checkpoints.directory'],
  ['restore-last-hours', 'checkpoints.restore', toSeconds],
  ['checkpoint-interval-hours', 'checkpoints.interval', toSeconds],
  ['main.addr', 'http-api.address'],
  ['main.https-cert-file', 'http-api.https-cert-file'],
  ['main.https-key-file', 'http-api.https-key-file'],
  ['main.jwt-public-key', 'jwt-public-key'],
  ['metric-store.retention-in-memory', 'retention-in-memory'],
  ['metric-store.memory-cap', 'limits.memory', (gigabytes: number) => gigabytes * 1e9 || undefined],
  ['metric-store.checkpoint-interval', 'checkpoints.interval'],
  ['metric-store.checkpoints.interval', 'checkpoints.interval'],
  ['metric-store.checkpoints.directory', 'checkpoints.directory'],
  ['metric-store.checkpoints.restore', 'checkpoints.restore'],
  ['metric-store.cleanup.directory', 'archive.directory'],
  ['metric-store.cleanup.interval', 'archive.interval'],
  ['metric-store.cleanup.mode', 'archive.delete-instead', (mode) => mode === 'delete'],
];

type Node = Record<string, unknown> | null | undefined;

/** The parsed configuration. All other keys are reached by the names in the tables above. */
interface ParsedFile {
  readonly metrics?: ReadonlyMap<string, { readonly scope?: unknown }> | null;
}

/** Moves the other layouts' values to our keys, in place. Returns the keys that have no effect. */
export function unify(file: ParsedFile): string[] {
  const origins = new Map<string, string>();
  for (const [from, to, convert] of MOVES) {
    const given = valueAt(file, from);
    if (given === undefined || given === '') continue;
    if (valueAt(file, to) !== undefined) {
      throw mistake(`${from}: ${origins.get(to) ?? to} says the same; keep one of them`);
    }
    origins.set(to, from);
    const [head, tail] = to.split('.') as [string, string?];
    const value = convert ? convert(given as never) : given;
    const top = file as Record<string, unknown>;
    top[head] = tail === undefined ? value : { ...(top[head] as Node), [tail]: value };
  }
  const scoped = [...(file.metrics?.values() ?? [])].some(({ scope }) => scope !== undefined);
  const keys = WITHOUT_EFFECT.filter((key) => valueAt(file, key) !== undefined);
  return scoped ? [...keys, 'metrics.*.scope'] : keys;
}

function valueAt(file: object, key: string): unknown {
  return key.split('.').reduce<unknown>((node, name) => (node as Node)?.[name], file) ?? undefined;
}

function toSeconds(count: number): number {
  return Math.round(count * HOUR_SEC);
}

// What cc-metric-store 1.5 takes beyond its schemas. Its keys themselves are in `layouts.ts`.
import { AGGREGATIONS } from '../store/scheme.js';
import { readTextFile } from '../system/files.js';
import { isPlainObject } from '../system/shapes.js';
import { parseJson } from './json.js';
import { configFile } from './schema.js';
import { at, mistake } from './sections.js';

/** Each of these can be in a file of its own, which `<section>-file` names. */
const FILED_SECTIONS = ['main', 'metrics', 'nats'];

/** What is lost without a key that has no effect, where its name does not tell. */
export const LOSSES: ReadonlyMap<string, string> = new Map([
  [
    'main.backend-url',
    'cc-backend is not asked which nodes run a job, so a long job is not kept in memory beyond ' +
      '"retention-in-memory"; set "retention-on-disk" to longer than the longest job',
  ],
]);

type Section = Record<string, unknown>;

/**
 * Reads the sections that are in other files, and takes out what that version passes over. A file
 * in another layout is returned as it is, so that a mistyped key still stops the start.
 */
export function adaptVersion15(given: unknown): { file: unknown; ignoredKeys: string[] } {
  const ignoredKeys: string[] = [];
  if (!isVersion15(given)) return { file: given, ignoredKeys };
  const file = structuredClone(given);
  const ignore = (section: Section, key: string, prefix = ''): void => {
    Reflect.deleteProperty(section, key);
    ignoredKeys.push(prefix + key);
  };

  for (const name of FILED_SECTIONS) readSection(file, name);
  for (const key of Object.keys(file)) if (!Object.hasOwn(configFile.shape, key)) ignore(file, key);
  for (const [name, metric] of isPlainObject(file.metrics) ? Object.entries(file.metrics) : []) {
    if (isPlainObject(metric) && isUnknownAggregation(metric.aggregation)) {
      ignore(metric, 'aggregation', `metrics.${name}.`);
    }
  }
  const store = file['metric-store'];
  if (store['checkpoint-interval'] === '') store['checkpoint-interval'] = null;
  const hasNats = isPlainObject(file.nats) ? file.nats.address : file.nats;
  if (!hasNats && store['nats-subscriptions']) ignore(store, 'nats-subscriptions', 'metric-store.');
  return { file, ignoredKeys };
}

/** That version does not start without these two sections. */
function isVersion15(file: unknown): file is Section & { 'metric-store': Section } {
  return (
    isPlainObject(file) &&
    isPlainObject(file['metric-store']) &&
    ('main' in file || 'main-file' in file)
  );
}

function readSection(file: Section, name: string): void {
  const key = `${name}-file`;
  const path = file[key];
  Reflect.deleteProperty(file, key);
  if (path === undefined || path === null) return;
  if (typeof path !== 'string') throw mistake(`${key}: expected a file's path`);
  if (name in file) throw mistake(`${key}: ${name} says the same; keep one of them`);
  file[name] = at([key], () => parseJson(readTextFile(path)));
}

function isUnknownAggregation(value: unknown): boolean {
  const known: readonly string[] = ['', ...AGGREGATIONS];
  return typeof value === 'string' && !known.includes(value.trim().toLowerCase());
}

import { oneOf, quote, RingtreeError } from '../base/errors.js';
import { MODIFIERS, type Modifier } from '../store/modifiers.js';
import { parseRetentions } from '../store/retentions.js';
import { AGGREGATIONS, KEEP_MODES, Scheme, type Aggregation, type Keep } from '../store/scheme.js';
import { STORAGE_TYPES, type StorageTypes } from '../store/storage-types.js';

export interface SchemeOptions {
  /** `Float` by default, or `Double` with a raw layer. */
  storage?: StorageTypes | null;
  /** What coarser layers hold: one `value` a cell (the default), or a `summary`. Behind a raw layer, always summaries. */
  keep?: Keep;
  /** How reading a level combines the metrics beneath it. By default it does not. */
  aggregation?: Aggregation;
  /** For writes that name none. `last` by default. */
  modifier?: Modifier;
}

/** What may follow a scheme's layers: VRackDB's two storage types, and options after any of them. */
export type SchemeArguments =
  | [options?: SchemeOptions]
  | [valueStorage?: StorageTypes | null, options?: SchemeOptions]
  | [
      valueStorage?: StorageTypes | null,
      timeStorage?: StorageTypes | null,
      options?: SchemeOptions,
    ];

const OPTION_NAMES = ['storage', 'keep', 'aggregation', 'modifier'];

export function createScheme(name: string, retentions: string, rest: SchemeArguments): Scheme {
  if (typeof name !== 'string' || name === '') {
    const message = `${quote(name)} is not a scheme's name; give a string such as "boilers"`;
    throw new RingtreeError('ERR_INVALID_NAME', message);
  }
  const options = [...rest].find(isOptions) ?? {};
  const unknown = Object.keys(options).find((key) => !OPTION_NAMES.includes(key));
  if (unknown !== undefined) {
    const message = `${quote(unknown)} is not a scheme option; use ${OPTION_NAMES.join(', ')}`;
    throw new RingtreeError('ERR_INVALID_ARGUMENT', message);
  }
  const valueStorage = rest[0] === options ? undefined : rest[0];
  const { storage, keep = 'value', aggregation = null, modifier = 'last' } = options;
  const type = storage ?? valueStorage ?? undefined;
  return new Scheme({
    name,
    retentions: parseRetentions(retentions),
    storage: type === undefined ? undefined : oneOf('storage type', type, STORAGE_TYPES),
    keep: oneOf('keep mode', keep, KEEP_MODES),
    aggregation: aggregation === null ? null : oneOf('aggregation', aggregation, AGGREGATIONS),
    modifier: oneOf('modifier', modifier, MODIFIERS),
  });
}

function isOptions(given: SchemeArguments[number]): given is SchemeOptions {
  return typeof given === 'object' && given !== null;
}

// A target's options. The builder sends each as a string or a list of strings, perhaps escaped.
import { z } from 'zod';
import { oneOf } from '../../base/errors.js';
import type { Limits } from '../../base/limits.js';
import { shorten } from '../../base/text.js';
import type { Work } from '../../base/work.js';
import { FUNCTIONS } from '../../query/consolidation.js';
import { ROLLUPS } from '../../query/selectors.js';
import { unescapeValue } from '../../query/typed-patterns.js';
import { parseJson } from '../../system/json-reader.js';
import { converted, isText, unchecked } from '../../system/shapes.js';
import { checkShape } from '../check-shape.js';
import { admitJson } from '../json-body.js';
import { filterList } from './filters.js';

export const NULL_MODES = ['keep', 'zero', 'drop'] as const;
export const FORMATS = ['timeseries', 'table'] as const;
/** The listed metric that stands for the payload's `target`. The editors keep a payload's text. */
export const PAYLOAD_TARGET = '@target';
/** The keys that choose levels, by their depth. */
export const LEVEL_KEYS = ['cluster', 'host', 'level'] as const;

/** An alias is repeated for each series, so a longer one, as from a variable's "All", is cut. */
const MAX_ALIAS_LENGTH = 1024;

/** A single value. A list of one stands for its item, and an empty list or string for no value. */
function single<T>(shape: z.ZodType<T>): z.ZodType<T | null | undefined> {
  const unwrap = (value: unknown): unknown => {
    const only: unknown = Array.isArray(value) && value.length <= 1 ? value[0] : value;
    return only === '' ? undefined : only;
  };
  return z.preprocess(unwrap, shape.nullish());
}

function option<T extends string>(
  what: string,
  choices: readonly T[],
): z.ZodType<T | null | undefined> {
  return single(converted(`a ${what}`, (value) => oneOf(what, value, choices), z.enum(choices)));
}

const alias = converted(
  'a text',
  (value) => (isText(value) ? unescapeValue(shorten(String(value), MAX_ALIAS_LENGTH)) : undefined),
  z.string().describe('The name of each series, as in {{host}}'),
);

const names = converted(
  'a name or a list of names',
  (value) => {
    const items: unknown[] = Array.isArray(value) ? value : [value];
    return items.every(isText) ? items.map(String).filter(Boolean) : undefined;
  },
  z.union([z.string(), z.array(z.string())]),
);

const payloadShape = z.object({
  target: single(z.string().describe(`What is read in place of ${PAYLOAD_TARGET}`)),
  cluster: names.nullish(),
  host: names.nullish(),
  level: names.nullish(),
  aggregate: option('function', FUNCTIONS),
  rollup: option('roll-up', ROLLUPS),
  alias: single(alias),
  nulls: option('way to show nulls', NULL_MODES),
  format: option('format', FORMATS),
  filters: filterList.nullish(),
});

/** A payload as it arrives. `readPayload` checks it. */
export const uncheckedPayload = unchecked(
  z.union([payloadShape, z.string().describe('The same as JSON text')]).nullable(),
).optional();

export type Payload = z.infer<typeof payloadShape>;

/** Reads an object, or the JSON text that the editor sends. `path` is its place in the body. */
export function* readPayload(given: unknown, path: PropertyKey[], limits: Limits): Work<Payload> {
  const value = typeof given === 'string' ? yield* parseText(given, limits) : (given ?? {});
  return checkShape(value, payloadShape, path);
}

/** A text that is not JSON is returned as it is, for the shape to refuse. */
function* parseText(text: string, limits: Limits): Work<unknown> {
  const bytes = Buffer.from(text.trim() || '{}');
  yield* admitJson(bytes, limits);
  try {
    return yield* parseJson(bytes);
  } catch (error) {
    if (error instanceof SyntaxError) return text;
    throw error;
  }
}

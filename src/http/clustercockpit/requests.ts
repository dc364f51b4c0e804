// What cc-backend and cc-metric-store's other clients send. Go writes null for an empty list.
import { z } from 'zod';
import type { LevelSelector } from '../../paths/level-selector.js';
import { normalizeName } from '../../paths/path.js';
import { converted, isText, listOf } from '../../system/shapes.js';
import { HttpError } from '../errors.js';
import { EXAMPLE_FROM_SEC, EXAMPLE_TO_SEC } from '../examples.js';
import type { Range } from './reader.js';

export const EXAMPLE_RANGE: Range = { from: EXAMPLE_FROM_SEC, to: EXAMPLE_TO_SEC };

/** Older clients write ids as numbers. */
const name = converted(
  'a name',
  (value) => (isText(value) ? normalizeName(String(value)) : undefined),
  z.string(),
);

const names = converted(
  'a list of names',
  (value) =>
    Array.isArray(value) && value.every(isText)
      ? value.map((id) => normalizeName(String(id)))
      : undefined,
  z.array(z.string()),
);

export const seconds = converted(
  'whole seconds',
  (value) => {
    const number = typeof value === 'string' && value.trim() ? Number(value) : value;
    return Number.isInteger(number) && Math.abs(number as number) < 1e14
      ? (number as number)
      : undefined;
  },
  z.int().describe('Seconds'),
);

export const oneQuery = z
  .object({
    metric: name,
    host: name.nullish(),
    hostname: name.nullish().describe('Another name for host. One of the two is required'),
    type: name.nullish(),
    'type-ids': names.nullish(),
    subtype: name.nullish(),
    'subtype-ids': names.nullish(),
    aggreg: z.boolean().nullish(),
    resolution: seconds.nullish(),
    'scale-by': z.number().nullish(),
  })
  .refine(({ host, hostname }) => typeof (host ?? hostname) === 'string', '"host" is missing');

export const queryRequest = z.object({
  cluster: name,
  from: seconds,
  to: seconds,
  'with-stats': z.boolean().nullish(),
  'with-data': z.boolean().nullish(),
  'with-padding': z.boolean().nullish(),
  'for-all-nodes': names.nullish(),
  queries: listOf(oneQuery).nullish(),
});

export type QueryRequest = z.infer<typeof queryRequest>;
export type Query = z.infer<typeof oneQuery>;

export const selectors = converted(
  'a list of selectors, as [["c", "h", ["cpu4", "cpu5"]]]',
  (value) => {
    const isName = (element: unknown): boolean => typeof element === 'string';
    const isElement = (element: unknown): boolean =>
      Array.isArray(element) ? element.every(isName) : isName(element);
    const isSelector = (selector: unknown): boolean =>
      Array.isArray(selector) && selector.every(isElement);
    return Array.isArray(value) && value.every(isSelector) ? (value as LevelSelector[]) : undefined;
  },
  z
    .array(z.array(z.union([z.string(), z.array(z.string())])))
    .describe('Each selector has a name, a list of names, or * for each level'),
);

export const selectorRequest = z.object({ selectors, metrics: names });

export const healthRequest = z.object({
  cluster: name,
  nodes: names.nullish(),
  'metric-names': names.nullish(),
});

export function checkRange<T extends Range>(range: T): T {
  if (range.from <= range.to) return range;
  throw new HttpError(400, '"from" is after "to"; swap them');
}

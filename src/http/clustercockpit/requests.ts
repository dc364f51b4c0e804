// What cc-backend and cc-metric-store's other clients send. Go writes null for an empty list.
import { z } from 'zod';
import type { LevelSelector } from '../../paths/level-selector.js';
import { normalizeName } from '../../paths/path.js';
import { converted, isText, list } from '../../system/shapes.js';

/** Older clients write ids as numbers. */
const name = converted('a name', (value) =>
  isText(value) ? normalizeName(String(value)) : undefined,
);

const names = converted('a list of names', (value) =>
  Array.isArray(value) && value.every(isText)
    ? value.map((id) => normalizeName(String(id)))
    : undefined,
);

export const seconds = converted('whole seconds', (value) => {
  const number = typeof value === 'string' && value.trim() ? Number(value) : value;
  return Number.isInteger(number) && Math.abs(number as number) < 1e14
    ? (number as number)
    : undefined;
});

export const queryRequest = z.object({
  cluster: name,
  from: seconds,
  to: seconds,
  'with-stats': z.boolean().nullish(),
  'with-data': z.boolean().nullish(),
  'with-padding': z.boolean().nullish(),
  'for-all-nodes': names.nullish(),
  queries: list.nullish(),
});

export const oneQuery = z
  .object({
    metric: name,
    host: name.nullish(),
    hostname: name.nullish(),
    type: name.nullish(),
    'type-ids': names.nullish(),
    subtype: name.nullish(),
    'subtype-ids': names.nullish(),
    aggreg: z.boolean().nullish(),
    resolution: seconds.nullish(),
    'scale-by': z.number().nullish(),
  })
  .refine(({ host, hostname }) => typeof (host ?? hostname) === 'string', '"host" is missing');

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
);

export const selectorRequest = z.object({ selectors, metrics: names });

export const healthRequest = z.object({
  cluster: name,
  nodes: names.nullish(),
  'metric-names': names.nullish(),
});

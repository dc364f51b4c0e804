// The shapes of what a `Querier` takes and gives, for its way between instances.
import { z } from 'zod';
import { TAG_OPERATORS } from '../../query/selectors.js';
import { AGGREGATIONS } from '../../store/scheme.js';
import { anyNumberShape as number } from '../wire.js';

/** A list that the sender may not change either. */
export function listOf<T>(item: z.ZodType<T>): z.ZodType<readonly T[]> {
  return z.array(item);
}

export const names = listOf(z.string());
export const count = z.int().min(0);
export const step = z.int().min(1);
/** Infinity stands for no limit. */
export const limit = number.refine((value) => value >= 0);
export const period = z.object({ start: number, end: number });
export const aggregation = z.enum(AGGREGATIONS);
export const nodeKind = z.enum(['level', 'series', 'roll-up']);
/** As pairs, because a sender may name a tag `__proto__`. */
export const tagPairs = listOf<readonly [string, string]>(z.tuple([z.string(), z.string()]));

export const matchers = listOf(
  z.object({
    key: z.string(),
    operator: z.enum(TAG_OPERATORS),
    value: z.string(),
    values: names.optional(),
    matchesStart: z.boolean().optional(),
  }),
);

export const choices = listOf(names);
export const levelSelector = listOf(z.union([z.string(), names]));

export const patternSelector = z.object({
  pattern: z.string(),
  dialect: z.enum(['escaped', 'glob']).optional(),
  beneath: choices.optional(),
  withRollUps: z.boolean().optional(),
});

export const tagSelector = z.object({ matchers, beneath: choices.optional() });

export const selector = z.union([
  patternSelector,
  z.object({ levels: levelSelector, metric: z.string() }),
  z.object({ path: names }),
  tagSelector,
]);

export const riseOptions = z.object({
  isRate: z.boolean(),
  keepsFalls: z.boolean().optional(),
  max: number.optional(),
  min: number.optional(),
});

export const span = z.object({ stepSec: step, startSec: number, endSec: number });

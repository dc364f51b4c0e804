// What a share finds for a selection. `segments` is always the path that the selector has matched.
import { z } from 'zod';
import type { Description } from '../../engine/roll-up/description.js';
import type { GroupSelector, Path, Selection } from '../../query/selectors.js';
import * as shapes from './shapes.js';

/** A series, or a roll-up that lies in one partition. */
const wholeShape = z.object({
  kind: z.literal('whole'),
  segments: shapes.names,
  /** The path of a single series, if that lies beneath the match. */
  stored: shapes.names.optional(),
  /** Whether it is named by that path, as one of the series of a roll-up that has been split. */
  isSplit: z.boolean(),
  tags: shapes.tagPairs,
  /** A roll-up has one. */
  aggregation: shapes.aggregation.optional(),
  info: z.object({
    unit: z.string().optional(),
    isFloat: z.boolean(),
    isRaw: z.boolean(),
    isIrregular: z.boolean(),
    seriesCount: shapes.count,
    stepSec: shapes.step,
    ticks: shapes.period,
    spans: shapes.listOf(shapes.span),
    history: shapes.listOf(shapes.span),
  }),
});

const stepsShape = z.object({
  largestSureSec: shapes.count,
  smallestSec: shapes.count,
  widestCellSec: shapes.count,
});

const descriptionShape: z.ZodType<Description> = z
  .object({
    seriesCount: shapes.count,
    unit: z.string().optional(),
    isFloat: z.boolean(),
    isRaw: z.boolean(),
    isIrregular: z.boolean(),
    present: stepsShape,
    all: stepsShape,
  })
  .transform(({ unit, ...rest }) => ({ unit, ...rest }));

/** A share's children of a roll-up that is spread over partitions. Its size does not grow with them. */
const partShape = z.object({
  kind: z.literal('part'),
  segments: shapes.names,
  tags: shapes.tagPairs,
  /** Whether a wildcard may have matched it in this share alone, by a series that a filter then failed. */
  isLoneMatch: z.boolean(),
  children: z
    .object({
      description: descriptionShape,
      aggregations: shapes.listOf(shapes.aggregation.nullable()),
      /** The upper levels among theirs, whose series hide those of other shares. */
      hiders: shapes.listOf(shapes.names),
      /** The level of the first one, and that of the selector's levels which it lies beneath. */
      first: z.object({ top: shapes.names, level: shapes.names, ticks: shapes.period }),
      /** The child by itself, if it is the only one. */
      only: wholeShape.optional(),
    })
    .optional(),
});

/** A roll-up that cannot be combined. The share has looked no further. */
const mistakeShape = z.object({
  kind: z.literal('mistake'),
  segments: shapes.names,
  message: z.string(),
});

export const foundShape = z.discriminatedUnion('kind', [wholeShape, partShape, mistakeShape]);

export type Found = z.infer<typeof foundShape>;
export type FoundWhole = z.infer<typeof wholeShape>;
export type FoundPart = z.infer<typeof partShape>;

/** All that a holder needs to find a roll-up's children again. */
export const originShape = z.object({
  levels: shapes.levelSelector,
  metric: z.string(),
  period: shapes.period,
  matchers: shapes.matchers.optional(),
  /** See `LocalShare.filterFor`. */
  hiders: shapes.listOf(shapes.names).optional(),
});

export type Origin = z.infer<typeof originShape>;

export function originOf(selection: Selection, segments: Path, hiders?: readonly Path[]): Origin {
  const { period, matchers } = selection;
  return { ...groupOf(selection, segments), period, matchers, hiders };
}

/** The selector of just one of a selection's matches. */
export function groupOf({ selector }: Selection, segments: Path): GroupSelector {
  if ('levels' in selector) return { levels: selector.levels, metric: selector.metric };
  return { levels: segments.slice(0, -1).map((name) => [name]), metric: segments.at(-1)! };
}

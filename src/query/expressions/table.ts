import type { Definition } from './definition.js';
import { ARITHMETIC } from './functions/arithmetic.js';
import { COMBINE } from './functions/combine.js';
import { CONSOLIDATION } from './functions/consolidation.js';
import { GAPS } from './functions/gaps.js';
import { GENERATE } from './functions/generate.js';
import { GROUPING } from './functions/grouping.js';
import { HOLT_WINTERS } from './functions/holt-winters.js';
import { INTERVALS } from './functions/intervals.js';
import { LEGEND } from './functions/legend.js';
import { LINES } from './functions/lines.js';
import { MOVING } from './functions/moving.js';
import { NAME } from './functions/name.js';
import { QUOTIENTS } from './functions/quotients.js';
import { REMOVE } from './functions/remove.js';
import { RINGTREE } from './functions/ringtree.js';
import { RISES } from './functions/rises.js';
import { SELECT } from './functions/select.js';
import { SHIFTS } from './functions/shifts.js';
import { SORT } from './functions/sort.js';
import { STYLE } from './functions/style.js';
import { TAGS } from './functions/tags.js';
import { TOTALS } from './functions/totals.js';

/**
 * Every function, under the heading that Grafana's editor and the manual show. None is `Graph`, as
 * in Graphite, since the editor cannot open a target that has a function of that group.
 */
export const GROUPS: Readonly<Record<string, readonly Definition[]>> = {
  Combine: [...COMBINE, ...QUOTIENTS, ...GROUPING],
  Transform: [...ARITHMETIC, ...RISES, ...TOTALS, ...GAPS, ...REMOVE],
  Time: [...INTERVALS, ...SHIFTS, ...CONSOLIDATION],
  Calculate: [...MOVING, ...LINES, ...HOLT_WINTERS],
  Select: [...SELECT, ...SORT],
  Name: [...NAME, ...LEGEND],
  Tags: TAGS,
  Style: STYLE,
  Special: GENERATE,
  Ringtree: RINGTREE,
};

const ALL = Object.values(GROUPS).flat();

export const FUNCTION_NAMES = ALL.map(({ name }) => name);

const BY_NAME = new Map(
  ALL.flatMap((definition) =>
    [definition.name, ...(definition.aliases ?? [])].map((name) => [
      name.toLowerCase(),
      definition,
    ]),
  ),
);

/** In any letter case, and by Graphite's short names too. */
export function findFunction(name: string): Definition | undefined {
  return BY_NAME.get(name.toLowerCase());
}

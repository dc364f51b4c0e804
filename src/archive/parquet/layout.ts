// cc-metric-store 1.5's archive: a row for each sample. See docs/clustercockpit.md.
import { z } from 'zod';

export const NAME_COLUMNS = ['cluster', 'hostname', 'metric', 'scope', 'scope_id'] as const;

export const HOST_SCOPE = 'node';
const NUMBERED_LEVEL = /^(socket|memoryDomain|core|hwthread|cpu|accelerator)(\d.*)$/s;

/** The columns `scope` and `scope_id` for the innermost level beneath a host. */
export function scopeOf(level: string | undefined): [scope: string, id: string] {
  if (level === undefined) return [HOST_SCOPE, ''];
  const [, type = level, id = ''] = NUMBERED_LEVEL.exec(level) ?? [];
  return [id && type === 'cpu' ? 'hwthread' : type, id];
}

/**
 * The columns cannot name every series, so Ringtree lists the series of its rows under this key of
 * the file's metadata. Other readers pass over it.
 */
export const SERIES_KEY = 'ringtree.series';

/** Each entry stands for the next `rows` rows. */
export const seriesList = z.array(
  z.object({
    rows: z.int().nonnegative(),
    levels: z.array(z.object({ name: z.string(), tags: z.record(z.string(), z.string()) })),
    metric: z.string(),
    unit: z.string().optional(),
    isFloat: z.boolean(),
  }),
);

export type SeriesEntry = z.infer<typeof seriesList>[number];

// cc-metric-store's checkpoint: one host's levels as JSON. See docs/clustercockpit.md.
import { z } from 'zod';
import { RingtreeError } from '../base/errors.js';
import { Refusal } from '../base/refusal.js';
import type { Work } from '../base/work.js';
import { normalizeName } from '../paths/path.js';
import type { Tags } from '../paths/tags.js';
import type { Series } from '../store/series.js';
import type { Store } from '../store/store.js';
import { detectEncoding } from '../system/encoding.js';
import { describeIssue } from '../system/issues.js';
import { toMap } from '../system/shapes.js';

/** A checkpoint has a level's name alone, and an accelerator's id is no number. */
const TYPED_LEVEL = /^(accelerator|[a-z]+(?=\d+$))(.+)$/i;

const tagsShape = z.custom<Tags>(
  (tags) =>
    toMap(tags) instanceof Map && Object.values(tags as object).every((v) => typeof v === 'string'),
);

const stretchShape = z.object({
  frequency: z.number().positive(),
  start: z.number(),
  data: z.custom<(number | null)[] | null>(
    (data) =>
      data === null ||
      (Array.isArray(data) && data.every((v) => v === null || typeof v === 'number')),
    'expected a list of numbers',
  ),
  // Ringtree's archives add these, and `tags` and `path` below.
  unit: z.string().optional(),
  isDouble: z.boolean().optional(),
});

interface Node {
  readonly metrics: Map<string, z.infer<typeof stretchShape>> | null;
  readonly children?: Map<string, Node> | null;
  readonly tags?: Tags;
  readonly path?: { name: string; tags: Tags }[];
}

const nodeShape: z.ZodType<Node> = z.object({
  metrics: z.preprocess(toMap, z.map(z.string(), stretchShape).nullable()),
  children: z.preprocess(
    toMap,
    z
      .map(
        z.string(),
        z.lazy(() => nodeShape),
      )
      .nullish(),
  ),
  tags: tagsShape.optional(),
  path: z.array(z.object({ name: z.string(), tags: tagsShape })).optional(),
});

export interface LoadOptions {
  /** Earlier samples are left out. */
  readonly fromSec: number;
  readonly dropsUndeclared: boolean;
}

/** Checks the whole file before it stores any of it. Returns the first refusal, if there is one. */
export function* loadCheckpoint(
  store: Store,
  bytes: Uint8Array,
  [cluster, host]: readonly [string, string],
  options: LoadOptions,
): Work<Refusal | undefined> {
  const root = parse(bytes);
  const levels = root.path ?? [
    { name: cluster, tags: { cluster } },
    { name: host, tags: { host } },
  ];
  const path = levels.map(({ name }) => normalizeName(name));
  return yield* loadNode(
    store,
    root,
    path,
    levels.map(({ tags }) => tags),
    options,
  );
}

function parse(bytes: Uint8Array): Node {
  let result;
  try {
    result = nodeShape.safeParse(JSON.parse(new TextDecoder(detectEncoding(bytes)).decode(bytes)), {
      reportInput: true,
    });
  } catch (error) {
    throw new RingtreeError('ERR_FILE', `it is not JSON: ${(error as Error).message}`);
  }
  if (result.success) return result.data;
  throw new RingtreeError('ERR_FILE', describeIssue(result.error.issues[0]!, 'at the top'));
}

function* loadNode(
  store: Store,
  node: Node,
  levels: readonly string[],
  tags: readonly Tags[],
  options: LoadOptions,
): Work<Refusal | undefined> {
  let first: Refusal | undefined;
  for (const [metric, { frequency, start, data, unit, isDouble }] of node.metrics ?? []) {
    const path = [...levels, normalizeName(metric)];
    const isSkipped = options.dropsUndeclared && !store.catalog.covers(path);
    const nowMs = store.clock();
    let series: Series | undefined;
    for (const [index, value] of (data ?? []).entries()) {
      const timeSec = start + index * frequency;
      if (value === null || timeSec < options.fromSec) continue;
      if (isSkipped) {
        store.counters.skipped.add('undeclared');
        continue;
      }
      // With `last`, a cell that two files have is not added up.
      const sample = { timeSec, value, isInteger: isDouble, modifier: 'last' as const };
      const outcome = series
        ? store.write(series, timeSec, value, 'last', nowMs)
        : store.writeAt({ path, tags, unit }, sample, nowMs);
      if (outcome instanceof Refusal) first ??= outcome;
      else series ??= outcome;
    }
    yield;
  }
  for (const [name, child] of node.children ?? []) {
    const more = [...tags, child.tags ?? tagsOfName(name, levels.length === 2 ? 'type' : 'stype')];
    const refusal = yield* loadNode(store, child, [...levels, normalizeName(name)], more, options);
    first ??= refusal;
  }
  return first;
}

/** Where the name does not tell, the first line for that level will. */
function tagsOfName(name: string, key: string): Tags {
  const [, type, id] = TYPED_LEVEL.exec(name) ?? [];
  return type === undefined ? {} : { [key]: type, [`${key}-id`]: id! };
}

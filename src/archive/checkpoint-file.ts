// cc-metric-store's checkpoint: one host's levels as JSON. See docs/clustercockpit.md.
import { z } from 'zod';
import { RingtreeError } from '../base/errors.js';
import type { Refusal } from '../base/refusal.js';
import type { Clock } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { Batch, Sample } from '../ingest/appender.js';
import { normalizeName } from '../paths/path.js';
import type { Tags } from '../paths/tags.js';
import { detectEncoding } from '../system/encoding.js';
import { describeIssue } from '../system/issues.js';
import { toMap } from '../system/shapes.js';

/** Splits a level's name into its type and id. Only an accelerator's id need not be a number. */
const TYPED_LEVEL = /^(accelerator|[a-z]+(?=\d+$))(.+)$/i;

const tagsShape = z.custom<Tags>(
  (tags) =>
    toMap(tags) instanceof Map && Object.values(tags as object).every((v) => typeof v === 'string'),
);

const metricShape = z.object({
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
  readonly metrics: Map<string, z.infer<typeof metricShape>> | null;
  readonly children?: Map<string, Node> | null;
  readonly tags?: Tags;
  readonly path?: { name: string; tags: Tags }[];
}

const nodeShape: z.ZodType<Node> = z.object({
  metrics: z.preprocess(toMap, z.map(z.string(), metricShape).nullable()),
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
  readonly clock: Clock;
}

/** Checks the whole file before it stores any of it. Returns the first refusal, if there is one. */
export function* loadCheckpoint(
  batch: Batch,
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
    batch,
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
  batch: Batch,
  node: Node,
  levels: readonly string[],
  tags: readonly Tags[],
  options: LoadOptions,
): Work<Refusal | undefined> {
  let first: Refusal | undefined;
  for (const [name, metric] of node.metrics ?? []) {
    const address = { path: [...levels, normalizeName(name)], tags, unit: metric.unit };
    const refusal = batch.appendSeries(
      address,
      samplesOf(metric, options.fromSec),
      options.clock(),
    );
    first ??= refusal;
    yield;
  }
  for (const [name, child] of node.children ?? []) {
    const more = [...tags, child.tags ?? tagsOfName(name, levels.length === 2 ? 'type' : 'stype')];
    const refusal = yield* loadNode(batch, child, [...levels, normalizeName(name)], more, options);
    first ??= refusal;
  }
  return first;
}

function* samplesOf(
  { frequency, start, data, isDouble }: z.infer<typeof metricShape>,
  fromSec: number,
): Generator<Sample, void, undefined> {
  for (const [index, value] of (data ?? []).entries()) {
    const timeSec = start + index * frequency;
    if (value === null || timeSec < fromSec) continue;
    // With `last`, a sample that is in two files is not added up.
    yield { timeSec, value, isInteger: isDouble, modifier: 'last' };
  }
}

/** A level whose name shows no type gets no tags here. The first line written to it adds them. */
function tagsOfName(name: string, key: string): Tags {
  const [, type, id] = TYPED_LEVEL.exec(name) ?? [];
  return type === undefined ? {} : { [key]: type, [`${key}-id`]: id! };
}

// cc-metric-store's checkpoint: one host's levels as JSON. See docs/clustercockpit.md.
import { z } from 'zod';
import { RingtreeError } from '../base/errors.js';
import type { Work } from '../base/work.js';
import type { Tags } from '../paths/tags.js';
import { detectEncoding } from '../system/encoding.js';
import { describeIssue } from '../system/issues.js';
import { toMap } from '../system/shapes.js';
import { Place } from './host-levels.js';
import { timesFrom, type SeriesLoader } from './series-loader.js';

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

/** Checks the whole file before it stores any of it. */
export function* loadCheckpoint(bytes: Uint8Array, host: Place, loader: SeriesLoader): Work {
  const root = parse(bytes);
  yield* loadNode(root, root.path ? Place.of(root.path) : host, loader);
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

function* loadNode(node: Node, place: Place, loader: SeriesLoader): Work {
  for (const [name, { frequency, start, data, unit, isDouble }] of node.metrics ?? []) {
    const values = (data ?? []).map((value) => value ?? NaN);
    const timesSec = timesFrom(start, frequency, values.length);
    yield* loader.load({ address: place.addressOf(name, unit), timesSec, values, isDouble });
  }
  for (const [name, child] of node.children ?? []) {
    yield* loadNode(child, place.child(name, child.tags), loader);
  }
}

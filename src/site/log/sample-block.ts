// Samples as they lie in the log. A block names its own series, so it can be stored by an instance
// that has seen no other. Each name is in it once, and the rest is columns of numbers.
import { z } from 'zod';
import type { Tags } from '../../paths/tags.js';
import { BadMessage, bytesShape, check, doublesShape, indexesShape } from '../wire.js';

export const MAX_BLOCK_SAMPLES = 8192;
/** Level 0 is the root. The others follow their parents. */
export const ROOT = 0;

const LINE_FEED = 0x0a;

const columnsShape = z.object({
  arrivalMs: z.number(),
  /** Each line is a `LevelName` in JSON. */
  names: bytesShape,
  /** Each line is a `MetricName` in JSON. */
  metrics: bytesShape,
  // For each level.
  parents: indexesShape,
  nameIndexes: indexesShape,
  partitions: bytesShape,
  // For each sample.
  levelIndexes: indexesShape,
  metricIndexes: indexesShape,
  timesSec: doublesShape,
  values: doublesShape,
});

export type SampleBlock = z.infer<typeof columnsShape>;

export const blockShape = columnsShape.refine(isConsistent, 'its columns do not fit together');

export const tagsShape = z.custom<Tags>(
  (tags) =>
    typeof tags === 'object' &&
    tags !== null &&
    Object.values(tags).every((value) => typeof value === 'string'),
);

export const levelNameShape = z.object({ name: z.string(), tags: tagsShape });

export const metricNameShape = z.object({
  name: z.string(),
  unit: z.string().optional(),
  declaration: z
    .object({ aggregation: z.enum(['sum', 'avg']).optional(), unit: z.string().optional() })
    .optional(),
  /** How many levels `Address.atHost` has. */
  hostDepth: z.int().min(0).optional(),
  isInteger: z.boolean().optional(),
  modifier: z.literal('last').optional(),
});

export type LevelName = z.infer<typeof levelNameShape>;
export type MetricName = z.infer<typeof metricNameShape>;

/** Node codes one long text several times as fast as MessagePack codes many short ones. */
export function packLines(lines: readonly string[]): Uint8Array {
  return Buffer.from([...lines, ''].join('\n'));
}

export function unpackLines({ buffer, byteOffset, length }: Uint8Array): string[] {
  return Buffer.from(buffer, byteOffset, length).toString().split('\n').slice(0, -1);
}

function countLines(bytes: Uint8Array): number {
  let count = 0;
  for (let at = 0; (at = bytes.indexOf(LINE_FEED, at) + 1) > 0;) count++;
  return count;
}

/** Throws `BadMessage`. */
export function parseJson<T>(text: string, shape: z.ZodType<T>): T {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new BadMessage((error as Error).message);
  }
  return check(value, shape);
}

function isConsistent(block: SampleBlock): boolean {
  const { parents, nameIndexes, partitions } = block;
  const [nameCount, metricCount] = [countLines(block.names), countLines(block.metrics)];
  const { levelIndexes, metricIndexes, timesSec, values } = block;
  const { length } = values;
  const haveLength = (wanted: number, ...columns: ArrayLike<number>[]): boolean =>
    columns.every((column) => column.length === wanted);
  if (length > MAX_BLOCK_SAMPLES || !haveLength(length, levelIndexes, metricIndexes, timesSec))
    return false;
  if (!haveLength(parents.length, nameIndexes, partitions)) return false;
  for (let level = ROOT + 1; level < parents.length; level++) {
    if (parents[level]! >= level || nameIndexes[level]! >= nameCount) return false;
  }
  for (let at = 0; at < length; at++) {
    if (levelIndexes[at]! >= parents.length || metricIndexes[at]! >= metricCount) return false;
    if (!Number.isFinite(timesSec[at]) || Number.isNaN(values[at])) return false;
  }
  return true;
}

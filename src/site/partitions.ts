// How series are divided among instances. Every release must do it in the same way.
import { crc32 } from 'node:zlib';
import { z } from 'zod';

export const PARTITION_COUNT = 256;

/** The partition of the series at a level. Only the first `depth` of the level's names count. */
export function partitionOf(levels: readonly string[], depth: number): number {
  // A checksum is linear, so names that count up would fall into patterns without the mixing.
  let hash = crc32(levels.slice(0, depth).join('\0'));
  hash = Math.imul(hash ^ (hash >>> 16), 0x85eb_ca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2_ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) % PARTITION_COUNT;
}

/** Partitions by their numbers, none of them twice. */
export type Partitions = readonly number[];

export const ALL_PARTITIONS: Partitions = Array.from({ length: PARTITION_COUNT }, (_, at) => at);

/** The partition of a series, by its whole path. */
export function partitionOfSeries(path: readonly string[], depth: number): number {
  return partitionOf(path.slice(0, -1), depth);
}

export const partitionsShape: z.ZodType<Partitions> = z
  .array(z.int().min(0).max(PARTITION_COUNT))
  .max(PARTITION_COUNT + 1);

/**
 * Stands for what is no series: events, jobs and alerts. Every instance holds it, and it is copied
 * and asked for as a partition is.
 */
export const SHARED = PARTITION_COUNT;

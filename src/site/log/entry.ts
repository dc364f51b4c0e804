// What the site's log is made of. Every instance stores the same entries in the same order, so
// replicas stay alike.
import { z } from 'zod';
import { pieceShape } from '../copy/pieces.js';
import { anyNumberShape, bytesShape } from '../wire.js';
import { blockShape } from './sample-block.js';

export const pathShape = z.array(z.string()).min(1).readonly();
const levelSelector = z.array(z.union([z.string(), z.array(z.string()).readonly()])).readonly();

export const editShape = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('free'),
    selectors: z.array(levelSelector).readonly(),
    toSec: z.number(),
  }),
  z.object({
    kind: z.literal('delete'),
    target: z.string(),
    fromSec: z.number().optional(),
    toSec: z.number().optional(),
  }),
  /** One that leaves each series in its partition. */
  z.object({ kind: z.literal('rename'), from: pathShape, to: pathShape }),
  // The three steps of a renaming from one partition to another.
  z.object({ kind: z.literal('stage'), pieces: z.array(pieceShape) }),
  z.object({ kind: z.literal('unstage'), paths: z.array(pathShape) }),
  z.object({
    kind: z.literal('retire'),
    series: z.array(z.object({ path: pathShape, writeCount: z.number(), endMs: anyNumberShape })),
  }),
]);

export const entryShape = z.object({
  /** The entry counts only if this is still the role's term. Its notes are that role's. */
  fence: z
    .object({
      role: z.string(),
      term: z.string(),
      notes: z.array(z.tuple([z.string(), z.string()]).readonly()).readonly(),
    })
    .optional(),
  opensTerm: z.object({ role: z.string(), term: z.string() }).optional(),
  samples: z.array(blockShape).optional(),
  /** Each is a `TimelineChange` in JSON. */
  timeline: z.array(z.string()).optional(),
  edit: editShape.optional(),
  /** A part of an entry that is too large for one message. The entry counts from its last part. */
  fragment: z
    .object({ id: z.string(), index: z.int().min(0), count: z.int().min(1), bytes: bytesShape })
    .optional(),
});

export type Entry = z.infer<typeof entryShape>;
export type Edit = z.infer<typeof editShape>;
export type Fence = NonNullable<Entry['fence']>;
export type Fragment = NonNullable<Entry['fragment']>;

// A series as it travels between instances: what it has in memory, and then its samples from disk.
import { z } from 'zod';
import { anyNumberShape, bytesShape, doublesShape } from '../wire.js';

/** In JSON, as a tag's key can be any text. */
const address = z.string();

const summaries = z.object({
  timesMs: doublesShape,
  counts: doublesShape,
  sums: doublesShape,
  mins: doublesShape,
  maxs: doublesShape,
});

export const pieceShape = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('series'),
    address,
    /** In the records of a snapshot. */
    image: bytesShape,
    /** How often it has been written, and the time from which it has no data. */
    writeCount: z.number(),
    endMs: anyNumberShape,
    /** Its `DiskExtent`, and all of its summaries on disk. */
    extent: doublesShape.optional(),
    summaries: z.array(summaries),
  }),
  z.object({ kind: z.literal('samples'), address, timesMs: doublesShape, values: doublesShape }),
]);

export type Piece = z.infer<typeof pieceShape>;

export function bytesOf(piece: Piece): number {
  if (piece.kind === 'samples') return 2 * piece.values.byteLength;
  const summaryBytes = piece.summaries.reduce((sum, { sums }) => sum + 5 * sums.byteLength, 0);
  return piece.image.length + summaryBytes + piece.address.length;
}

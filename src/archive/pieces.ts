// A stretch of one series on its way to the archive. It waits as a note, and so outlives a crash.
import type { Tags } from '../paths/tags.js';
import { unarchivedStretches } from '../store/archiving.js';
import { holdsFloats } from '../store/reading.js';
import type { Series } from '../store/series.js';

export interface Piece {
  readonly levels: readonly { readonly name: string; readonly tags: Tags }[];
  readonly metric: string;
  readonly unit?: string | undefined;
  readonly isFloat: boolean;
  readonly frequency: number;
  readonly start: number;
  /** Floats or doubles, in base64. */
  readonly cells: string;
}

/** The data of the finest layer that is not archived yet. */
export function* piecesOf(series: Series): Generator<Piece, void, undefined> {
  const { level, metric, unit } = series;
  const isFloat = holdsFloats(series);
  const levels = level.lineage.map(({ name, ownTags }) => ({ name, tags: ownTags }));
  for (const { startSec: start, stepSec: frequency, values } of unarchivedStretches(series)) {
    const { buffer, byteOffset, byteLength } = isFloat ? new Float32Array(values) : values;
    const cells = Buffer.from(buffer, byteOffset, byteLength).toString('base64');
    yield { levels, metric, unit, isFloat, frequency, start, cells };
  }
}

export function valuesOf({ cells, isFloat }: Piece): Float64Array {
  const { buffer } = new Uint8Array(Buffer.from(cells, 'base64'));
  return isFloat ? new Float64Array(new Float32Array(buffer)) : new Float64Array(buffer);
}

export function endOf({ cells, isFloat, start, frequency }: Piece): number {
  return start + (frequency * Buffer.byteLength(cells, 'base64')) / (isFloat ? 4 : 8);
}

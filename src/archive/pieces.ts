// A stretch of one series on its way to the archive. It waits as a note, and so outlives a crash.
import type { Tags } from '../paths/tags.js';
import type { Series } from '../store/series.js';

/** A longer stretch becomes several pieces, and a longer gap is left out. */
const CELLS_PER_PIECE = 65_536;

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

/** The finest cells that are not archived yet. */
export function* piecesOf(series: Series): Generator<Piece, void, undefined> {
  const { level, metric, unit, layout } = series;
  const { finest: ring, storage } = layout;
  const { isFloat } = storage;
  const levels = level.lineage.map(({ name, ownTags }) => ({ name, tags: ownTags }));
  const last = ring.lastCell(series.newestSec);
  for (let first = ring.cellAt(series.unarchivedSec); first <= last; first += CELLS_PER_PIECE) {
    const count = Math.min(CELLS_PER_PIECE, last - first + 1);
    const all = isFloat ? new Float32Array(count) : new Float64Array(count);
    for (const { startSec, length, columns } of series.cells(ring, first, first + count - 1)) {
      all.set(columns.values.subarray(0, length), ring.cellAt(startSec) - first);
    }
    const from = all.findIndex(isFilled);
    if (from < 0) continue;
    const { buffer, byteOffset, byteLength } = all.subarray(from, all.findLastIndex(isFilled) + 1);
    const cells = Buffer.from(buffer, byteOffset, byteLength).toString('base64');
    const frequency = ring.stepSec;
    yield { levels, metric, unit, isFloat, frequency, start: (first + from) * frequency, cells };
  }
}

export function valuesOf({ cells, isFloat }: Piece): Float64Array {
  const { buffer } = new Uint8Array(Buffer.from(cells, 'base64'));
  return isFloat ? new Float64Array(new Float32Array(buffer)) : new Float64Array(buffer);
}

export function endOf({ cells, isFloat, start, frequency }: Piece): number {
  return start + (frequency * Buffer.byteLength(cells, 'base64')) / (isFloat ? 4 : 8);
}

function isFilled(value: number): boolean {
  return !Number.isNaN(value);
}

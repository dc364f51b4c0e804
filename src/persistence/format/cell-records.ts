// A series' content: its rings as runs of filled cells, so that empty ones take no room, and its state.
import type { Layout } from '../../store/rings/layout.js';
import type { Series } from '../../store/series.js';
import type { Frame } from './frame-reader.js';
import type { FrameWriter } from './frame-writer.js';
import { Op } from './records.js';

/** A snapshot copies a series with more cells than this over several pauses. */
export const CELLS_PER_RECORD = 65_536;

/** The cells from `first` on, which must lie within one lap. */
export function writeCells(
  frames: FrameWriter,
  series: Series,
  ringIndex: number,
  first: number,
  count: number,
): void {
  const ring = series.layout.rings[ringIndex]!;
  frames.byte(Op.CELLS);
  frames.varint(ringIndex);
  frames.double(first);
  frames.varint(count);
  for (let cell = first, end = first + count; cell < end;) {
    const empty = ring.countAlike(series, cell, end - cell, false);
    const filled = ring.countAlike(series, cell + empty, end - cell - empty, true);
    frames.varint(empty);
    frames.varint(filled);
    frames.reserve(filled * ring.packedBytes);
    ring.pack(series, cell + empty, filled, frames.bytes, frames.at);
    frames.at += filled * ring.packedBytes;
    cell += empty + filled;
  }
}

/** Without a series to put them in, the cells are only passed over. */
export function readCells(frame: Frame, layout: Layout, series: Series | undefined): void {
  const ring = layout.rings[frame.varint()]!;
  let cell = frame.double();
  for (const end = cell + frame.varint(); cell < end;) {
    const empty = frame.varint();
    const filled = frame.varint();
    if (series) {
      ring.clear(series, cell, cell + empty - 1);
      ring.unpack(series, cell + empty, filled, frame.bytes, frame.at);
    }
    frame.at += filled * ring.packedBytes;
    cell += empty + filled;
  }
}

/** `fromSeq` is the first frame of the log that the series does not reflect yet. */
export function writeState(frames: FrameWriter, series: Series, fromSeq: number): void {
  const state = series.saveState();
  frames.byte(Op.STATE);
  frames.double(fromSeq);
  frames.varint(state.length);
  for (const number of state) frames.double(number);
}

export function readState(frame: Frame): { fromSeq: number; state: number[] } {
  const fromSeq = frame.double();
  return { fromSeq, state: Array.from({ length: frame.varint() }, () => frame.double()) };
}

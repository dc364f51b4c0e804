// A series' content: its raw samples, its cells as runs of filled ones, and its state.
import {
  cellPacker,
  countSamples,
  indexOfSample,
  packSamples,
  SAMPLE_BYTES,
  sampleTimeMs,
  unpackSamples,
  type LayerCells,
} from '../../store/packing.js';
import type { Series, SeriesSettings } from '../../store/series.js';
import type { Frame } from './frame-reader.js';
import type { FrameWriter } from './frame-writer.js';
import { Op } from './records.js';

/** The most cells or samples in one record. A snapshot copies a larger series over several pauses. */
export const MAX_RECORD_LENGTH = 65_536;

/** Writes the raw samples from `fromMs` on, and the given cells, without a pause. */
export function writeContent(
  frames: FrameWriter,
  series: Series,
  fromMs: number,
  cells: readonly LayerCells[],
): void {
  let nextMs = series.scheme.isRaw ? fromMs : Infinity;
  while (nextMs < Infinity) nextMs = writeSamples(frames, series, nextMs);
  for (const part of splitIntoRecords(cells)) writeCells(frames, series, part);
}

/**
 * Writes one record with raw samples from `fromMs` on. It also tells a reader which of the samples
 * from earlier records still count. Returns the time of the next sample, or Infinity after the last.
 */
export function writeSamples(frames: FrameWriter, series: Series, fromMs: number): number {
  const total = countSamples(series);
  const index = indexOfSample(series, fromMs);
  const count = Math.min(total - index, MAX_RECORD_LENGTH);
  frames.byte(Op.SAMPLES);
  frames.double(total > 0 ? sampleTimeMs(series, 0) : Infinity);
  frames.double(fromMs);
  frames.varint(count);
  frames.reserve(count * SAMPLE_BYTES);
  packSamples(series, index, count, frames.bytes, frames.at);
  frames.at += count * SAMPLE_BYTES;
  return index + count < total ? sampleTimeMs(series, index + count) : Infinity;
}

/** Without a series to put them in, the samples are only passed over. */
export function readSamples(frame: Frame, series: Series | undefined): void {
  const kept = { fromMs: frame.double(), toMs: frame.double() };
  const count = frame.varint();
  if (series) unpackSamples(series, kept, count, frame.bytes, frame.at);
  frame.at += count * SAMPLE_BYTES;
}

export function* splitIntoRecords(all: readonly LayerCells[]): Generator<LayerCells> {
  for (const cells of all) {
    for (let first = cells.first; first <= cells.last; first += MAX_RECORD_LENGTH) {
      yield { ...cells, first, last: Math.min(cells.last, first + MAX_RECORD_LENGTH - 1) };
    }
  }
}

/** Writes one record. Its cells must lie within one lap of their packer. */
export function writeCells(frames: FrameWriter, series: Series, cells: LayerCells): void {
  const { layer, first, last } = cells;
  const count = last - first + 1;
  const packer = cellPacker(series, layer);
  frames.byte(Op.CELLS);
  frames.varint(layer);
  frames.double(first);
  frames.varint(count);
  for (let cell = first, end = first + count; cell < end;) {
    const empty = packer.countAlike(series, cell, end - cell, false);
    const filled = packer.countAlike(series, cell + empty, end - cell - empty, true);
    frames.varint(empty);
    frames.varint(filled);
    frames.reserve(filled * packer.packedBytes);
    packer.pack(series, cell + empty, filled, frames.bytes, frames.at);
    frames.at += filled * packer.packedBytes;
    cell += empty + filled;
  }
}

/** Without a series to put them in, the cells are only passed over. */
export function readCells(
  frame: Frame,
  settings: SeriesSettings,
  series: Series | undefined,
): void {
  const packer = cellPacker(settings, frame.varint());
  let cell = frame.double();
  for (const end = cell + frame.varint(); cell < end;) {
    const empty = frame.varint();
    const filled = frame.varint();
    if (series) {
      packer.clear(series, cell, cell + empty - 1);
      packer.unpack(series, cell + empty, filled, frame.bytes, frame.at);
    }
    frame.at += filled * packer.packedBytes;
    cell += empty + filled;
  }
}

/** `fromSeq` is the first frame of the WAL that the series does not reflect yet. */
export function writeState(frames: FrameWriter, series: Series, fromSeq: number): void {
  frames.byte(Op.STATE);
  frames.double(fromSeq);
  writeNumbers(frames, series.saveState());
}

export function readState(frame: Frame): { fromSeq: number; state: number[] } {
  return { fromSeq: frame.double(), state: readNumbers(frame) };
}

/** The series must have an extent. */
export function writeExtent(frames: FrameWriter, series: Series): void {
  frames.byte(Op.EXTENT);
  frames.uint32(series.id);
  writeNumbers(frames, series.extent!.toNumbers());
}

export function readExtent(frame: Frame): { id: number; numbers: number[] } {
  return { id: frame.uint32(), numbers: readNumbers(frame) };
}

function writeNumbers(frames: FrameWriter, numbers: readonly number[]): void {
  frames.varint(numbers.length);
  for (const number of numbers) frames.double(number);
}

function readNumbers(frame: Frame): number[] {
  // `Array.from` would take a tenth of a start.
  const numbers: number[] = [];
  for (let left = frame.varint(); left > 0; left--) numbers.push(frame.double());
  return numbers;
}

// An image is one frame with one whole series, in the records of a snapshot.
import { crc32 } from 'node:zlib';
import { detachedSeries } from '../../store/detached.js';
import { heldCells } from '../../store/packing.js';
import type { Series } from '../../store/series.js';
import {
  readCells,
  readSamples,
  readState,
  writeContent,
  writeState,
} from '../format/content-records.js';
import { Frame } from '../format/frame-reader.js';
import { CHECKSUM_AT, FrameWriter, HEADER_BYTES, SEQ_AT } from '../format/frame-writer.js';
import { DefinitionWriter, Op, unknownRecord, type DefinitionReader } from '../format/records.js';

export class ImageWriter {
  private readonly frames = new FrameWriter(1);
  private readonly definitions = new DefinitionWriter(this.frames);

  /** The bytes are borrowed until the next call. */
  write(series: Series): Buffer {
    const { frames } = this;
    frames.discard(frames.sealedLength);
    this.definitions.write(Op.DEFINE, series);
    writeContent(frames, series, -Infinity, heldCells(series));
    writeState(frames, series, 0);
    frames.seal();
    return frames.bytes.subarray(0, frames.sealedLength);
  }
}

/** Returns a detached series, or nothing if the image is damaged. */
export function readImage(bytes: Buffer, definitions: DefinitionReader): Series | undefined {
  if (bytes.length <= HEADER_BYTES) return undefined;
  if (crc32(bytes.subarray(SEQ_AT)) !== bytes.readUInt32LE(CHECKSUM_AT)) return undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const frame = new Frame(0, bytes, view, HEADER_BYTES, bytes.length);
  let series: Series | undefined;
  while (frame.at < frame.end) {
    const op = frame.byte();
    if (op === Op.SETTINGS) definitions.readSettings(frame);
    else if (op === Op.DEFINE) series = detachedSeries(definitions.read(frame).settings);
    else if (op === Op.CELLS) readCells(frame, series!, series);
    else if (op === Op.SAMPLES) readSamples(frame, series);
    else if (op === Op.STATE) series!.restoreState(readState(frame).state);
    else throw unknownRecord(op);
  }
  return series;
}

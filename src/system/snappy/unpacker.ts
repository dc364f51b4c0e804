// Snappy's block format: the unpacked length as a varint, and then literals and copies.
import { RingtreeError } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import { loadKernel, type KernelExports } from '../wasm.js';

const MAX_HEADER_BYTES = 5;
/** The densest element is a copy of 64 bytes, which takes three. */
const MAX_RATIO = 64 / 3;
const PIECE_BYTES = 1024 * 1024;
/** WebAssembly's memory never shrinks, so a kernel that has grown past this is not used again. */
const MAX_KEPT_BYTES = 16 * 1024 * 1024;

/** See `kernel/index.ts`. */
interface Exports extends KernelExports<'DAMAGED' | 'FINISHED'> {
  start(inputLength: number, outputLength: number): number;
  outputOffset(): number;
  unpack(maxBytes: number): number;
}

export interface SnappyBlock {
  readonly chunks: readonly Buffer[];
  readonly headerLength: number;
  /** Without the header. */
  readonly packedLength: number;
  readonly unpackedLength: number;
}

const instantiate = loadKernel('system/snappy');

/** Reads the header alone, so that the caller can check the size before any memory is spent. */
export function openBlock(chunks: readonly Buffer[]): SnappyBlock {
  const totalLength = chunks.reduce((length, chunk) => length + chunk.length, 0);
  const header = Buffer.concat(chunks, Math.min(MAX_HEADER_BYTES, totalLength));
  const headerLength = header.findIndex((byte) => byte < 0x80) + 1;
  if (headerLength === 0) throw damaged();
  const unpackedLength = header
    .subarray(0, headerLength)
    .reduceRight((length, byte) => length * 0x80 + (byte & 0x7f), 0);
  return { chunks, headerLength, packedLength: totalLength - headerLength, unpackedLength };
}

/** Unpacks one block at a time. */
export class SnappyUnpacker {
  private kept: Exports | undefined = undefined;

  /** The result is valid until the next call. */
  *unpack({ chunks, headerLength, packedLength, unpackedLength }: SnappyBlock): Work<Buffer> {
    if (unpackedLength > packedLength * MAX_RATIO) throw damaged();
    const kernel = this.kept ?? (instantiate({}) as Exports);
    const inputOffset = kernel.start(packedLength, unpackedLength);
    const memory = Buffer.from(kernel.memory.buffer);
    this.kept = memory.length <= MAX_KEPT_BYTES ? kernel : undefined;

    let at = -headerLength;
    for (const chunk of chunks) {
      const skipped = Math.min(Math.max(-at, 0), chunk.length);
      chunk.copy(memory, inputOffset + Math.max(at, 0), skipped);
      at += chunk.length;
      yield;
    }
    for (let state; (state = kernel.unpack(PIECE_BYTES)) !== kernel.FINISHED.value;) {
      if (state === kernel.DAMAGED.value) throw damaged();
      yield;
    }
    return memory.subarray(kernel.outputOffset(), kernel.outputOffset() + unpackedLength);
  }
}

function damaged(): RingtreeError {
  return new RingtreeError(
    'ERR_INVALID_ARGUMENT',
    'the body is not whole, valid Snappy in its block format',
  );
}

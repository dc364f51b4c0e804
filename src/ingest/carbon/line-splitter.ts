import { CR, LF } from '../line-protocol/bytes.js';

/** Stands for a line over the limit, whose bytes are not kept. */
export const TOO_LONG = Symbol('too long');

/**
 * One line of any length within the limit, or several of at most `MAX_RUN_BYTES` together. The last
 * has no line ending. The bytes are valid only until the next lines are asked for.
 */
export type RawLines = Buffer | typeof TOO_LONG;

/** The kernel can take this many bytes and a line feed. */
const MAX_RUN_BYTES = 32 * 1024 - 1;

const NOTHING = Buffer.alloc(0);

/** Cuts a stream into lines that end in LF, CR or both, and holds at most one line's bytes. */
export class LineSplitter {
  /** The first `heldLength` bytes are the start of a line that has not ended yet. */
  private held = NOTHING;
  private heldLength = 0;
  /** Whether the input is in the middle of a line that has been reported as too long. */
  private isSkipping = false;

  constructor(private readonly limitBytes: number) {}

  /** What has come since the last line's end. */
  get rest(): Buffer {
    return this.held.subarray(0, this.heldLength);
  }

  /** Yields the lines that the chunk ends, also empty ones, and one too long as soon as it is. */
  *split(chunk: Buffer): Generator<RawLines, void, undefined> {
    for (let start = 0; start < chunk.length;) {
      const isInLine = this.isSkipping || this.heldLength > 0;
      const end = isInLine ? endOfLine(chunk, start) : this.endOfRun(chunk, start);
      const piece = chunk.subarray(start, end);
      const isEnded = end < chunk.length;
      start = end + (chunk[end] === CR && chunk[end + 1] === LF ? 2 : 1);
      if (this.isSkipping) {
        this.isSkipping = !isEnded;
      } else if (this.heldLength + piece.length > this.limitBytes) {
        this.isSkipping = !isEnded;
        this.release();
        yield TOO_LONG;
      } else if (isEnded && this.heldLength === 0) {
        yield piece;
      } else {
        this.hold(piece);
        if (isEnded) yield this.release();
      }
    }
  }

  /** The end of as many lines as can go together, which are too few for any to be over the limit. */
  private endOfRun(chunk: Buffer, start: number): number {
    let at = Math.min(start + Math.min(this.limitBytes, MAX_RUN_BYTES), chunk.length - 1);
    while (at >= start && chunk[at] !== LF && chunk[at] !== CR) at--;
    return at >= start ? at : endOfLine(chunk, start);
  }

  /** Copies the piece, because a view of it would keep its whole chunk alive. */
  private hold(piece: Buffer): void {
    const length = this.heldLength + piece.length;
    if (length > this.held.length) {
      const larger = Buffer.allocUnsafe(Math.min(2 * length, this.limitBytes));
      this.rest.copy(larger);
      this.held = larger;
    }
    this.heldLength += piece.copy(this.held, this.heldLength);
  }

  private release(): Buffer {
    const { rest } = this;
    this.held = NOTHING;
    this.heldLength = 0;
    return rest;
  }
}

export function endOfLine(chunk: Buffer, start: number): number {
  let at = start;
  while (at < chunk.length && chunk[at] !== LF && chunk[at] !== CR) at++;
  return at;
}

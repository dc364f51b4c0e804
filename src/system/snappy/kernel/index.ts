// Unpacks Snappy's block format, a piece at a time. This folder is AssemblyScript, and
// `../unpacker.ts` is the other side.

/** Bytes are copied sixteen at a time, so this many after the input and the output may be touched. */
const SLACK: usize = 16;
const PAGE_BYTES: usize = 64 * 1024;
const LITERAL: u32 = 0;
const COPY_WITH_1_BYTE: u32 = 1;
const COPY_WITH_2_BYTES: u32 = 2;
/** A longer literal has its length in the bytes after its tag. */
const MAX_SHORT_LITERAL: usize = 60;

export const DAMAGED: i32 = -1;
export const UNFINISHED: i32 = 0;
export const FINISHED: i32 = 1;

let input: usize = 0;
let inputEnd: usize = 0;
let outputStart: usize = 0;
let output: usize = 0;
let outputEnd: usize = 0;
/** How much of a long literal is still to be copied. */
let literalLeft: usize = 0;

/** Makes room for a block, in place of the one before. Returns where its elements must be put. */
export function start(inputLength: usize, outputLength: usize): usize {
  input = __heap_base;
  inputEnd = input + inputLength;
  output = outputStart = inputEnd + SLACK;
  outputEnd = output + outputLength;
  literalLeft = 0;
  const missingPages = i32((outputEnd + SLACK) / PAGE_BYTES) + 1 - memory.size();
  if (missingPages > 0 && memory.grow(missingPages) < 0) unreachable();
  return input;
}

export function outputOffset(): usize {
  return outputStart;
}

/** Goes on for about `maxBytes` of output. */
export function unpack(maxBytes: usize): i32 {
  const stop = output + maxBytes;
  while (output < stop) {
    if (literalLeft > 0) {
      const length = min(literalLeft, stop - output);
      memory.copy(output, input, length);
      input += length;
      output += length;
      literalLeft -= length;
    } else if (input === inputEnd) {
      return output === outputEnd ? FINISHED : DAMAGED;
    } else if (!unpackShortElements(stop)) {
      return DAMAGED;
    }
  }
  return UNFINISHED;
}

/** Stops after the head of a long literal. Returns false at damage. */
function unpackShortElements(stop: usize): bool {
  // The globals are copied, so that they can stay in registers.
  const fromEnd = inputEnd;
  const toStart = outputStart;
  const toEnd = outputEnd;
  let from = input;
  let to = output;
  while (from < fromEnd && to < stop) {
    const tag: u32 = load<u8>(from++);
    const kind = tag & 3;
    let length: usize = (tag >> 2) + 1;
    if (kind === LITERAL) {
      if (length > MAX_SHORT_LITERAL) {
        const byteCount = length - MAX_SHORT_LITERAL;
        const longLength = u64(load<u32>(from) & (u32.MAX_VALUE >> (32 - 8 * u32(byteCount)))) + 1;
        from += byteCount;
        if (from > fromEnd || longLength > u64(min(fromEnd - from, toEnd - to))) return false;
        literalLeft = usize(longLength);
        break;
      }
      if (length > fromEnd - from || length > toEnd - to) return false;
      copyWords(to, from, length);
      from += length;
    } else {
      let distance: usize;
      if (kind === COPY_WITH_1_BYTE) {
        length = ((tag >> 2) & 7) + 4;
        distance = ((tag >> 5) << 8) | load<u8>(from++);
      } else if (kind === COPY_WITH_2_BYTES) {
        distance = load<u16>(from);
        from += 2;
      } else {
        distance = load<u32>(from);
        from += 4;
      }
      if (from > fromEnd || distance === 0 || distance > to - toStart) return false;
      if (length > toEnd - to) return false;
      if (distance >= 8) copyWords(to, to - distance, length);
      else for (let at = to; at < to + length; at++) store<u8>(at, load<u8>(at - distance));
    }
    to += length;
  }
  input = from;
  output = to;
  return true;
}

/** The two places must be at least eight bytes apart. */
function copyWords(to: usize, from: usize, length: usize): void {
  const end = to + length;
  do {
    store<u64>(to, load<u64>(from));
    store<u64>(to, load<u64>(from, 8), 8);
    to += 16;
    from += 16;
  } while (to < end);
}

import type { Block } from './block.js';

const MIN_INPUTS = 8;
const MAX_INPUTS = 16;
/** The result is at least this many times as large as each input, so that no byte is copied often. */
const MIN_GROWTH = 4;
/** A merge of this size costs so little that any two blocks are worth it. */
const SMALL_BYTES = 1024 * 1024;

/** The neighbours that are most worth merging into a block of at most `maxBytes`, if any are. */
export function chooseMerge(blocks: readonly Block[], maxBytes: number): Block[] {
  let best: Block[] = [];
  for (let from = 0; from < blocks.length; from++) {
    let [bytes, largest] = [0, 0];
    for (let to = from; to < Math.min(blocks.length, from + MAX_INPUTS); to++) {
      const block = blocks[to]!;
      // A missing block's numbers stay free, so that it can be put back.
      if (to > from && block.name.first > blocks[to - 1]!.name.last + 1) break;
      bytes += block.bytes;
      largest = Math.max(largest, block.bytes);
      if (bytes > maxBytes) break;
      const count = to - from + 1;
      const isWorth =
        bytes <= SMALL_BYTES || (count >= MIN_INPUTS && bytes >= MIN_GROWTH * largest);
      if (isWorth && count > Math.max(best.length, 1)) best = blocks.slice(from, to + 1);
    }
  }
  return best;
}

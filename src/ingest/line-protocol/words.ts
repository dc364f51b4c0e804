// Text is compared eight bytes at a time, as doubles: the widest load that JavaScript has.
// Doubles are equal exactly when their bytes are, but for zeros and NaN. Those need a NUL, a DEL
// or the byte 0xff, which no key or timestamp has.
//
// A text's last word is its last eight bytes, and may overlap the one before. A text shorter than
// that has a word for each byte.

export function countWords(byteLength: number): number {
  return byteLength < 8 ? byteLength : (byteLength + 7) >> 3;
}

/** Copies the text into `words` from `word` on. Returns the index after its last word. */
export function copyWords(
  words: Float64Array,
  word: number,
  view: DataView,
  start: number,
  end: number,
): number {
  if (end - start < 8) {
    for (let at = start; at < end; at++) words[word++] = view.getUint8(at);
    return word;
  }
  for (let at = start; at < end - 8; at += 8) words[word++] = view.getFloat64(at, true);
  words[word] = view.getFloat64(end - 8, true);
  return word + 1;
}

/** Whether the text is the one of the same length that was copied to `word`. */
export function equalsWords(
  words: Float64Array,
  word: number,
  view: DataView,
  start: number,
  end: number,
): boolean {
  if (end - start < 8) {
    for (let at = start; at < end; at++) if (words[word++] !== view.getUint8(at)) return false;
    return true;
  }
  for (let at = start; at < end - 8; at += 8) {
    if (words[word++] !== view.getFloat64(at, true)) return false;
  }
  return words[word] === view.getFloat64(end - 8, true);
}

import { normalizeName } from '../paths/path.js';

const SLOT_COUNT = 4096;
const MAX_CACHED_BYTES = 64;
const FIRST_PRINTABLE = 0x20;
const LAST_PRINTABLE = 0x7e;

/** Short names in ASCII, by their hash. A name replaces the one that had its slot. */
const recentNames = new Array<string>(SLOT_COUNT).fill('');

/**
 * Decodes and normalizes a name in UTF-8. New series mostly have the names of others. Finding such a
 * name costs less than decoding it, and the series then share one string.
 */
export function decodeName(bytes: Buffer, start: number, end: number): string {
  if (end - start > MAX_CACHED_BYTES) return decodePlainly(bytes, start, end);
  let hash = 0;
  for (let at = start; at < end; at++) {
    const byte = bytes[at]!;
    if (byte < FIRST_PRINTABLE || byte > LAST_PRINTABLE) return decodePlainly(bytes, start, end);
    hash = (Math.imul(hash, 31) + byte) | 0;
  }
  const slot = hash & (SLOT_COUNT - 1);
  const recent = recentNames[slot]!;
  let isSame = recent.length === end - start;
  for (let at = start; isSame && at < end; at++)
    isSame = recent.charCodeAt(at - start) === bytes[at];
  return isSame ? recent : (recentNames[slot] = bytes.toString('latin1', start, end));
}

function decodePlainly(bytes: Buffer, start: number, end: number): string {
  return normalizeName(bytes.toString('utf8', start, end));
}

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/**
 * Tells a text's encoding from its first bytes. No format read here allows a NUL, so one among the
 * first two bytes is half of an ASCII character in UTF-16 that was saved without its mark.
 */
export function detectEncoding(bytes: Uint8Array): Encoding {
  const { 0: first, 1: second } = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

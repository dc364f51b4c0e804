// Text is read eight bytes at a time, so seven bytes after any text must be readable.

export function byteAt(at: usize): u32 {
  return load<u8>(at);
}

/** The first one to eight bytes at `at`, filled up with zeros. */
export function partialWord(at: usize, length: usize): u64 {
  return load<u64>(at) & (u64.MAX_VALUE >> (64 - 8 * length));
}

/** `length` must not be 0. */
export function areEqual(first: usize, second: usize, length: usize): bool {
  for (; length > 8; length -= 8, first += 8, second += 8) {
    if (load<u64>(first) !== load<u64>(second)) return false;
  }
  return partialWord(first, length) === partialWord(second, length);
}

/** The next space, line feed or other byte below `!`. */
export function skipPrintable(at: usize): usize {
  while (true) {
    const word = load<u64>(at);
    const marks = (word - everyByte(0x21)) & ~word & everyByte(0x80);
    if (marks !== 0) return at + bytesBefore(marks);
    at += 8;
  }
}

/** The next `byte`, which must be there. */
export function findByte(at: usize, byte: u32): usize {
  while (true) {
    const word = load<u64>(at) ^ everyByte(byte);
    const marks = (word - everyByte(1)) & ~word & everyByte(0x80);
    if (marks !== 0) return at + bytesBefore(marks);
    at += 8;
  }
}

export function everyByte(byte: u64): u64 {
  return (u64.MAX_VALUE / 0xff) * byte;
}

/** How many bytes of a word come before the first that is not zero. */
export function bytesBefore(marks: u64): usize {
  return usize(ctz<u64>(marks) >> 3);
}

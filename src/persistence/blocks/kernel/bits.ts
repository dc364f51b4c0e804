// A stream of bits as in `../coding/bits.ts`, but eight bytes at a time.

/** So many bits can be read or written in one step, wherever in a byte they start. */
export const MAX_STEP_BITS: u32 = 56;

/** As `MAX_STREAM_BYTES`, and room for a damaged group to run past the end before that is noticed. */
export const STREAM_BYTES: usize = 65 * 1024;
export const STREAM = heap.alloc(STREAM_BYTES);

/** In bits. */
export let position: u32 = 0;
/** What a writer has put into the byte at `position` so far. */
let pending: u64 = 0;

export function startAt(bit: u32): void {
  position = bit;
  pending = 0;
}

/** `value` must fit `count` bits, which are at most `MAX_STEP_BITS`. */
export function put(value: u64, count: u32): void {
  const offset = position & 7;
  const word = pending | (value << offset);
  store<u64>(STREAM + (position >> 3), word);
  pending = word >> ((offset + count) & ~7);
  position += count;
}

/** Any number of up to 53 bits, after its length in six bits. */
export function putNumber(value: u64): void {
  put(bitLength(value), 6);
  put(value, bitLength(value));
}

/** The next `MAX_STEP_BITS` or more, without moving on. */
export function peek(): u64 {
  return load<u64>(STREAM + (position >> 3)) >> (position & 7);
}

export function skip(count: u32): void {
  position += count;
}

/** Only damage can ask for more than `MAX_STEP_BITS`. The result then means nothing. */
export function take(count: u32): u64 {
  const value = lowBits(peek(), count);
  position += count;
  return value;
}

export function takeNumber(): u64 {
  return take(u32(take(6)));
}

export function lowBits(value: u64, count: u32): u64 {
  return value & ((u64(1) << count) - 1);
}

export function bitLength(value: u64): u32 {
  return 64 - u32(clz<u64>(value));
}

/** Maps 0, -1, 1, -2 to 0, 1, 2, 3. */
export function zigzag(value: i64): u64 {
  return u64((value << 1) ^ (value >> 63));
}

export function unzigzag(code: u64): i64 {
  return i64(code >> 1) ^ -i64(code & 1);
}

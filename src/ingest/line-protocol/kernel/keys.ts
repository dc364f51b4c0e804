import { areEqual, partialWord } from './words';

/** A run of bytes under a parent key. The bytes follow it in memory. */
@unmanaged
export class Key {
  /** Keys are numbered from 0, in the order in which they were added. */
  number: i32;
  parent: i32;
  length: usize;
  /** The key that came after this one last time. */
  successor: Key | null;
}

@unmanaged
class Slot {
  hash: u32;
  key: Key | null;
}

const FIRST_SLOT_COUNT: u32 = 1024;

let keyCount: u32 = 0;
/** Open addressing, at most half full. Nothing is ever freed: the whole kernel is replaced. */
let slots: usize = newSlots(FIRST_SLOT_COUNT);
let slotCount: u32 = FIRST_SLOT_COUNT;
let previous: Key | null = null;
let seed: u64 = 0;

/** A random seed leaves no fixed set of keys that collides. It must come before the first key. */
export function setSeed(random: u32): void {
  seed = random;
}

/** The fast path: collectors repeat their order, so try what followed the last key before. */
export function guessKey(parent: i32, start: usize, stop: usize): Key | null {
  const last = previous;
  const key = last ? last.successor : null;
  if (!key || start + key.length > stop || !isSpelled(key, parent, start)) return null;
  return (previous = key);
}

/** The key that is exactly these bytes. */
export function findKey(parent: i32, start: usize, length: usize): Key | null {
  const hash = hashOf(parent, start, length);
  for (let probe = hash; slotAt(probe).key; probe++) {
    const slot = slotAt(probe);
    const key = slot.key!;
    if (slot.hash === hash && key.length === length && isSpelled(key, parent, start)) {
      return follow(key);
    }
  }
  return null;
}

/**
 * Brings the keys with these hashes into the processor's cache. In a short loop, it waits for many of
 * them at once. The sum means nothing, but without a use for it the loads would be left out.
 */
export function prefetchKeys(hashes: usize, count: usize): u32 {
  let sum: u32 = 0;
  for (let index: usize = 0; index < count; index++) {
    sum += slotAt(load<u32>(hashes + 4 * index)).hash;
  }
  for (let index: usize = 0; index < count; index++) {
    const key = slotAt(load<u32>(hashes + 4 * index)).key;
    if (key) sum += load<u8>(bytesOf(key) + key.length - 1);
  }
  return sum;
}

/** The key's number, or -1 if it is new and may not be added. */
export function learnKey(parent: i32, start: usize, length: usize, mayAdd: bool): i32 {
  const key = findKey(parent, start, length);
  if (key) return key.number;
  return mayAdd ? addKey(parent, start, length).number : -1;
}

/** The key must be new. Where the system has no more memory, this traps and adds nothing. */
function addKey(parent: i32, start: usize, length: usize): Key {
  if (keyCount * 2 >= slotCount) doubleSlots();
  const key = changetype<Key>(heap.alloc(offsetof<Key>() + length + 7));
  key.number = keyCount++;
  key.parent = parent;
  key.length = length;
  memory.copy(bytesOf(key), start, length);
  index(key, hashOf(parent, start, length));
  return follow(key);
}

function bytesOf(key: Key): usize {
  return changetype<usize>(key) + offsetof<Key>();
}

function isSpelled(key: Key, parent: i32, start: usize): bool {
  return key.parent === parent && areEqual(bytesOf(key), start, key.length);
}

function follow(key: Key): Key {
  const last = previous;
  if (last) last.successor = key;
  previous = key;
  return key;
}

/** Memory that has never been handed out is zero, and so empty. */
function newSlots(count: u32): usize {
  return heap.alloc(count * offsetof<Slot>());
}

function slotAt(probe: u32): Slot {
  return changetype<Slot>(slots + (probe & (slotCount - 1)) * offsetof<Slot>());
}

function doubleSlots(): void {
  const start = slots;
  const end = start + slotCount * offsetof<Slot>();
  slots = newSlots(2 * slotCount);
  slotCount *= 2;
  for (let at = start; at < end; at += offsetof<Slot>()) {
    const slot = changetype<Slot>(at);
    const key = slot.key;
    if (key) index(key, slot.hash);
  }
}

function index(key: Key, hash: u32): void {
  let probe = hash;
  while (slotAt(probe).key) probe++;
  const slot = slotAt(probe);
  slot.hash = hash;
  slot.key = key;
}

export function hashOf(parent: i32, at: usize, length: usize): u32 {
  let hash = mix(seed, parent);
  for (; length > 8; length -= 8, at += 8) hash = mix(hash, load<u64>(at));
  return u32(mix(mix(hash, partialWord(at, length)), seed));
}

function mix(hash: u64, word: u64): u64 {
  const product = (hash ^ word) * ((u64(0x9e3779b9) << 32) | 0x7f4a7c15);
  return product ^ (product >> 32);
}

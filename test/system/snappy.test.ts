import { expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { openBlock, SnappyUnpacker } from '../../src/system/snappy/unpacker.js';
import { seededRandom } from '../support/random.js';
import { pack, varint } from '../support/remote-write.js';
import { range } from '../support/store.js';

const unpacker = new SnappyUnpacker();
const unpack = (...chunks) => Buffer.from(finish(unpacker.unpack(openBlock(chunks))));

/** A block with elements of every kind, and the bytes that they stand for. */
function makeBlock(random) {
  const below = (count) => Math.floor(random() * count);
  const little = (number, count) => range(count, (n) => (number >>> (8 * n)) & 0xff);
  const [packed, plain] = [[], []];
  for (let left = 1 + below(40); left > 0; left--) {
    const kind = plain.length === 0 ? 0 : below(4);
    if (kind === 0) {
      const bytes = range(1 + below(random() < 0.8 ? 60 : 256), () => below(256));
      const extra = bytes.length > 60 || random() < 0.2 ? 1 + below(4) : 0;
      packed.push((extra ? 59 + extra : bytes.length - 1) << 2, ...little(bytes.length - 1, extra));
      packed.push(...bytes);
      plain.push(...bytes);
      continue;
    }
    const distance = 1 + below(Math.min(plain.length, random() < 0.5 ? 20 : 2047));
    const length = kind === 1 ? 4 + below(8) : 1 + below(64);
    if (kind === 1) packed.push(((distance >> 8) << 5) | ((length - 4) << 2) | 1, distance & 0xff);
    else packed.push(((length - 1) << 2) | kind, ...little(distance, kind === 2 ? 2 : 4));
    for (let n = 0; n < length; n++) plain.push(plain.at(-distance));
  }
  return [Buffer.concat([varint(plain.length), Buffer.from(packed)]), Buffer.from(plain)];
}

it('unpacks every kind of element, however the body is cut into chunks', () => {
  const random = seededRandom();
  for (let run = 0; run < 300; run++) {
    const [packed, plain] = makeBlock(random);
    const cut = run % 2 ? 1 : Math.floor(random() * packed.length);
    expect(unpack(packed.subarray(0, cut), packed.subarray(cut)).equals(plain)).toBe(true);
  }
});

it('refuses every block that is cut off or goes on past its end', () => {
  const [packed] = makeBlock(seededRandom());
  for (let length = 0; length < packed.length; length++) {
    expect(() => unpack(packed.subarray(0, length))).toThrow(/not whole, valid Snappy/);
  }
  expect(() => unpack(packed, Buffer.from([0, 65]))).toThrow(/not whole, valid Snappy/);
});

it.each([
  ['a copy from before the start', [5, 0, 65, 0x01, 2]],
  ['a copy with no distance', [5, 0, 65, 0x01, 0]],
  ['a literal of 4 GiB', [1, 63 << 2, 0xff, 0xff, 0xff, 0xff, 65]],
  ['a length that so few bytes cannot reach', [...varint(2 ** 32 - 1), 0, 65]],
  ['a header without end', [0x80, 0x80, 0x80, 0x80, 0x80, 0]],
])('refuses %s', (_, bytes) => {
  expect(() => unpack(Buffer.from(bytes))).toThrow(/not whole, valid Snappy/);
});

it('pauses within a long literal', () => {
  const plain = Buffer.alloc(5_000_000, 'abcdefg');
  expect([...unpacker.unpack(openBlock([pack(plain)]))].length).toBeGreaterThan(4);
  expect(unpack(pack(plain)).equals(plain)).toBe(true);
});

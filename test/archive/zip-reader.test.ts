import { zipSync } from 'fflate';
import { expect, it } from 'vitest';
import { readZip } from '../../src/archive/zip-reader.js';
import { range, thrownBy } from '../support/store.js';

it('gives each entry once and in order, whether it is small or larger than a batch', () => {
  const sizes = [10, 3e6, 3e6, 5e6, 0, ...range(9, () => 7)];
  const files = sizes.map((size, n) => [`${n}.json`, Buffer.alloc(size, n)]);
  const zip = zipSync(Object.fromEntries([['folder/', Buffer.alloc(0)], ...files.toReversed()]));
  const found = [...readZip(zip)].map(({ name, unpack }, n) => [
    name,
    files[n][1].equals(unpack()),
  ]);
  expect(found).toEqual(files.map(([name]) => [name, true]));
});

it('keeps the entries beside a damaged one', () => {
  const zip = Buffer.from(zipSync({ a: Buffer.alloc(99, 1), b: Buffer.alloc(99, 2) }));
  // The first entry's data starts after its header and its name. No block has the type 3.
  zip[31] = 0b111;
  const [a, b] = readZip(zip);
  expect([thrownBy(a.unpack).message, b.unpack()[98]]).toEqual(['invalid block type', 2]);
});

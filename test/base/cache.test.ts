import { expect, it } from 'vitest';
import { Cache } from '../../src/base/cache.js';

const keysOf = (cache) => cache.list().map(([key]) => key);

it('gives up the oldest entry that has not been used', () => {
  const cache = new Cache(4000);
  for (const key of 'abc') cache.set(key, key, 1000);
  cache.get('a');
  cache.set('d', 'd', 1000);
  expect(keysOf(cache).sort()).toEqual(['a', 'c', 'd']);
  for (const key of 'acd') cache.get(key);
  cache.set('e', 'e', 3000);
  expect(keysOf(cache)).toEqual(['e']);
  expect(cache.bytes).toBeLessThanOrEqual(4000);
});

it('keeps the others when an entry could never fit', () => {
  const cache = new Cache(4000);
  for (const key of 'ab') cache.set(key, key, 1000);
  cache.set('b', 'larger', 5000);
  expect(keysOf(cache)).toEqual(['a']);
});

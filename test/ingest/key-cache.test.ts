import { expect, it } from 'vitest';
import { KeyCache, NO_KEY } from '../../src/ingest/line-protocol/key-cache.js';
import { range } from '../support/store.js';

const bytesOf = (text) => [new DataView(new TextEncoder().encode(text).buffer), 0, text.length];

it('guesses a key only if every byte and the parent are the same, at any length', () => {
  for (const length of range(26, (n) => n + 1)) {
    const keys = new KeyCache({ seriesCount: 0 });
    const text = 'a'.repeat(length);
    const key = keys.set(7, ...bytesOf(text), 'string');
    keys.find(7, ...bytesOf(text));
    for (const at of range(length)) {
      const changed = `${text.slice(0, at)}b${text.slice(at + 1)}`;
      expect(keys.guess(7, ...bytesOf(changed))).toBe(NO_KEY);
    }
    expect(keys.guess(8, ...bytesOf(text))).toBe(NO_KEY);
    expect(keys.guess(7, ...bytesOf(text))).toBe(key);
  }
});

it('keeps what it has when full, and is stale once it has turned many keys away', () => {
  const keys = new KeyCache({ seriesCount: 0 });
  const long = (n) => bytesOf(`${n}`.padEnd(60_000, 'x'));
  const held = range(400, (n) => keys.set(0, ...long(n), 'string')).filter((key) => key !== NO_KEY);
  expect(keys.isStale).toBe(false);
  expect(held.length).toBeLessThan(400);
  expect(keys.find(0, ...long(0))).toBe(held[0]);

  const unwelcome = long('new');
  for (let n = 0; n < 8 * held.length; n++) keys.set(0, ...unwelcome, 'string');
  expect(keys.isStale).toBe(true);
});

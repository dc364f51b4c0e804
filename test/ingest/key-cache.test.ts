import { expect, it } from 'vitest';
import { Kernel } from '../../src/ingest/line-protocol/kernel.js';
import { KeyCache, NO_KEY } from '../../src/ingest/line-protocol/key-cache.js';
import { createStore, range, T0 } from '../support/store.js';

it('knows a key only if every byte and the parent are the same, at any length', () => {
  const keys = new KeyCache({ seriesCount: 0 }, new Kernel());
  const texts = range(26, (n) => 'a'.repeat(n + 1)).flatMap((text) => [
    text,
    ...range(text.length, (at) => `${text.slice(0, at)}b${text.slice(at + 1)}`),
  ]);
  const numbers = () =>
    [7, 8, 9].flatMap((parent) =>
      texts.map((text) => keys.set(parent, Buffer.from(text), 'string')),
    );
  expect(numbers()).toEqual(range(3 * texts.length));
  expect(numbers()).toEqual(range(3 * texts.length));
});

it('does not take a line for the expected one if a single byte differs', () => {
  for (const length of range(18, (n) => n + 1)) {
    const name = 'a'.repeat(length);
    for (const at of range(length)) {
      const { send, paths } = createStore();
      const other = `${name.slice(0, at)}b${name.slice(at + 1)}`;
      send([name, name, name, other].map((key) => `${key} value=1 ${T0}`).join('\n'));
      expect(paths()).toEqual([name, other]);
    }
  }
});

it('keeps what it has when full, and is stale once it has turned many keys away', () => {
  const keys = new KeyCache({ seriesCount: 0 }, new Kernel());
  const long = (n) => Buffer.from(`${n}`.padEnd(30_000, 'x'));
  const held = range(800, (n) => keys.set(0, long(n), 'string')).filter((key) => key !== NO_KEY);
  expect(keys.isStale).toBe(false);
  expect(held.length).toBeLessThan(800);
  expect(keys.set(0, long(0), 'string')).toBe(held[0]);

  const unwelcome = long('new');
  for (let n = 0; n < 8 * held.length; n++) keys.set(0, unwelcome, 'string');
  expect(keys.isStale).toBe(true);
});

it('has room for the series of other instances of a site', () => {
  const keys = new KeyCache({ seriesCount: 0, cachedSeriesCount: 100_000 }, new Kernel());
  for (let n = 0; n < 800; n++) keys.set(0, Buffer.from(`${n}`.padEnd(30_000, 'x')), 'string');
  expect(keys.size).toBe(800);
});

it('does not keep the keys of hosts that have come and gone', () => {
  const { send, store, writer } = createStore({ metrics: { m: { frequency: 10 } } });
  for (const lap of range(4)) {
    send(range(12_000, (n) => `m,host=h${lap}-${n} value=1 ${T0}`).join('\n'));
    expect(writer.knownKeyCount).toBe(12_001);
    for (const series of store.root.allSeries()) store.drop(series);
    writer.forgetDropped();
  }
});

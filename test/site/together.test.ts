import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { holdArrays, MemoryMeter } from '../../src/base/memory-meter.js';
import { drive, waitFor } from '../../src/base/work.js';
import { together } from '../../src/site/together.js';
import { range } from '../support/store.js';

it("overlaps so many waits, keeps the results' order, and counts for the caller's meter", async () => {
  const meter = new MemoryMeter();
  function* work(index) {
    holdArrays(1);
    for (let turn = index; turn < 10; turn++) yield* waitFor(setImmediate());
    holdArrays(-1);
    return index;
  }
  expect(await drive(meter.measure(together(range(10, work), 4)))).toEqual(range(10));
  expect(meter.peakBytes).toBe(4);
});

it('lets a short work fail while a long one runs, and ends that one', async () => {
  let hasEnded = false;
  function* endless() {
    try {
      for (;;) yield;
    } finally {
      hasEnded = true;
    }
  }
  function* failing() {
    yield;
    throw new Error('no');
  }
  await expect(drive(together([endless(), failing()]))).rejects.toThrow('no');
  expect(hasEnded).toBe(true);
});

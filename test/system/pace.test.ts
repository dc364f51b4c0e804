import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it, onTestFinished, vi } from 'vitest';
import { SLICE_MS } from '../../src/base/work.js';
import { Cancelled, noteConnection, Pacer } from '../../src/system/pace.js';
import { range } from '../support/store.js';

let nowMs = 0;

/** Starts tasks whose steps each take a millisecond of a clock that nothing else moves. */
function startTasks(count, stepCount) {
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => nowMs);
  onTestFinished(() => spy.mockRestore());
  const state = { isOver: false };
  function* work() {
    for (let step = 0; step < stepCount; step++) yield void nowMs++;
  }
  const all = Promise.all(range(count, () => new Pacer().run(work())));
  return { state, done: all.then(() => (state.isOver = true)) };
}

async function lengthsOfTurns(state, inEachTurn = () => undefined) {
  const lengths = [];
  while (!state.isOver) {
    const startMs = nowMs;
    inEachTurn();
    await nextTurn();
    lengths.push(nowMs - startMs);
  }
  return lengths;
}

it('fifty tasks share the slices of a turn', async () => {
  const { state } = startTasks(50, 40);
  expect(Math.max(...(await lengthsOfTurns(state)))).toBeLessThanOrEqual(2 * SLICE_MS);
});

it('a short task does not queue behind long ones', async () => {
  const { done } = startTasks(50, 100);
  for (let turn = 0; turn < 60; turn++) await nextTurn();
  const startMs = nowMs;
  await new Pacer().pause();
  expect(nowMs - startMs).toBeLessThanOrEqual(SLICE_MS);
  await done;
});

it('most turns are short while connections arrive, and tasks still end', async () => {
  const { state } = startTasks(2, 50);
  const lengths = await lengthsOfTurns(state, () => {
    noteConnection();
    nowMs++;
  });
  expect(lengths.filter((length) => length === 1).length).toBeGreaterThan(0.8 * lengths.length);
});

it('a task that is cancelled ends at its next pause', async () => {
  await expect(new Pacer(() => true).pause()).rejects.toThrow(Cancelled);
});

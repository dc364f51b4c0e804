import { expect, it } from 'vitest';
import { drive, finish, waitFor } from '../../src/base/work.js';

it('runs work that pauses and waits, and asks at each pause whether to hold it back', async () => {
  const events = [];
  function* work() {
    yield;
    events.push(yield* waitFor(Promise.resolve('disk')));
    yield;
    return 'done';
  }
  const result = await drive(work(), () => Promise.resolve(events.push('pause')));
  expect([result, events]).toEqual(['done', ['pause', 'disk', 'pause']]);
});

it("throws a failed promise into the work, be it the work's own or that of a pause", async () => {
  const caught = [];
  function* work() {
    try {
      yield Promise.reject(new Error('disk'));
    } catch ({ message }) {
      caught.push(message);
    }
    try {
      yield;
    } finally {
      yield Promise.resolve();
      caught.push('cleaned up');
    }
  }
  const cancel = () => Promise.reject(new Error('cancelled'));
  await expect(drive(work(), cancel)).rejects.toThrow('cancelled');
  expect(caught).toEqual(['disk', 'cleaned up']);
});

it('refuses to run work straight through if that waits', () => {
  expect(() => finish(waitFor(Promise.resolve()))).toThrow('must be synchronous');
});

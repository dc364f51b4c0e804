import { PassThrough } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { Intake } from '../../src/http/intake.js';
import { startApp } from '../support/app.js';
import { range } from '../support/store.js';
import { fakeTime, pass } from '../support/time.js';

const MB = 1e6;

/** Bodies of these sizes, arriving in turn at an intake with a budget of 3 MB. */
function arrive(...sizes) {
  fakeTime();
  const intake = new Intake(3 * MB);
  const bodies = sizes.map((bytes) => {
    const body = { share: intake.open(), source: new PassThrough().resume() };
    body.share.add(bytes, body.source);
    return body;
  });
  return { intake, bodies, paused: () => bodies.map(({ source }) => source.isPaused()) };
}

it('past the budget, large bodies wait for the oldest, and a small one never does', () => {
  const { intake, bodies, paused } = arrive(4 * MB, 2 * MB, 2 * MB, 50_000);
  expect(paused()).toEqual([false, true, true, false]);
  bodies[0].share.release();
  expect(paused()).toEqual([false, false, true, false]);
  for (const { share } of bodies.slice(1)) share.release();
  expect([paused()[2], intake.heldBytes]).toEqual([false, 0]);
});

it.each([
  ['a slow sender', false, [false, false, true]],
  ['a body that is being stored', true, [false, true, true]],
])('%s is waited for beyond a second: %s', (_, isComplete, expected) => {
  const { bodies, paused } = arrive(4 * MB, MB, MB);
  if (isComplete) bodies[0].share.complete();
  pass(1);
  expect(paused()).toEqual(expected);
});

it('bodies that are held back are all stored in the end, packed or not', async () => {
  const { post, store } = await startApp();
  const bodies = range(6, (n) => `#${'x'.repeat(9999)}\n`.repeat(1500) + `m${n} value=1`);
  const answers = await Promise.all(
    bodies.map((body, n) => post('/write', n % 2 ? gzipSync(body) : body)),
  );
  expect([answers.map(({ status }) => status), store.seriesCount]).toEqual([
    range(6, () => 204),
    6,
  ]);
});

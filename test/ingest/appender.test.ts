import { expect, it } from 'vitest';
import { Refusal } from '../../src/base/refusal.js';
import { finish } from '../../src/base/work.js';
import { Volatile } from '../../src/persistence/durability.js';
import { createStore, T0 } from '../support/store.js';

const NOW_MS = T0 * 1000;
const SAMPLE = { timeSec: T0, value: 1 };

/** An appender whose data folder records what is asked of it. */
function start(file = {}) {
  const parts = createStore(file, { nowMs: NOW_MS });
  const calls = [];
  const folder = Object.assign(new Volatile(), {
    isFailing: false,
    isBackedUp: false,
    wal: { flush: () => calls.push('flush') },
    check() {
      calls.push('check');
      if (folder.isFailing) throw new Error('the disk is full');
    },
    commit: () => void calls.push(`commit ${parts.store.counters.stored}`),
    inOneFrame(change) {
      change();
      calls.push(`frame ${parts.store.counters.stored}`);
    },
  });
  parts.appender.persistTo(folder, folder);
  return { ...parts, folder, calls };
}

const appendOne = (batch) => batch.append({ path: ['a'] }, SAMPLE, NOW_MS);

function* appendOneAsWork(batch) {
  yield;
  return appendOne(batch);
}

it('checks before a write, and commits after it', async () => {
  const { appender, calls } = start();
  await appender.write(appendOneAsWork);
  await appender.writeAtomically(appendOne);
  expect(calls).toEqual(['check', 'commit 1', 'check', 'frame 2', 'commit 2']);
});

it('changes nothing while the disk fails', async () => {
  const { appender, folder, paths } = start();
  folder.isFailing = true;
  await expect(appender.write(appendOneAsWork)).rejects.toThrow('the disk is full');
  await expect(appender.writeAtomically(appendOne)).rejects.toThrow('the disk is full');
  expect([appender.isWritable, paths()]).toEqual([false, []]);
});

it('takes best-effort samples while the disk fails, until too much is waiting', () => {
  const { appender, folder, calls } = start();
  folder.isFailing = true;
  appender.writeBestEffort(appendOne);
  folder.isBackedUp = true;
  appender.writeBestEffort(appendOne);
  expect([appender.counters.stored, calls]).toEqual([1, ['flush']]);
});

it('skips undeclared metrics and NaN alike in single samples and in whole series', () => {
  const { batch, appender, paths } = start({ metrics: { known: {} } });
  const nan = { timeSec: T0, value: NaN };
  expect(batch.append({ path: ['other'] }, nan, NOW_MS)).toBe('undeclared');
  expect(batch.append({ path: ['known'] }, nan, NOW_MS)).toBe('nan');
  batch.appendSeries({ path: ['other'] }, [SAMPLE, nan], NOW_MS);
  batch.appendSeries({ path: ['known'] }, [SAMPLE, nan], NOW_MS);
  batch.append({ path: ['own'], declaration: {} }, SAMPLE, NOW_MS);
  expect(appender.counters.skipped.toJSON()).toEqual({ undeclared: 3, nan: 2 });
  expect(paths()).toEqual(['known', 'own']);
});

it('goes on after a refused sample of a series, and returns the first refusal', () => {
  const { batch, appender } = start();
  const ahead = { timeSec: 2 * T0, value: 1 };
  const refusal = batch.appendSeries({ path: ['a'] }, [ahead, SAMPLE, ahead, SAMPLE], NOW_MS);
  expect(refusal).toBeInstanceOf(Refusal);
  expect([appender.counters.stored, appender.counters.refused.get('future')]).toEqual([2, 2]);
});

it('calls a reference stale once its series is deleted', () => {
  const { batch, appender } = start();
  const series = batch.append({ path: ['level', 'a'] }, SAMPLE, NOW_MS);
  expect(appender.isStale(series)).toBe(false);
  expect(finish(batch.delete([['level']], T0 + 60))).toBe(1);
  expect(appender.isStale(series)).toBe(true);
});

it("counts limits.future from a line's arrival, and not from its default time", () => {
  const { send } = start();
  const defaultTimeMs = NOW_MS - 365 * 86_400_000;
  expect(send(`a value=1 ${T0}`, { defaultTimeMs })).toMatchObject({ stored: 1, badLines: 0 });
});

import { Driver, type Work } from '../base/work.js';

const PAUSE = 'pause';

/**
 * Runs pieces of work in turns, so that their waits overlap, at most so many at a time. They run within the
 * caller's own steps, so its memory meter and its time-outs apply to them. The first error ends all.
 */
export function* together<T>(works: readonly Work<T>[], maxRunning = Infinity): Work<T[]> {
  if (works.length === 1) return [yield* works[0]!];
  const results = new Array<T>(works.length);
  const runnable: { readonly index: number; readonly driver: Driver<T> }[] = [];
  let [startedCount, endedCount] = [0, 0];
  let wake: ((value?: unknown) => void) | undefined;
  try {
    while (endedCount < works.length) {
      while (startedCount < Math.min(works.length, endedCount + maxRunning)) {
        runnable.push({ index: startedCount, driver: new Driver(works[startedCount++]!) });
      }
      const task = runnable.shift();
      if (task === undefined) {
        yield new Promise((resolve) => (wake = resolve));
        continue;
      }
      const step = task.driver.run(() => PAUSE);
      if (step.done) {
        results[task.index] = step.value;
        endedCount++;
      } else if (step.value instanceof Promise) {
        void task.driver.wait(step.value).then(() => {
          runnable.push(task);
          wake?.();
        });
      } else {
        runnable.push(task);
      }
      yield;
    }
    return results;
  } finally {
    for (const work of works) work.return(undefined as T);
  }
}

import { Pacer } from '../system/pace.js';

/**
 * `Work` that can also wait for the disk, by yielding the promise of a sync. On a blocking disk it
 * yields no promise, so the library can run the same code straight through.
 */
export type Task<T = void> = Generator<Promise<void> | undefined, T, undefined>;

/** A failed wait, and a cancellation, are thrown into the task where it stands. */
export async function runTask<T>(task: Task<T>, isCancelled?: () => boolean): Promise<T> {
  const pacer = new Pacer(isCancelled);
  for (let step = task.next(); ;) {
    if (step.done) return step.value;
    try {
      if (step.value) await step.value;
      else if (pacer.isDue) await pacer.pause();
    } catch (error) {
      step = task.throw(error);
      continue;
    }
    step = task.next();
  }
}

import { finish } from '../base/work.js';
import { Pacer } from '../system/pace.js';
import type { Disk } from './disk.js';

/**
 * `Work` that can also wait for the disk, by yielding the promise of a sync. On a blocking disk it
 * yields no promise, so the library can run the same code straight through.
 */
export type Task<T = void> = Generator<Promise<void> | undefined, T, undefined>;

/** On a blocking disk, the task is over when this returns. */
export function runOn({ isBlocking }: Disk, task: Task): Promise<void> | undefined {
  if (!isBlocking) return runTask(task);
  finish(task);
  return undefined;
}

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

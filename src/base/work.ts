/**
 * A computation that may take long, and yields wherever it can be paused. The library runs it to
 * its end at once; the service lets other requests in between (`system/pace.ts`).
 *
 * The store may change during a pause: series appear, rings move on, series are dropped.
 */
export type Work<T = void> = Generator<undefined, T, undefined>;

/** Well below the 50 ms that anything may hold the event loop, as several tasks share a turn. */
export const SLICE_MS = 5;

/** A result that is there already, for those who expect work. */
export function* ready<T>(result: T): Work<T> {
  yield;
  return result;
}

export function finish<T>(work: Iterator<unknown, T, undefined>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

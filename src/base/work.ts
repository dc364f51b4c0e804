/** What work yields: `undefined` where it can be paused, or a promise that it must wait for. */
export type Wait = Promise<unknown> | undefined;

/**
 * A computation that may take long, or wait for a disk or a network. The library runs it to its end
 * at once, as nothing in memory ever waits. The service lets other requests in at its pauses.
 *
 * The store may change during a pause: series appear, rings move on, series are dropped.
 */
export type Work<T = void> = Generator<Wait, T, undefined>;

/** Work that pauses and never waits. A generator of items can delegate to it, and `finish` can run it. */
export type MemoryWork<T = void> = Generator<undefined, T, undefined>;

/** Well below the 50 ms that anything may hold the event loop, as several tasks share a turn. */
export const SLICE_MS = 5;

/** The one loop that runs work. Most callers use it through `drive` or `finish`. */
export class Driver<T> {
  private failure: { readonly error: unknown } | undefined = undefined;

  constructor(private readonly work: Work<T>) {}

  /**
   * Runs the work until it ends, yields a promise, or comes to a pause at which `atPause` returns
   * something. The result has that promise, or what `atPause` returned.
   */
  run<Stop>(atPause: () => Stop | undefined): IteratorResult<Promise<unknown> | Stop, T> {
    const { work, failure } = this;
    this.failure = undefined;
    for (let step = failure ? work.throw(failure.error) : work.next(); ; step = work.next()) {
      if (step.done) return step;
      const stop = step.value ?? atPause();
      if (stop !== undefined) return { value: stop };
    }
  }

  /** Never rejects. If the promise fails, the next `run` throws its error into the work. */
  async wait(promise: Promise<unknown>): Promise<void> {
    try {
      await promise;
    } catch (error) {
      this.failure = { error };
    }
  }
}

/**
 * Runs work to its end. At each pause, `atPause` may return a promise that holds the work back, or
 * that fails and so cancels it.
 */
export async function drive<T>(work: Work<T>, atPause: () => Wait = never): Promise<T> {
  const driver = new Driver(work);
  for (;;) {
    const step = driver.run(atPause);
    if (step.done) return step.value;
    await driver.wait(step.value);
  }
}

/** Runs work that never waits straight through. */
export function finish<T>(work: Work<T>): T {
  const step = new Driver(work).run(never);
  if (step.done) return step.value;
  throw new Error('work that must be synchronous has waited for a promise');
}

/** Within work, `yield* waitFor(promise)` is what `await promise` is within an async function. */
export function* waitFor<T>(promise: Promise<T>): Work<T> {
  let result: T;
  yield promise.then((value) => (result = value));
  return result!;
}

/** A result that is there already, for those who expect work. */
export function* ready<T>(result: T): MemoryWork<T> {
  yield;
  return result;
}

/** The same work, with `enter` called before each of its steps, and `leave` after. */
export function withContext<T>(work: Work<T>, enter: () => unknown, leave: () => unknown): Work<T> {
  const step = (
    method: 'next' | 'throw' | 'return',
    argument?: unknown,
  ): IteratorResult<Wait, T> => {
    enter();
    try {
      return method === 'next' ? work.next() : work[method](argument as T);
    } finally {
      leave();
    }
  };
  const wrapped: Work<T> = {
    next: () => step('next'),
    throw: (error: unknown) => step('throw', error),
    return: (result) => step('return', result),
    [Symbol.iterator]: () => wrapped,
  };
  return wrapped;
}

function never(): undefined {
  return undefined;
}

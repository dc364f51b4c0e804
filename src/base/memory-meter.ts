// How a query tells whoever runs it what memory it needs. The service counts that against the budget
// of all requests. The library and alert rules use no meter, and these calls then have no effect.
import { withContext, type Work } from './work.js';

/** The meter of the work that is running at this moment. */
let current: MemoryMeter | undefined;

export class MemoryMeter {
  /** The most that was held at once. It never falls, so it also covers garbage and the last result. */
  peakBytes = 0;
  /** What is held on the JavaScript heap, whose size is capped. Typed arrays lie outside of it. */
  objectBytes = 0;
  private bytes = 0;

  /** The same work, of which this meter counts all that it holds. */
  measure<T>(work: Work<T>): Work<T> {
    return withContext(work, makeCurrent.bind(undefined, this), clearCurrent);
  }

  /** Returns a function that gives back all that is counted from now on. */
  checkpoint(): () => void {
    const { bytes, objectBytes } = this;
    return () => {
      this.bytes = bytes;
      this.objectBytes = objectBytes;
    };
  }

  add(bytes: number): void {
    this.bytes += bytes;
    if (this.bytes > this.peakBytes) this.peakBytes = this.bytes;
  }
}

function makeCurrent(meter: MemoryMeter): void {
  current = meter;
}

function clearCurrent(): void {
  current = undefined;
}

/** Counts typed arrays. Pause before making them, so that the query can be made to wait for room. */
export function holdArrays(bytes: number): void {
  current?.add(bytes);
}

export function releaseArrays(bytes: number): void {
  current?.add(-bytes);
}

/** Counts objects and strings, until the request ends or `releaseObjects` is called. */
export function holdObjects(bytes: number): void {
  if (current === undefined) return;
  current.add(bytes);
  current.objectBytes += bytes;
}

export function releaseObjects(bytes: number): void {
  holdObjects(-bytes);
}

/** For work that may be thrown away. The result gives back all that was counted meanwhile. */
export function checkpointMemory(): () => void {
  return current?.checkpoint() ?? (() => undefined);
}

/** Waits for room for so many bytes of typed arrays, and holds it while `work` runs. */
export function* withArrays<T>(bytes: number, work: Work<T>): Work<T> {
  holdArrays(bytes);
  yield;
  const result = yield* work;
  releaseArrays(bytes);
  return result;
}

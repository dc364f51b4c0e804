import { getHeapStatistics } from 'node:v8';
import { LimitError, limitMessage, type LimitKey, type Limits } from '../../base/limits.js';
import { MemoryMeter } from '../../base/memory-meter.js';
import type { Clock } from '../../base/time.js';
import { Driver, type Work } from '../../base/work.js';
import { Unreachable } from '../peers.js';

/** A call that needs more than either of these is large. */
const MAX_SMALL_BYTES = 1024 * 1024;
const MAX_SMALL_MS = 100;
const PAUSE = 'pause';

/**
 * Holds other instances' calls to the limits of a query. They have turns of their own, beside those
 * of HTTP: otherwise two instances could each use all of theirs to wait for the other.
 */
export class CallBudget {
  private largeCount = 0;
  private readonly waiting = new Set<() => void>();

  constructor(
    private readonly self: string,
    private readonly limits: Limits,
    private readonly clock: Clock,
    private readonly maxObjectBytes = getHeapStatistics().heap_size_limit / 3,
  ) {}

  *run<T>(work: Work<T>): Work<T> {
    const { limits, clock } = this;
    const meter = new MemoryMeter();
    const driver = new Driver(meter.measure(work));
    const startMs = clock();
    let isLarge = false;
    try {
      for (;;) {
        const step = driver.run(() => PAUSE);
        if (step.done) return step.value;
        yield step.value instanceof Promise ? driver.wait(step.value) : undefined;
        const busyMs = clock() - startMs;
        if (busyMs > limits['query-timeout'] * 1000) {
          throw this.busy('query-timeout', 'has taken too long');
        }
        if (meter.objectBytes > this.maxObjectBytes) {
          const problem = `the request would fill a third of the heap of ${this.self}; ask for less`;
          throw LimitError.of(limits, 'requests', problem);
        }
        if (isLarge || (meter.peakBytes <= MAX_SMALL_BYTES && busyMs <= MAX_SMALL_MS)) continue;
        yield* this.takeTurn();
        isLarge = true;
      }
    } finally {
      if (isLarge) this.passTurn();
      work.return(undefined as T);
    }
  }

  private *takeTurn(): Work {
    const { limits, waiting } = this;
    if (this.largeCount < limits['concurrent-queries']) {
      this.largeCount++;
      return;
    }
    if (waiting.size >= limits['queued-requests']) {
      throw this.busy('queued-requests', 'has too many large calls waiting');
    }
    yield new Promise<void>((resolve, reject) => {
      const timer = setTimeout(() => {
        waiting.delete(grant);
        reject(this.busy('queue-timeout', 'has kept the call waiting for too long'));
      }, limits['queue-timeout'] * 1000).unref();
      const grant = (): void => {
        waiting.delete(grant);
        clearTimeout(timer);
        resolve();
      };
      waiting.add(grant);
    });
  }

  private passTurn(): void {
    const [grant] = this.waiting;
    if (grant) grant();
    else this.largeCount--;
  }

  /** Another holder may have the time. */
  private busy(key: LimitKey, problem: string): Unreachable {
    return new Unreachable(limitMessage(this.limits, key, `${this.self} ${problem}`));
  }
}

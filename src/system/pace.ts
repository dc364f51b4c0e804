import { nextTick } from 'node:process';
import type { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { drive, SLICE_MS, type Work } from '../base/work.js';

/** Thrown into a task that nobody waits for any more. */
export class Cancelled extends Error {}

/** The longest that paused tasks are put off in favour of new connections. */
const MAX_DEFERRAL_MS = 100;
/** The slice for the tasks that those connections start. */
const BURST_SLICE_MS = 0.25;

type Resume = () => void;

/**
 * Divides each turn of the event loop into three slices that all tasks share, so that a turn takes
 * no longer with fifty tasks than with three. One slice is for tasks that events have just started,
 * one for tasks at their first pause, and one for the rest. A short task therefore never queues
 * behind long ones, and long ones always advance.
 */
class Turns {
  private readonly atFirstPause: Resume[] = [];
  private readonly atLaterPause: Resume[] = [];
  /** Undefined until a task asks for the time in this turn. */
  private sliceEndMs: number | undefined = undefined;
  private isScheduled = false;
  private lastRunMs = 0;
  /** Whether this turn has accepted a connection, and whether the last one did. */
  private hasAccepted = false;
  private hadAccepted = false;

  get isSliceOver(): boolean {
    const nowMs = performance.now();
    if (this.sliceEndMs !== undefined) return nowMs >= this.sliceEndMs;
    this.sliceEndMs = nowMs + (this.hadAccepted ? BURST_SLICE_MS : SLICE_MS);
    this.schedule();
    return false;
  }

  wait(isFirstPause: boolean): Promise<void> {
    this.schedule();
    const queue = isFirstPause ? this.atFirstPause : this.atLaterPause;
    return new Promise((resume) => queue.push(resume));
  }

  noteConnection(): void {
    this.hasAccepted = true;
    this.schedule();
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    void this.endTurn();
  }

  private async endTurn(): Promise<void> {
    await nextTurn();
    const { atFirstPause, atLaterPause } = this;
    // A task that pauses during this turn waits for the next.
    const [firstCount, laterCount] = [atFirstPause.length, atLaterPause.length];
    const isDeferred = this.hasAccepted && performance.now() - this.lastRunMs < MAX_DEFERRAL_MS;
    this.hadAccepted = this.hasAccepted;
    this.hasAccepted = false;
    if (!isDeferred && firstCount + laterCount > 0) {
      if (firstCount > 0) await this.runSlice(atFirstPause, firstCount);
      if (laterCount > 0) await this.runSlice(atLaterPause, laterCount);
      this.lastRunMs = performance.now();
    }
    this.sliceEndMs = undefined;
    this.isScheduled = false;
    if (atFirstPause.length + atLaterPause.length > 0) this.schedule();
  }

  private async runSlice(queue: Resume[], count: number): Promise<void> {
    this.sliceEndMs = performance.now() + SLICE_MS;
    do {
      queue.shift()!();
      // Node runs this tick after all pending promise jobs, so the task has by then ended or paused.
      await new Promise((resolve) => {
        nextTick(resolve);
      });
    } while (--count > 0 && !this.isSliceOver);
  }
}

const turns = new Turns();

/**
 * To be called for each new connection. libuv accepts only one in each turn, so the last of a burst
 * would wait for as many slices as there are connections before it. This keeps those turns short.
 */
export function noteConnection(): void {
  turns.noteConnection();
}

/**
 * Lets a task that has not started wait for a later slice, if this one is used up. Otherwise, each
 * request of a burst would run up to its first pause before the next connection is accepted.
 */
export function waitForSlice(): Promise<void> | undefined {
  return turns.isSliceOver ? turns.wait(true) : undefined;
}

/** Runs one long task in slices, between which the event loop serves everything else. */
export class Pacer {
  private hasPaused = false;

  constructor(private readonly isCancelled: () => boolean = () => false) {}

  /** Runs `work` to its end, and pauses it whenever the slice is used up. */
  run<T>(work: Work<T>): Promise<T> {
    return drive(work, () => (this.isDue ? this.pause() : undefined));
  }

  get isDue(): boolean {
    return turns.isSliceOver;
  }

  async pause(): Promise<void> {
    const isFirstPause = !this.hasPaused;
    this.hasPaused = true;
    await turns.wait(isFirstPause);
    if (this.isCancelled()) throw new Cancelled();
  }
}

/** Makes a flowing stream take turns with the other long tasks. */
export class StreamPacer {
  private readonly pacer = new Pacer();

  /** To be called after each chunk. */
  pauseIfDue(stream: Readable): void {
    if (!this.pacer.isDue) return;
    stream.pause();
    void this.pacer.pause().then(() => stream.resume());
  }
}

/** Runs work with a pacer of its own. */
export function runPaced<T>(work: Work<T>, isCancelled?: () => boolean): Promise<T> {
  return new Pacer(isCancelled).run(work);
}

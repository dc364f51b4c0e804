import type { Clock } from '../store/time.js';
import { SLICE_MS, type Work } from '../store/work.js';
import type { Watch } from './watch.js';

interface Group {
  readonly watches: Set<Watch>;
  readonly timer: ReturnType<typeof setInterval>;
}

/**
 * Evaluates rules when they are due. All of them share one slice of each turn of the event loop,
 * and take turns in it, so a rule over a whole cluster holds up neither requests nor other rules.
 */
export class Scheduler {
  /** The evaluations left out because the one before had not ended. */
  skippedCount = 0;
  /** By their interval. */
  private readonly groups = new Map<number, Group>();
  /** The evaluations under way, in the order of their next turns. */
  private readonly running = new Map<Watch, Work>();
  private nextSlice: ReturnType<typeof setTimeout> | undefined = undefined;

  constructor(private readonly clock: Clock) {}

  add(watch: Watch): void {
    const { everySec } = watch.rule;
    let group = this.groups.get(everySec);
    if (group === undefined) {
      const watches = new Set<Watch>();
      const timer = setInterval(this.begin.bind(this, watches), everySec * 1000);
      this.groups.set(everySec, (group = { watches, timer }));
    }
    group.watches.add(watch);
  }

  /** An evaluation under way is given up at its next pause. */
  remove(watch: Watch): void {
    const { everySec } = watch.rule;
    const group = this.groups.get(everySec);
    this.running.delete(watch);
    if (!group?.watches.delete(watch) || group.watches.size > 0) return;
    clearInterval(group.timer);
    this.groups.delete(everySec);
  }

  private begin(watches: ReadonlySet<Watch>): void {
    const nowMs = this.clock();
    for (const watch of watches) {
      if (this.running.has(watch)) this.skippedCount++;
      else this.running.set(watch, watch.evaluate(nowMs));
    }
    if (this.nextSlice === undefined) this.runSlice();
  }

  private runSlice(): void {
    const { running } = this;
    const endMs = performance.now() + SLICE_MS;
    this.nextSlice = undefined;
    for (const [watch, work] of running) {
      let isDone = false;
      while (!isDone && performance.now() < endMs) {
        isDone = work.next().done === true || !running.has(watch);
      }
      running.delete(watch);
      if (isDone) continue;
      running.set(watch, work);
      this.nextSlice = setTimeout(this.runSlice.bind(this), 0);
      return;
    }
  }
}

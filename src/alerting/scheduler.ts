import { Driver, SLICE_MS } from '../base/work.js';
import type { Querier } from '../query/querier.js';
import { Ticker, type Tick } from './ticker.js';
import type { Watch } from './watch.js';

interface Group {
  readonly watches: Set<Watch>;
  readonly timer: ReturnType<typeof setInterval>;
}

interface Evaluation {
  readonly driver: Driver<void>;
  /** Whether it is waiting for a disk or a network, and so needs no turn. */
  isWaiting: boolean;
}

interface Suspension {
  /** How many callers have yet to resume. */
  count: number;
  isDue: boolean;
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
  private readonly running = new Map<Watch, Evaluation>();
  private readonly suspended = new Map<Watch, Suspension>();
  private nextSlice: ReturnType<typeof setTimeout> | undefined = undefined;
  /** Made with the first rule, as the service's store has only then read its data folder. */
  private ticker: Ticker | undefined = undefined;

  constructor(private readonly querier: Querier) {}

  add(watch: Watch): void {
    const { everySec } = watch.rule;
    this.ticker ??= new Ticker(this.querier);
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
    this.suspended.delete(watch);
    if (!group?.watches.delete(watch) || group.watches.size > 0) return;
    clearInterval(group.timer);
    this.groups.delete(everySec);
  }

  /** The present time. There must have been a rule. */
  tick(): Tick {
    return this.ticker!.read();
  }

  /** Holds a rule's evaluations back until `resume`. One under way is then begun anew. */
  suspend(watch: Watch): void {
    const suspension = this.suspended.get(watch) ?? { count: 0, isDue: this.running.delete(watch) };
    suspension.count++;
    this.suspended.set(watch, suspension);
  }

  /** Evaluates the rule at once if it has missed its turn, or if `isDue`. */
  resume(watch: Watch, isDue: boolean): void {
    const suspension = this.suspended.get(watch);
    if (suspension === undefined) return;
    suspension.isDue ||= isDue;
    if (--suspension.count > 0) return;
    this.suspended.delete(watch);
    if (!suspension.isDue) return;
    this.running.set(watch, evaluationOf(watch, this.tick()));
    if (this.nextSlice === undefined) this.runSlice();
  }

  private begin(watches: ReadonlySet<Watch>): void {
    const tick = this.tick();
    for (const watch of watches) {
      const suspension = this.suspended.get(watch);
      if (suspension) suspension.isDue = true;
      else if (this.running.has(watch)) this.skippedCount++;
      else this.running.set(watch, evaluationOf(watch, tick));
    }
    if (this.nextSlice === undefined) this.runSlice();
  }

  private runSlice(): void {
    const { running } = this;
    const endMs = performance.now() + SLICE_MS;
    this.nextSlice = undefined;
    for (const [watch, evaluation] of running) {
      if (evaluation.isWaiting) continue;
      const mustStop = (): boolean => performance.now() >= endMs || !running.has(watch);
      const step = evaluation.driver.run(() => mustStop() || undefined);
      const isWanted = running.delete(watch);
      if (isWanted && !step.done) {
        running.set(watch, evaluation);
        if (step.value !== true) void this.waitFor(evaluation, step.value);
      }
      if (performance.now() < endMs) continue;
      if (running.size > 0) this.nextSlice = setTimeout(this.runSlice.bind(this), 0);
      return;
    }
  }

  private async waitFor(evaluation: Evaluation, promise: Promise<unknown>): Promise<void> {
    evaluation.isWaiting = true;
    await evaluation.driver.wait(promise);
    evaluation.isWaiting = false;
    if (this.nextSlice === undefined) this.runSlice();
  }
}

function evaluationOf(watch: Watch, tick: Tick): Evaluation {
  return { driver: new Driver(watch.evaluate(tick)), isWaiting: false };
}

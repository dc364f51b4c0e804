import { quote, RingtreeError } from '../base/errors.js';
import { parsePeriod } from '../base/time.js';
import type { Work } from '../base/work.js';
import { parsePath } from '../paths/path.js';
import type { Querier } from '../query/querier.js';
import type { Alert, AlertState } from './alert.js';
import type { SelectFreed } from './expected-series.js';
import type { Observer } from './observer.js';
import type { Rule } from './rule.js';
import { Scheduler } from './scheduler.js';
import { Watch, type WatchOptions } from './watch.js';

/** The rules that are being evaluated on some data. */
export class Monitor {
  private readonly byId = new Map<string, Watch>();
  private readonly scheduler: Scheduler;

  constructor(
    private readonly querier: Querier,
    private readonly observer: Observer,
    private readonly options: WatchOptions,
  ) {
    this.scheduler = new Scheduler(querier);
  }

  get watches(): ReadonlyMap<string, Watch> {
    return this.byId;
  }

  get skippedCount(): number {
    return this.scheduler.skippedCount;
  }

  /** The rules that have matched no series for a few minutes. */
  get unmatchedRules(): Rule[] {
    return [...this.byId.values()].filter(({ isUnmatched }) => isUnmatched).map(({ rule }) => rule);
  }

  *firing(): Generator<Alert, void, undefined> {
    for (const { alerts } of this.byId.values()) {
      for (const alert of alerts.values()) if (alert.state === 'firing') yield alert;
    }
  }

  count(state: AlertState): number {
    let count = 0;
    for (const { alerts } of this.byId.values()) {
      for (const alert of alerts.values()) if (alert.state === state) count++;
    }
    return count;
  }

  add(rule: Rule): Watch {
    if (this.byId.has(rule.id)) {
      const message = `a rule with the id ${quote(rule.id)} exists already; choose another id`;
      throw new RingtreeError('ERR_RULE_EXISTS', message);
    }
    const watch = new Watch(this.querier, rule, this.observer, this.options);
    this.byId.set(rule.id, watch);
    this.scheduler.add(watch);
    this.checkDeclaredStep(watch);
    return watch;
  }

  /** Stops a rule and returns it, with its alerts as they are. */
  remove(id: string): Watch | undefined {
    const watch = this.byId.get(id);
    if (watch) this.scheduler.remove(watch);
    this.byId.delete(id);
    return watch;
  }

  removeAll(): void {
    for (const id of this.byId.keys()) this.remove(id);
  }

  /** Lets `noValue` rules see the series that are there at a start, before any can expire. */
  *survey(): Work {
    for (const watch of this.byId.values()) yield* watch.survey(this.scheduler.tick());
  }

  /**
   * Runs a deletion of data, after which `noValue` rules stop waiting for the series that it covers.
   * They are not evaluated meanwhile, as they would take a deleted series for an expired one.
   */
  *freeing<T>(deletion: Work<T>, selectFreed: SelectFreed): Work<T> {
    const watches = [...this.byId.values()].filter(({ expected }) => expected);
    const changed = new Set<Watch>();
    for (const watch of watches) this.scheduler.suspend(watch);
    try {
      const result = yield* deletion;
      // A reload may have replaced some of the rules meanwhile.
      for (const watch of this.byId.values()) {
        if (yield* watch.release(selectFreed)) changed.add(watch);
      }
      return result;
    } finally {
      for (const watch of watches) this.scheduler.resume(watch, changed.has(watch));
    }
  }

  /** A declared frequency is known before any series is. */
  private checkDeclaredStep(watch: Watch): void {
    const { path, period } = watch.rule;
    const { declaredStepSec } = this.querier.describeMetric(parsePath(path).at(-1)!);
    if (declaredStepSec === undefined || period === undefined) return;
    const { start, end } = parsePeriod(period, Math.floor(this.querier.clock() / 1000));
    if (end - start < declaredStepSec) watch.warnOfStep(path, declaredStepSec);
  }
}

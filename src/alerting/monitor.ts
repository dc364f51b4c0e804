import type { CompileRegex } from '../query/expressions/definition.js';
import { quote, RingtreeError } from '../store/errors.js';
import type { Store } from '../store/store.js';
import { parsePeriod } from '../store/time.js';
import { parsePath } from '../store/tree/path.js';
import type { Alert, AlertState } from './alert.js';
import type { Rule } from './rule.js';
import { Scheduler } from './scheduler.js';
import { Watch, type Observer } from './watch.js';

/** The rules that are being evaluated on a store. */
export class Monitor {
  private readonly byId = new Map<string, Watch>();
  private readonly scheduler: Scheduler;

  constructor(
    private readonly store: Store,
    private readonly observer: Observer,
    /** Without it, a rule with a regular expression is refused. */
    private readonly compileRegex?: CompileRegex,
  ) {
    this.scheduler = new Scheduler(store.clock);
  }

  get watches(): ReadonlyMap<string, Watch> {
    return this.byId;
  }

  get skippedCount(): number {
    return this.scheduler.skippedCount;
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
    const watch = new Watch(this.store, rule, this.observer, this.compileRegex);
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

  /** A declared frequency is known before any series is. */
  private checkDeclaredStep(watch: Watch): void {
    const { path, period } = watch.rule;
    const scheme = this.store.catalog.declarations.get(parsePath(path).at(-1)!)?.scheme;
    if (scheme === undefined || period === undefined) return;
    const { start, end } = parsePeriod(period, Math.floor(this.store.clock() / 1000));
    if (end - start < scheme.stepSec) watch.warnOfStep(path, scheme.stepSec);
  }
}

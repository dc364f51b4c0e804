import type { Alert } from '../alerting/alert.js';
import { toMessage, type AlertMessage } from '../alerting/message.js';
import { Monitor } from '../alerting/monitor.js';
import type { Observer } from '../alerting/observer.js';
import { checkPeriod } from '../alerting/rule.js';
import { quote, RingtreeError } from '../base/errors.js';
import { StoreQuerier } from '../engine/store-querier.js';
import type { Querier } from '../query/querier.js';
import { AlertQuery } from './alert-query.js';
import { BasicCondition } from './basic-condition.js';
import type { Database } from './database.js';
import { stores } from './stores.js';
import { uniqueId } from './unique-id.js';

/** What it returns is not used, but for a promise that is rejected. */
export type AlertListener = (message: AlertMessage) => unknown;

export interface AlertingOptions {
  /** Hears of a listener that throws and of a rule that fails. By default, `console.error` does. */
  onError?: (error: unknown, id: string) => void;
}

/**
 * Watches a database's series, and tells listeners of those that leave their bounds.
 *
 * @example
 * const AT = new Alerting(DB);
 * AT.addListener((alert) => console.log(alert.status, alert.path, alert.value));
 * const query = new AlertQuery('5s', '1s', 'now-15s:now', 'avg');
 * AT.watch('house.*.heat', query, new BasicCondition('danger', 'isAbove', [90]), 'hot', {});
 */
export class Alerting {
  readonly #querier: Querier;
  readonly #monitor: Monitor;
  readonly #onError: NonNullable<AlertingOptions['onError']>;
  /** Replaced, never changed, so that a listener may add and remove listeners. */
  #listeners: readonly AlertListener[] = [];

  constructor(database: Database, options: AlertingOptions = {}) {
    this.#querier = new StoreQuerier(stores.get(database) ?? refuse(database, 'a Database'));
    this.#onError = options.onError ?? printError;
    const observer: Observer = {
      onAlert: this.#tell.bind(this),
      onFailure: (rule, error, isNew) => {
        if (isNew) this.#report(error, rule.id);
      },
    };
    // A series only goes with `schemeDestroy`, which is on purpose, and so ends its alerts.
    this.#monitor = new Monitor(this.#querier, observer, { seriesExpire: false });
  }

  addListener(listener: AlertListener): void {
    if (typeof listener !== 'function') refuse(listener, 'a function');
    this.#listeners = [...this.#listeners, listener];
  }

  removeListener(listener: AlertListener): void {
    this.#listeners = this.#listeners.filter((other) => other !== listener);
  }

  /**
   * Starts to evaluate a path or a pattern, of which each match is an alert of its own. Returns the
   * rule's id, which is made up if `id` is empty. Its timer keeps the program running.
   */
  watch(
    path: string,
    query: AlertQuery,
    condition: BasicCondition,
    id = '',
    additional: Record<string, unknown> = {},
  ): string {
    if (typeof path !== 'string') refuse(path, 'a path');
    if (!(query instanceof AlertQuery)) refuse(query, 'an AlertQuery');
    if (!(condition instanceof BasicCondition)) refuse(condition, 'a BasicCondition');
    if (typeof id !== 'string') refuse(id, 'a string for an id');
    const { everySec, intervalSec, period, func } = query;
    checkPeriod(
      period,
      intervalSec,
      this.#querier.limits,
      Math.floor(this.#querier.clock() / 1000),
    );

    id ||= uniqueId();
    const { recover, keepFiringForSec } = condition;
    const timing = { everySec, intervalSec, period, func, forSec: 0, keepFiringForSec };
    this.#monitor.add({ id, path, ...timing, condition: condition.condition, recover, additional });
    return id;
  }

  /** Forgets a rule and its alerts, with no further message. Returns whether there was one. */
  unwatch(id: string): boolean {
    return this.#monitor.remove(id) !== undefined;
  }

  /** Unwatches everything, so that the program can end. */
  stop(): void {
    this.#monitor.removeAll();
  }

  #tell(alert: Alert, nowSec: number): void {
    const report = (error: unknown): void => {
      this.#report(error, alert.rule.id);
    };
    for (const listener of this.#listeners) {
      try {
        const result = listener(toMessage(alert, nowSec));
        if (result instanceof Promise) result.catch(report);
      } catch (error) {
        report(error);
      }
    }
  }

  #report(error: unknown, id: string): void {
    try {
      this.#onError(error, id);
    } catch (thrown) {
      printError(thrown, id);
    }
  }
}

function printError(error: unknown, id: string): void {
  console.error('ringtree: alert rule %s:', quote(id), error);
}

function refuse(value: unknown, expected: string): never {
  throw new RingtreeError(
    'ERR_INVALID_ARGUMENT',
    `expected ${expected}, but found ${quote(value)}`,
  );
}

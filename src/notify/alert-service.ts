import type { Alert } from '../alerting/alert.js';
import { History } from '../alerting/history.js';
import { statusOf } from '../alerting/message.js';
import { Monitor } from '../alerting/monitor.js';
import type { Rule } from '../alerting/rule.js';
import type { Observer } from '../alerting/watch.js';
import type { Notes } from '../persistence/durability.js';
import type { Store } from '../store/store.js';
import { formatDuration } from '../store/time.js';
import { causeOf, type Logger } from '../system/log.js';
import { Pacer } from '../system/pace.js';
import { compileRegex } from '../system/regex.js';
import { AlertNotes } from './alert-notes.js';
import { Notifier } from './notifier.js';
import type { ReceiverSettings } from './receiver.js';

export interface AlertSettings {
  readonly rules: readonly Rule[];
  readonly receivers: readonly ReceiverSettings[];
}

/** The service's rules, joined to its history, its receivers and its log. */
export class AlertService {
  readonly monitor: Monitor;
  readonly history: History;
  readonly notifier: Notifier;
  /** The evaluations that failed for one series or more. */
  failureCount = 0;
  private notes: AlertNotes | undefined = undefined;
  private isStopped = false;
  private changing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly store: Store,
    private readonly log: Logger,
  ) {
    const { limits, clock } = store;
    this.history = new History(limits['alert-history'], (alert) => this.notes?.remove(alert));
    const observer: Observer = {
      onAlert: this.onAlert.bind(this),
      onPending: (alert, isGone) => this.notes?.[isGone ? 'remove' : 'save'](alert),
      onFailure: ({ id }, error, isNew) => {
        this.failureCount++;
        if (isNew) log.error({ rule: id, ...causeOf(error) }, 'an alert rule failed');
      },
      onShortPeriod({ id, period }, path, stepSec) {
        log.warn(
          { rule: id, period, path, step: formatDuration(stepSec) },
          "an alert rule's period is shorter than its series' step, so it will often find no " +
            'value; lengthen the period, or leave it out',
        );
      },
    };
    this.monitor = new Monitor(store, observer, compileRegex);
    const firing = this.monitor.firing.bind(this.monitor);
    this.notifier = new Notifier({ capacity: limits['notify-queue'], clock, log, firing });
  }

  /** Goes on from the alerts that a data folder has, as if its rules had just been reloaded. */
  start({ rules, receivers }: AlertSettings, folder?: Notes): Promise<void> {
    return this.inTurn(async () => {
      this.notes = folder && new AlertNotes(folder);
      const stored = this.notes ? await new Pacer().run(this.notes.load()) : [];
      this.history.restore(stored);
      for (const alert of stored.filter(({ state }) => state !== 'ok')) {
        const { monitor } = this;
        const watch = monitor.watches.get(alert.rule.id) ?? monitor.add(alert.rule);
        // After damage, an earlier episode can be without its end.
        if (watch.alerts.has(alert.path))
          watch.end(watch.alerts.get(alert.path)!, null, alert.sinceMs);
        watch.alerts.set(alert.path, alert);
      }
      await this.notifier.setReceivers(receivers);
      await this.setRules(rules);
    });
  }

  /** Rules that stay as they are keep their alerts. The alerts of all others end. */
  apply({ rules, receivers }: AlertSettings): Promise<void> {
    return this.inTurn(async () => {
      if (this.isStopped) return;
      // First the rules, so that those who heard of an alert hear of its end.
      await this.setRules(rules);
      await this.notifier.setReceivers(receivers);
    });
  }

  /** No alert ends, as nothing says that its trouble has. */
  stop(): Promise<void> {
    this.isStopped = true;
    return this.inTurn(async () => {
      this.monitor.removeAll();
      if (this.notes) await new Pacer().run(this.notes.saveAll());
      await this.notifier.setReceivers([]);
    });
  }

  private inTurn(change: () => Promise<void>): Promise<void> {
    return (this.changing = this.changing.then(change, change));
  }

  private async setRules(rules: readonly Rule[]): Promise<void> {
    const { monitor } = this;
    const wanted = new Map(rules.map((rule) => [rule.id, JSON.stringify(rule)]));
    const pacer = new Pacer();
    for (const [id, watch] of monitor.watches) {
      if (JSON.stringify(watch.rule) === wanted.get(id)) continue;
      monitor.remove(id);
      await pacer.run(watch.endAll(this.store.clock()));
    }
    for (const rule of rules) if (!monitor.watches.has(rule.id)) monitor.add(rule);
  }

  private onAlert(alert: Alert, nowSec: number): void {
    const status = statusOf(alert);
    if (status !== 'updated') this.history.record(alert);
    // Before anyone is told, so that a restart tells nobody twice.
    this.notes?.save(alert);
    if (status === 'updated') return;
    this.notifier.tell(alert, nowSec);
    const { rule, path, value } = alert;
    this.log.debug({ rule: rule.id, path, value }, status === 'ok' ? 'alert ended' : 'alert fired');
  }
}

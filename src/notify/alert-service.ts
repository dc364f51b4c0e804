import type { Alert, AlertState } from '../alerting/alert.js';
import type { SelectFreed } from '../alerting/expected-series.js';
import { History } from '../alerting/history.js';
import { statusOf } from '../alerting/message.js';
import { Monitor } from '../alerting/monitor.js';
import type { Observer } from '../alerting/observer.js';
import type { Rule } from '../alerting/rule.js';
import type { Watch, WatchOptions } from '../alerting/watch.js';
import { formatDuration, type Period } from '../base/time.js';
import { ready, type Work } from '../base/work.js';
import { Volatile, type MetadataLog } from '../persistence/durability.js';
import type { Querier } from '../query/querier.js';
import { causeOf, type Logger } from '../system/log.js';
import { Pacer } from '../system/pace.js';
import { compileRegex } from '../system/regex.js';
import { AlertNotes } from './alert-notes.js';
import type { ActiveAlerts, AlertEvent, Alerts, AlertSettings, AlertSummary } from './alerts.js';
import { Notifier } from './notifier.js';
import { RECEIVER_TYPES } from './receiver.js';
import { OUTCOMES, type Gate } from './sender.js';

/** For a service that is one of several which take turns. */
export interface AlertServiceOptions extends Pick<WatchOptions, 'downtimes' | 'findInReach'> {
  readonly gate?: Gate;
  /** Whether changes that no receiver hears of wait for `saveDeferred`. */
  readonly defersDetails?: boolean;
}

/** The service's rules, joined to its history, its receivers and its log. */
export class AlertService implements Alerts {
  readonly monitor: Monitor;
  readonly history: History;
  readonly notifier: Notifier;
  /** Is there once a start has been given a folder. */
  notes: AlertNotes | undefined = undefined;
  /** The evaluations that failed for one series or more. */
  private failureCount = 0;
  private outOfReachCount = 0;
  private metadata: MetadataLog = new Volatile();
  private isStopped = false;
  private changing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly querier: Querier,
    private readonly log: Logger,
    private readonly options: AlertServiceOptions = {},
  ) {
    const { downtimes, findInReach, gate } = options;
    const { limits, clock } = querier;
    this.history = new History(limits['alert-history'], (alert) => this.notes?.remove(alert));
    const observer: Observer = {
      onAlert: this.onAlert.bind(this),
      onQuietChange: (alert, isGone) => this.notes?.[isGone ? 'remove' : 'save'](alert),
      onFailure: ({ id }, error, isNew) => {
        this.failureCount++;
        if (isNew) log.error({ rule: id, ...causeOf(error) }, 'an alert rule failed');
      },
      onOutOfReach: ({ id }, error, isNew) => {
        this.outOfReachCount++;
        const message = "an alert rule's data is out of reach; the alerts on it stay as they are";
        if (isNew) log.warn({ rule: id, ...causeOf(error) }, message);
      },
      onBackInReach({ id }) {
        log.info({ rule: id }, "all of an alert rule's data is in reach again");
      },
      onShortPeriod({ id, period }, path, stepSec) {
        log.warn(
          { rule: id, period, path, step: formatDuration(stepSec) },
          "an alert rule's period is shorter than its series' step, so it will often find no " +
            'value; lengthen the period, or leave it out',
        );
      },
      onUnmatched({ id, path }, isUnmatched) {
        const fields = { rule: id, path };
        if (isUnmatched) log.warn(fields, 'an alert rule matches no series; check its path');
        else log.info(fields, 'an alert rule that matched no series has a match');
      },
    };
    this.monitor = new Monitor(querier, observer, {
      compileRegex,
      seriesExpire: true,
      downtimes,
      findInReach,
    });
    const firing = this.monitor.firing.bind(this.monitor);
    this.notifier = new Notifier({ capacity: limits['notify-queue'], clock, log, firing, gate });
  }

  /** Goes on from a data folder's alerts and queues, as if its rules had just been reloaded. */
  start({ rules, receivers }: AlertSettings, folder?: MetadataLog): Promise<void> {
    return this.inTurn(async () => {
      const { monitor, notifier } = this;
      if (folder) {
        this.metadata = folder;
        this.notes = new AlertNotes(folder, this.options.defersDetails);
        await notifier.open(folder);
      }
      await notifier.setReceivers(receivers);
      const stored = this.notes ? await new Pacer().run(this.notes.load()) : [];
      this.history.restore(stored);
      for (const alert of stored.filter(({ state }) => state !== 'ok')) {
        (monitor.watches.get(alert.rule.id) ?? monitor.add(alert.rule)).restore(alert);
      }
      await this.setRules(rules);
      notifier.start();
      await new Pacer().run(monitor.survey());
    });
  }

  apply({ rules, receivers }: AlertSettings): Promise<void> {
    return this.inTurn(async () => {
      if (this.isStopped) return;
      // First the rules, so that those who heard of an alert hear of its end.
      await this.setRules(rules);
      await this.notifier.setReceivers(receivers);
      this.notifier.start();
    });
  }

  stop(): Promise<void> {
    this.isStopped = true;
    return this.inTurn(async () => {
      this.monitor.removeAll();
      if (this.notes && !this.options.defersDetails) await new Pacer().run(this.notes.saveAll());
      await this.notifier.close();
    });
  }

  summarize(): AlertSummary {
    const { monitor, notifier } = this;
    const totals: Partial<Record<AlertEvent, number>> = {
      failed: this.failureCount,
      skipped: monitor.skippedCount,
      outOfReach: this.outOfReachCount,
      evicted: this.history.evictedCount,
    };
    for (const type of RECEIVER_TYPES) {
      for (const outcome of OUTCOMES) {
        totals[`${type}/${outcome}`] = notifier.outcomes[type].get(outcome);
      }
    }
    return {
      ruleCount: monitor.watches.size,
      unmatchedRules: monitor.unmatchedRules.map(({ id, path }) => ({ id, path })),
      queuedCount: notifier.queuedCount,
      totals,
    };
  }

  count(state: AlertState): number {
    return this.monitor.count(state);
  }

  listActive(): Work<ActiveAlerts> {
    return ready(new Map([...this.monitor.watches].map(([id, { alerts }]) => [id, alerts])));
  }

  findEpisodes(period: Period, nowSec: number, isWanted: (alert: Alert) => boolean): Work<Alert[]> {
    return this.history.overlapping(period, nowSec, isWanted);
  }

  freeing<T>(deletion: Work<T>, selectFreed: SelectFreed): Work<T> {
    return this.monitor.freeing(deletion, selectFreed);
  }

  private inTurn(change: () => Promise<void>): Promise<void> {
    return (this.changing = this.changing.then(change, change));
  }

  private async setRules(rules: readonly Rule[]): Promise<void> {
    const { monitor } = this;
    const wanted = new Map(rules.map((rule) => [rule.id, JSON.stringify(rule)]));
    const pacer = new Pacer();
    const removed: Watch[] = [];
    for (const [id, watch] of monitor.watches) {
      if (JSON.stringify(watch.rule) === wanted.get(id)) continue;
      removed.push(monitor.remove(id)!);
      await pacer.run(watch.endAll(this.querier.clock()));
    }
    for (const rule of rules) {
      if (monitor.watches.has(rule.id)) continue;
      const { expected } = monitor.add(rule);
      // A host that has expired is still dead when its rule gets another level or a new name.
      const former = removed.find((watch) => watch.expected && watch.rule.path === rule.path);
      if (expected && former) await pacer.run(expected.addAll(former.expected!));
    }
  }

  private onAlert(alert: Alert, nowSec: number): void {
    const status = statusOf(alert);
    if (status === 'updated') {
      this.notes?.save(alert);
      return;
    }
    // With only one of these kept, a crash would lose the notification or make it anew.
    this.metadata.inOneFrame(() => {
      this.history.record(alert);
      this.notes?.save(alert);
      this.notifier.tell(alert, nowSec);
    });
    const { rule, path, value } = alert;
    this.log.debug({ rule: rule.id, path, value }, status === 'ok' ? 'alert ended' : 'alert fired');
  }
}

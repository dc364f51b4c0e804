import type { Alert, AlertState } from '../alerting/alert.js';
import type { SelectFreed } from '../alerting/expected-series.js';
import type { Rule } from '../alerting/rule.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { ReceiverSettings, ReceiverType } from './receiver.js';
import type { Outcome } from './sender.js';

export interface AlertSettings {
  readonly rules: readonly Rule[];
  readonly receivers: readonly ReceiverSettings[];
}

/** What became of evaluations, of episodes, and of the notifications for each type of receiver. */
export type AlertEvent =
  'failed' | 'skipped' | 'outOfReach' | 'evicted' | `${ReceiverType}/${Outcome}`;

export interface AlertSummary {
  readonly ruleCount: number;
  /** The rules that have matched no series for a few minutes. */
  readonly unmatchedRules: readonly Pick<Rule, 'id' | 'path'>[];
  /** The notifications that are waiting or being sent. */
  readonly queuedCount: number;
  readonly totals: Readonly<Partial<Record<AlertEvent, number>>>;
}

/** By the rule's id, and then by path. */
export type ActiveAlerts = ReadonlyMap<string, ReadonlyMap<string, Alert>>;

/** All that routes and metrics know of alerts, wherever the rules are evaluated. */
export interface Alerts {
  summarize(): AlertSummary;
  count(state: Exclude<AlertState, 'ok'>): number;
  /** The alerts that are pending or firing. */
  listActive(): Work<ActiveAlerts>;
  /** The wanted episodes that overlap the period, the oldest first. */
  findEpisodes(period: Period, nowSec: number, isWanted: (alert: Alert) => boolean): Work<Alert[]>;
  /** Runs a deletion, after which `noValue` rules stop waiting for the series that it covers. */
  freeing<T>(deletion: Work<T>, selectFreed: SelectFreed): Work<T>;
  /** Rules that stay as they are keep their alerts. The alerts of all others end. */
  apply(settings: AlertSettings): Promise<void>;
  /** No alert ends, as nothing says that its trouble has. */
  stop(): Promise<void>;
}

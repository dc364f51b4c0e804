import type { Alert } from './alert.js';
import { areasOf, type Area, type Condition } from './condition.js';

export type AlertStatus = 'created' | 'updated' | 'ok';

/** VRackDB's message, with `thresholds`, `path` and `noData` added. Times are in seconds. */
export interface AlertMessage {
  /** The rule's. */
  id: string;
  value: number | null;
  status: AlertStatus;
  /** The evaluations since it fired; 0 with `ok`. */
  count: number;
  timestamp: number;
  created: number;
  condition: Condition;
  areas: Area[];
  /** As VRackDB spells it. */
  threshholds: number[];
  thresholds: number[];
  additional: Record<string, unknown>;
  /** The series, where the rule's path may be a pattern. */
  path: string;
  /** Only while a threshold alert goes on firing without data. */
  noData?: true;
}

/** What has just happened to an alert that fires, or that has ended. */
export function statusOf({ state, count }: Alert): AlertStatus {
  if (state === 'ok') return 'ok';
  return count === 1 ? 'created' : 'updated';
}

export function toMessage(alert: Alert, nowSec: number): AlertMessage {
  const { id, condition, additional } = alert.rule;
  const status = statusOf(alert);
  return {
    id,
    value: alert.value,
    status,
    count: status === 'ok' ? 0 : alert.count,
    timestamp: nowSec,
    created: alert.sinceSec,
    condition,
    areas: areasOf(condition),
    threshholds: [...condition.params],
    thresholds: [...condition.params],
    additional,
    path: alert.path,
    ...(alert.hasNoData && { noData: true }),
  };
}

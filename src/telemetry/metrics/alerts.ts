import type { AlertService } from '../../notify/alert-service.js';
import { RECEIVER_TYPES } from '../../notify/receiver.js';
import { OUTCOMES } from '../../notify/sender.js';
import { labelled, plain, type Metric, type Reading } from './metric.js';

export function alertMetrics(alerts: AlertService): Metric[] {
  const { monitor, notifier, history } = alerts;
  return [
    labelled('alerts', 'Alerts by state.', ['state', ['pending', 'firing']], (state) =>
      monitor.count(state),
    ),
    plain('alert_rules', 'Rules in force.', () => monitor.watches.size),
    plain(
      'alert_rules_unmatched',
      'Rules that have matched no series for a few minutes.',
      () => monitor.unmatchedRules.length,
    ),
    plain(
      'alert_evaluations_failed_total',
      'Evaluations that failed for one series or more.',
      () => alerts.failureCount,
    ),
    plain(
      'alert_evaluations_skipped_total',
      'Evaluations left out because the one before had not ended.',
      () => monitor.skippedCount,
    ),
    plain(
      'alert_episodes_evicted_total',
      'Episodes that have left the history.',
      () => history.evictedCount,
    ),
    {
      name: 'notifications_total',
      help: 'Notifications by the type of their receiver and by what became of them.',
      labelNames: ['receiver', 'outcome'],
      read: () =>
        RECEIVER_TYPES.flatMap((receiver) =>
          OUTCOMES.map((outcome): Reading => {
            return [{ receiver, outcome }, notifier.outcomes[receiver].get(outcome)];
          }),
        ),
    },
    plain('notifications_queued', 'Notifications waiting.', () => notifier.queuedCount),
  ];
}

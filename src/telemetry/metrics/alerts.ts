import type { AlertEvent, Alerts } from '../../notify/alerts.js';
import { RECEIVER_TYPES } from '../../notify/receiver.js';
import { OUTCOMES } from '../../notify/sender.js';
import { labelled, plain, type Metric, type Reading } from './metric.js';

export function alertMetrics(alerts: Alerts): Metric[] {
  const total = (event: AlertEvent): number => alerts.summarize().totals[event] ?? 0;
  return [
    labelled('alerts', 'Alerts by state.', ['state', ['pending', 'firing']], (state) =>
      alerts.count(state),
    ),
    plain('alert_rules', 'Rules in force.', () => alerts.summarize().ruleCount),
    plain(
      'alert_rules_unmatched',
      'Rules that have matched no series for a few minutes.',
      () => alerts.summarize().unmatchedRules.length,
    ),
    plain('alert_evaluations_failed_total', 'Evaluations that failed for one series or more.', () =>
      total('failed'),
    ),
    plain(
      'alert_evaluations_skipped_total',
      'Evaluations left out because the one before had not ended.',
      () => total('skipped'),
    ),
    plain(
      'alert_evaluations_out_of_reach_total',
      "Evaluations that needed data which none of a site's instances could give.",
      () => total('outOfReach'),
    ),
    plain('alert_episodes_evicted_total', 'Episodes that have left the history.', () =>
      total('evicted'),
    ),
    {
      name: 'notifications_total',
      help: 'Notifications by the type of their receiver and by what became of them.',
      labelNames: ['receiver', 'outcome'],
      read: () =>
        RECEIVER_TYPES.flatMap((receiver) =>
          OUTCOMES.map((outcome): Reading => {
            return [{ receiver, outcome }, total(`${receiver}/${outcome}`)];
          }),
        ),
    },
    plain('notifications_queued', 'Notifications waiting.', () => alerts.summarize().queuedCount),
  ];
}

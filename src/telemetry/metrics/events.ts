import { IGNORE_REASONS } from '../../events/jobs.js';
import type { Timeline } from '../../events/timeline.js';
import { labelled, plain, type Metric } from './metric.js';

export function eventMetrics({ events, jobs }: Timeline): Metric[] {
  const states: [string, readonly ('running' | 'ended')[]] = ['state', ['running', 'ended']];
  return [
    plain('events', 'Events held.', () => events.size),
    plain('events_evicted_total', 'Events dropped for newer ones.', () => events.evictedCount),
    labelled('jobs', 'Jobs held.', states, (state) => jobs[state].size),
    labelled(
      'jobs_evicted_total',
      'Jobs dropped for newer ones.',
      states,
      (state) => jobs[state].evictedCount,
    ),
    labelled(
      'job_events_ignored_total',
      'Starts and stops of jobs that could not be used.',
      ['reason', IGNORE_REASONS],
      (reason) => jobs.ignored.get(reason),
    ),
  ];
}

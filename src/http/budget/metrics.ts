import { labelled, plain, type Metric } from '../../telemetry/metrics/metric.js';
import { LANE_NAMES, type Budget } from './budget.js';

export function budgetMetrics({ lanes, limits }: Budget): Metric[] {
  return [
    labelled(
      'request_memory_bytes',
      'Memory reserved by the requests under way.',
      ['lane', LANE_NAMES],
      (name) => lanes[name].bytes,
    ),
    plain('request_memory_limit_bytes', 'The budget of all requests.', () => limits.requests),
    labelled(
      'requests_queued',
      'Requests that wait for memory or for their turn.',
      ['lane', LANE_NAMES],
      (name) => lanes[name].waiters.size,
    ),
  ];
}

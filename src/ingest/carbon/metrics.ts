import { labelled, plain, type Metric } from '../../telemetry/metrics/metric.js';
import { CONNECTION_REFUSALS } from './ingester.js';
import type { CarbonReceiver } from './receiver.js';

export function carbonMetrics(receiver: CarbonReceiver): Metric[] {
  const { counts, refusedConnections } = receiver.ingester;
  const datagrams = receiver.datagrams?.counts;
  return [
    plain('carbon_connections', 'Senders connected.', () => receiver.connectionCount),
    labelled(
      'carbon_connections_refused_total',
      'Connections that were closed unread.',
      ['reason', CONNECTION_REFUSALS],
      (reason) => refusedConnections.get(reason),
    ),
    plain('carbon_lines_total', 'Lines read, without the blank ones.', () => counts.lines),
    plain('carbon_lines_refused_total', 'Lines refused.', () => counts.refused),
    ...(datagrams
      ? [
          plain('carbon_datagrams_total', 'Datagrams received.', () => datagrams.received),
          plain(
            'carbon_datagrams_dropped_total',
            'Datagrams dropped unread.',
            () => datagrams.dropped,
          ),
        ]
      : []),
  ];
}

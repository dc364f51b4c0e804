import { plain, type Metric } from '../../telemetry/metrics/metric.js';
import type { NatsIngester } from './ingester.js';
import type { NatsLink } from './link.js';

/** In a site, a server can have several links, which come and go. */
export function natsMetrics(links: ReadonlySet<NatsLink>, { counts }: NatsIngester): Metric[] {
  const byServer = (name: string, help: string, read: (own: NatsLink[]) => number): Metric => ({
    name,
    help,
    labelNames: ['server'],
    read: () =>
      [...new Set([...links].map((link) => link.name))].map((server) => [
        { server },
        read([...links].filter((link) => link.name === server)),
      ]),
  });
  return [
    byServer('nats_connected', '1 while connected, with no subscription refused.', (own) =>
      Number(own.every((link) => link.isHealthy)),
    ),
    byServer(
      'nats_subscriptions_failing',
      'Subscriptions that are not receiving, for whatever reason.',
      (own) => own.reduce((sum, { failingCount }) => sum + failingCount, 0),
    ),
    byServer(
      'nats_streams_reading',
      'Subscriptions that are reading from JetStream.',
      (own) => own.flatMap(({ readers }) => readers).filter(({ isReading }) => isReading).length,
    ),
    plain('nats_disconnects_total', 'Connections lost.', () => counts.disconnects),
    plain('nats_messages_total', 'Messages read.', () => counts.received),
    plain('nats_repeated_total', 'Redeliveries that were passed over.', () => counts.repeated),
    plain(
      'nats_stream_gaps_total',
      'Times that a stream had dropped messages that were, or may have been, still needed.',
      () => counts.gaps,
    ),
    plain(
      'nats_lost_messages_total',
      'Messages in those gaps that are known to have been needed.',
      () => counts.lost,
    ),
    plain(
      'nats_stream_resets_total',
      'Times that a stream was found made anew or set back.',
      () => counts.resets,
    ),
    plain('nats_slow_consumer_drops_total', 'Messages that found no room.', () => counts.dropped),
  ];
}

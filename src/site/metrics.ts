import { labelled, plain, type Metric } from '../telemetry/metrics/metric.js';
import type { Member } from './member.js';
import { ALL_PARTITIONS } from './partitions.js';
import { isSettled } from './placement/roster.js';

export function siteMetrics(member: Member): Metric[] {
  const {
    link,
    membership,
    holdings,
    place,
    publisher,
    caller,
    applier,
    receiver,
    lease,
    observer,
  } = member;
  const count = (isCounted: (partition: number) => boolean): number =>
    ALL_PARTITIONS.filter(isCounted).length;
  const isOwned = (partition: number): boolean =>
    membership.roster?.owners[partition]!.includes(membership.self.name) ?? false;
  const partitions = {
    held: () => count((one) => holdings.has(one)),
    incoming: () => count((one) => isOwned(one) && !holdings.has(one)),
    outgoing: () => count((one) => !isOwned(one) && holdings.has(one)),
  };
  const members = {
    up: () => observer.upCount,
    down: () => Math.max((membership.roster?.members.length ?? 0) - observer.upCount, 0),
  };
  return [
    plain('site_connected', "1 while it is connected to the site's NATS", () =>
      Number(link.session !== undefined),
    ),
    plain('site_leader', '1 while this instance evaluates the rules', () =>
      Number(lease.leader === membership.self.name),
    ),
    plain('site_settled', '1 while every partition is at its owners', () =>
      Number(membership.roster !== undefined && isSettled(membership.roster)),
    ),
    labelled(
      'site_members',
      'Members, by whether they answer',
      ['state', ['up', 'down']],
      (state) => members[state](),
    ),
    labelled(
      'site_partitions',
      'Partitions that it has whole, is still to get, and is to hand over',
      ['state', ['held', 'incoming', 'outgoing']],
      (state) => partitions[state](),
    ),
    plain('site_lag_entries', 'Entries of the log that it has not stored yet', () =>
      Math.max(observer.endPosition - place.position, 0),
    ),
    plain(
      'site_log_bytes',
      'The size of the log, which site.log-size limits',
      () => observer.logBytes,
    ),
    plain(
      'site_entries_published_total',
      'Entries that it has added to the log',
      () => publisher.counts.entries,
    ),
    plain('site_published_bytes_total', 'The bytes of those', () => publisher.counts.bytes),
    plain(
      'site_entries_refused_total',
      'Entries that NATS has not taken',
      () => publisher.counts.refused,
    ),
    plain(
      'site_entries_unreadable_total',
      'Entries that it has passed over as damaged',
      () => applier.unreadableCount,
    ),
    labelled(
      'site_call_bytes_total',
      'The bytes of its calls to other instances, and of their answers',
      ['direction', ['sent', 'received']],
      (direction) => caller.counts[`${direction}Bytes`],
    ),
    plain(
      'site_series_copied_total',
      'Series that it has copied from other instances',
      () => receiver.copiedSeriesCount,
    ),
  ];
}

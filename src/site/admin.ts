import { quote, RingtreeError } from '../base/errors.js';
import type { Logger } from '../system/log.js';
import type { Leadership } from './leadership.js';
import type { InstanceOverview, SiteAdmin, SiteOverview } from './overview.js';
import { ALL_PARTITIONS } from './partitions.js';
import { Unreachable, type Peers } from './peers.js';
import type { Membership } from './placement/membership.js';
import {
  abandon,
  isSettled,
  memberNamed,
  namesIn,
  stayingIn,
  withMember,
  type Member,
  type Roster,
} from './placement/roster.js';
import { survey } from './status.js';

export interface AdminParts {
  readonly siteName: string;
  readonly peers: Peers;
  readonly membership: Membership;
  readonly leadership: Leadership;
  readonly log: Logger;
}

/** Answers `/api/site`. */
export class Admin implements SiteAdmin {
  constructor(private readonly parts: AdminParts) {}

  async describe(): Promise<SiteOverview> {
    const { siteName, peers, membership, leadership } = this.parts;
    const roster = await membership.refresh().catch(() => membership.current());
    const statuses = await survey(peers, namesIn(roster));
    const newest = Math.max(...[...statuses.values()].map(({ newestPosition }) => newestPosition));
    const count = (isCounted: (owners: string[], holders: string[]) => boolean): number =>
      ALL_PARTITIONS.filter((at) => isCounted(roster.owners[at]!, roster.holders[at]!)).length;
    const describeMember = ({ name, isLeaving }: Member): InstanceOverview => {
      const status = statuses.get(name);
      return {
        name,
        isUp: status !== undefined,
        partitions: count((_, holders) => holders.includes(name)),
        incoming: count((owners, holders) => owners.includes(name) && !holders.includes(name)),
        outgoing: count((owners, holders) => !owners.includes(name) && holders.includes(name)),
        series: status?.seriesCount ?? null,
        lag: status ? newest - status.position : null,
        isLeader: name === leadership.leader,
        isLeaving,
      };
    };
    return {
      isSettled: isSettled(roster),
      name: siteName,
      instance: peers.self,
      replicas: roster.terms.replicas,
      unreachablePartitions: count((_, holders) => !holders.some((name) => statuses.has(name))),
      instances: roster.members.map(describeMember),
    };
  }

  async remove(instance: string, isForced: boolean): Promise<void> {
    const { peers, membership, log } = this.parts;
    if (isForced && (await survey(peers, [instance])).size > 0) {
      const message = `${quote(instance)} is up, and can hand its data over; remove it without force`;
      throw new RingtreeError('ERR_INVALID_ARGUMENT', message);
    }
    try {
      await membership.change((roster) => withLeaver(roster, instance, isForced));
    } catch (error) {
      if (error instanceof RingtreeError) throw error;
      throw new Unreachable(`NATS does not take the change (${(error as Error).message})`);
    }
    log.info({ instance, isForced }, 'a member is being removed on request');
  }
}

function withLeaver(roster: Roster, instance: string, isForced: boolean): Roster {
  const member = memberNamed(roster, instance);
  if (member === undefined) {
    const names = namesIn(roster).join(', ');
    throw new RingtreeError(
      'ERR_NOT_FOUND',
      `${quote(instance)} is not a member; the members are ${names}`,
    );
  }
  if (stayingIn(roster).every((name) => name === instance)) {
    const message = `${quote(instance)} is the last member; start another instance first`;
    throw new RingtreeError('ERR_INVALID_ARGUMENT', message);
  }
  const leaving = withMember(roster, { ...member, isLeaving: true });
  return isForced ? abandon(leaving, member) : leaving;
}

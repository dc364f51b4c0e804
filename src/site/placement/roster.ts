// The roster is the site's one shared document: its members, and where each partition is and belongs.
// These functions never change one, and return the next.
import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { ALL_PARTITIONS, PARTITION_COUNT, SHARED, type Partitions } from '../partitions.js';
import { NAME_PATTERN } from '../settings.js';
import { balance } from './balance.js';

const name = z.string().regex(NAME_PATTERN);

const termsShape = z.object({
  replicas: z.int().min(1),
  depth: z.int().min(1),
  schemes: z.record(z.string(), z.string()),
});

export const rosterShape = z.object({
  /** Tells this site from an earlier one of the same name. */
  id: z.string(),
  /** Rises with each change, even if NATS has lost the bucket in between. */
  generation: z.int(),
  /** What all members must agree on. */
  terms: termsShape,
  /** `folder` tells a member's data folder from any other that is started under its name. */
  members: z.array(
    z.object({
      name,
      folder: z.string(),
      isLeaving: z.boolean(),
      isDurable: z.boolean().optional(),
    }),
  ),
  /** By partition, the instances that should have it. */
  owners: z.array(z.array(name)).length(PARTITION_COUNT),
  /** By partition, `SHARED` included, the instances that have a whole copy. Each has at least one. */
  holders: z.array(z.array(name)).length(PARTITION_COUNT + 1),
  /** The folders whose data the site has given up. They may have the only copy of it. */
  abandoned: z.array(z.string()),
});

export type Roster = z.infer<typeof rosterShape>;
export type Terms = z.infer<typeof termsShape>;
export type Member = Roster['members'][number];

export const EVERYTHING: Partitions = [...ALL_PARTITIONS, SHARED];

export function found(first: Member, terms: Terms): Roster {
  const [owners, holders] = [ALL_PARTITIONS, EVERYTHING].map((all) => all.map(() => [first.name]));
  const placement = { owners: owners!, holders: holders! };
  return { id: randomUUID(), generation: 0, terms, members: [first], ...placement, abandoned: [] };
}

export function memberNamed({ members }: Roster, wanted: string): Member | undefined {
  return members.find((member) => member.name === wanted);
}

export function namesIn({ members }: Roster): string[] {
  return members.map((member) => member.name);
}

export function ownersOf(roster: Roster, partition: number): readonly string[] {
  return partition === SHARED ? stayingIn(roster) : roster.owners[partition]!;
}

export function heldBy({ holders }: Roster, instance: string): Partitions {
  return EVERYTHING.filter((partition) => holders[partition]!.includes(instance));
}

/** The partitions that no other instance has. */
export function heldOnlyBy(roster: Roster, instance: string): Partitions {
  return heldBy(roster, instance).filter((partition) => roster.holders[partition]!.length === 1);
}

/** Whether a partition is at its owners, and nowhere else. */
export function isInPlace(roster: Roster, partition: number): boolean {
  const [owners, holders] = [ownersOf(roster, partition), roster.holders[partition]!];
  return owners.length === holders.length && owners.every((owner) => holders.includes(owner));
}

export function isSettled(roster: Roster): boolean {
  return EVERYTHING.every((partition) => isInPlace(roster, partition));
}

/** Adds a member, or changes the one of the same name. */
export function withMember(roster: Roster, member: Member): Roster {
  const others = roster.members.filter((one) => one.name !== member.name);
  const members = [...others, member].sort((a, b) => (a.name < b.name ? -1 : 1));
  return rebalanced({ ...roster, members });
}

export function withTerms(roster: Roster, terms: Terms): Roster {
  return rebalanced({ ...roster, terms });
}

/**
 * Notes that an instance has these partitions whole, and is up to date. Where all owners now have a
 * partition, its other holders are let go. Only such an owner may decide that, as a holder that is
 * listed can be down and far behind.
 */
export function withHoldings(roster: Roster, instance: string, partitions: Partitions): Roster {
  const holders = [...roster.holders];
  for (const partition of partitions) {
    const owners = ownersOf(roster, partition);
    if (!owners.includes(instance)) continue;
    const all = [...new Set([...holders[partition]!, instance])];
    const isComplete = owners.every((owner) => all.includes(owner));
    holders[partition] = isComplete ? all.filter((one) => owners.includes(one)) : all;
  }
  return withoutLeavers({ ...roster, holders });
}

/** Notes that an instance no longer has these partitions. It stays the holder of any that has no other. */
export function withoutHoldings(roster: Roster, instance: string, partitions: Partitions): Roster {
  const holders = roster.holders.map((list, partition) =>
    list.length > 1 && partitions.includes(partition)
      ? list.filter((one) => one !== instance)
      : list,
  );
  return withoutLeavers({ ...roster, holders });
}

/** Takes a leaving member out at once. What only it has starts again, empty, at its first owner. */
export function abandon(roster: Roster, member: Member): Roster {
  const lost = heldOnlyBy(roster, member.name);
  const holders = roster.holders.map((list, partition) =>
    lost.includes(partition)
      ? [ownersOf(roster, partition)[0]!]
      : list.filter((one) => one !== member.name),
  );
  const abandoned = lost.length > 0 ? [...roster.abandoned, member.folder] : roster.abandoned;
  return withoutLeavers({ ...roster, holders, abandoned });
}

export function stayingIn({ members }: Roster): string[] {
  return members.filter(({ isLeaving }) => !isLeaving).map((member) => member.name);
}

function rebalanced(roster: Roster): Roster {
  const owners = balance(roster.owners, stayingIn(roster), roster.terms.replicas);
  return withoutLeavers({ ...roster, owners });
}

/** A member has left once it holds nothing. */
function withoutLeavers(roster: Roster): Roster {
  const stays = (member: Member): boolean =>
    !member.isLeaving || heldBy(roster, member.name).length > 0;
  return { ...roster, members: roster.members.filter(stays) };
}

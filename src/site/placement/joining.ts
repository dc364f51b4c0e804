// What a start does to the roster, and why it may be refused.
import { isDeepStrictEqual } from 'node:util';
import { RingtreeError } from '../../base/errors.js';
import type { Status } from '../status.js';
import {
  found,
  heldBy,
  heldOnlyBy,
  memberNamed,
  namesIn,
  withMember,
  withoutHoldings,
  withTerms,
  type Member,
  type Roster,
  type Terms,
} from './roster.js';

export interface Applicant {
  readonly self: Member;
  readonly terms: Terms;
  /** Whether its data folder has been a member before. */
  readonly hasJoined: boolean;
  readonly hasData: boolean;
  /** The status of each of these instances that is running, as far as it is another process. */
  readonly survey: (instances: readonly string[]) => Promise<ReadonlyMap<string, Status>>;
}

/** Throws `ERR_SITE` if the instance may not join. */
export async function withApplicant(
  roster: Roster | undefined,
  applicant: Applicant,
): Promise<Roster> {
  const { self, terms, hasJoined, hasData } = applicant;
  if (roster === undefined) return found(self, terms);
  if (!self.isDurable && roster.members.some(({ isDurable }) => isDurable)) {
    throw refusal(
      "the site's members keep their series on disk, and this instance would lose its share of " +
        'them; start it without --memory-only',
    );
  }
  const known = memberNamed(roster, self.name);
  const isMember = known?.folder === self.folder;
  const differences = differencesOf(roster.terms, terms);
  const names = namesIn(roster);
  const running = await applicant.survey(differences.length > 0 ? names : known ? [self.name] : []);
  if (running.has(self.name)) {
    throw refusal(
      `an instance named "${self.name}" is running already; give each its own site.instance`,
    );
  }
  if (differences.length > 0) {
    const isSameInstance = isMember || (known !== undefined && !self.isDurable);
    if (!isSameInstance || running.size > 0 || terms.depth !== roster.terms.depth)
      throw disagreement(differences);
    roster = withTerms(roster, terms);
  }
  if (isMember) return roster;
  if (hasData && !hasJoined) {
    throw refusal(
      "this data folder has data, which only a site's first member can bring along; start with an " +
        'empty folder, and write what "ringtree export" prints from this one to the site',
    );
  }
  if (known === undefined) return withMember(roster, self);
  if (self.isDurable && heldOnlyBy(roster, self.name).length > 0) {
    throw refusal(
      `the member "${self.name}" has another data folder, with the only copy of some series; start ` +
        `with that folder, or give those series up with "ringtree site remove ${self.name} --force"`,
    );
  }
  return withMember(withoutHoldings(roster, self.name, heldBy(roster, self.name)), self);
}

/** The keys in which an instance's configuration differs from the site's. */
export function differencesOf(site: Terms, own: Terms): string[] {
  if (isDeepStrictEqual(site, own)) return [];
  // A key that only one of two releases knows is no difference.
  const keys = Object.keys(own.schemes).filter((key) => key in site.schemes);
  return [
    ...keys.filter((key) => site.schemes[key] !== own.schemes[key]),
    ...(site.replicas === own.replicas ? [] : [`site.replicas (the site has ${site.replicas})`]),
    ...(site.depth === own.depth
      ? []
      : [`site.partition-depth (the site has ${site.depth}, for good)`]),
  ];
}

export function disagreement(differences: readonly string[]): RingtreeError {
  return refusal(
    `this instance's schemes and settings differ from the site's in ${differences.join(', ')}, so it ` +
      'does not join; to change them for the site, stop all members, and start them with the new ones',
  );
}

function refusal(message: string): RingtreeError {
  return new RingtreeError('ERR_SITE', message);
}

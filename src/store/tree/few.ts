// A set that mostly has a single member, which then needs no `Set` of its own.

export type Few<Member extends object> = Member | Set<Member> | undefined;

export function including<Member extends object>(few: Few<Member>, member: Member): Few<Member> {
  if (few === undefined) return member;
  return few instanceof Set ? few.add(member) : new Set([few, member]);
}

/** Returns nothing once the last member has gone. */
export function excluding<Member extends object>(few: Few<Member>, member: Member): Few<Member> {
  if (!(few instanceof Set)) return few === member ? undefined : few;
  few.delete(member);
  return few.size > 0 ? few : undefined;
}

export function sizeOf(few: Few<object>): number {
  return few instanceof Set ? few.size : Number(few !== undefined);
}

/** Members may come and go along the way. */
export function membersOf<Member extends object>(few: Few<Member>): Iterable<Member> {
  if (few instanceof Set) return few;
  return few === undefined ? [] : [few];
}

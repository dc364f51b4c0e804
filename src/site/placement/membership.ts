import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { JetStreamApiError } from '@nats-io/jetstream';
import { z } from 'zod';
import { RingtreeError } from '../../base/errors.js';
import type { MetadataLog } from '../../persistence/durability.js';
import type { Link } from '../nats/link.js';
import { Unreachable } from '../peers.js';
import { MEMBER_NOTE } from '../settings.js';
import { pack, unpack } from '../wire.js';
import { rosterShape, type Member, type Roster } from './roster.js';

const KEY = 'roster';
/** JetStream's codes for a value that is not at the revision that a change expects. */
const CONFLICTS = [10_071, 10_164];
const MAX_CONFLICTS = 20;

const noteShape = z.object({
  name: z.string(),
  folder: z.string(),
  roster: rosterShape.optional(),
});

/**
 * The roster in the site's bucket, which changes by compare-and-set. The data folder has a copy, for a
 * start while NATS is down, and to put the roster back if NATS has lost it.
 */
export class Membership {
  /** Is known once the data folder has been read. */
  self: Member = { name: '', folder: '', isLeaving: false };
  /** Why this instance may not be a member. */
  refusal: RingtreeError | undefined = undefined;
  /** The newest that this instance has seen. There is none until its data folder has joined. */
  roster: Roster | undefined = undefined;

  constructor(
    private readonly link: Link,
    private readonly metadata: MetadataLog,
  ) {}

  /** Without a name, the data folder keeps its own, or gets one. */
  load(name: string | undefined): void {
    const text = this.metadata.notes.get(MEMBER_NOTE);
    const note = text === undefined ? undefined : noteShape.parse(JSON.parse(text));
    if (note?.roster && name !== undefined && name !== note.name) {
      throw new RingtreeError(
        'ERR_SITE',
        `site.instance is "${name}", but this data folder has joined as "${note.name}"; ` +
          'keep that name, or start with an empty folder',
      );
    }
    const folder = note?.folder ?? randomUUID();
    const { isDurable } = this.metadata;
    this.self = {
      name: name ?? note?.name ?? folder.slice(0, 8),
      folder,
      isLeaving: false,
      isDurable,
    };
    this.roster = note?.roster;
    this.save();
  }

  /** Throws `Unreachable` before this instance has joined. */
  current(): Roster {
    if (this.refusal) throw new Unreachable(this.refusal.message);
    if (this.roster) return this.roster;
    throw new Unreachable('this instance has not joined its site yet');
  }

  async refresh(): Promise<Roster> {
    return this.change((roster) => roster);
  }

  /** As `update`, for an instance that has joined. */
  change(next: (roster: Roster) => Roster): Promise<Roster> {
    this.current();
    return this.update((roster) => next(roster!));
  }

  /** `next` is called again for as long as others come first. It gets nothing if there is no site yet. */
  async update(next: (roster: Roster | undefined) => Roster | Promise<Roster>): Promise<Roster> {
    for (let conflicts = 0; ; conflicts++) {
      const { bucket } = this.link.current();
      const entry = await bucket.get(KEY);
      const stored = entry?.operation === 'PUT' ? unpack(entry.value, rosterShape) : undefined;
      const base = this.newerOf(stored);
      // An instance that took this roster for its own would drop its series, as any that has left does.
      if (base?.abandoned.includes(this.self.folder)) throw removedByForce();
      const changed = await next(base);
      if (isDeepStrictEqual(changed, stored)) return this.remember(changed);
      const roster = { ...changed, generation: changed.generation + 1 };
      try {
        await bucket.put(KEY, pack(roster), { previousSeq: entry?.revision ?? 0 });
        return this.remember(roster);
      } catch (error) {
        if (!isConflict(error) || conflicts >= MAX_CONFLICTS) throw error;
      }
    }
  }

  private newerOf(stored: Roster | undefined): Roster | undefined {
    const { roster: own, link } = this;
    if (own === undefined || stored === undefined) return own ?? stored;
    if (own.id === stored.id) return own.generation > stored.generation ? own : stored;
    throw new RingtreeError(
      'ERR_SITE',
      `NATS has another site named "${link.names.site}" than the one that this data folder belongs to; ` +
        'check site.nats and site.name',
    );
  }

  private remember(roster: Roster): Roster {
    if (this.roster && this.roster.generation >= roster.generation) return this.roster;
    this.roster = roster;
    this.save();
    return roster;
  }

  private save(): void {
    const { self, roster } = this;
    this.metadata.setNote(MEMBER_NOTE, JSON.stringify({ ...self, roster }));
  }
}

function removedByForce(): RingtreeError {
  return new RingtreeError(
    'ERR_SITE',
    'this instance was removed by force, and its data folder may have the only copy of some series; ' +
      'save them with "ringtree export", and start with an empty folder',
  );
}

export function isConflict(error: unknown): boolean {
  return error instanceof JetStreamApiError && CONFLICTS.includes(error.code);
}

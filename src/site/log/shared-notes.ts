import type { Work } from '../../base/work.js';
import type { Metadata } from '../../persistence/durability.js';
import { BadMessage } from '../wire.js';
import type { Fragment } from './entry.js';

/** What the keys of the notes start with that every instance keeps alike, beside the timeline's. */
export const SHARED_PREFIX = 'site/shared/';
const TERM = `${SHARED_PREFIX}term/`;
const NOTE = `${SHARED_PREFIX}note/`;
const FRAGMENT = `${SHARED_PREFIX}fragment/`;
/** The fragments of an entry whose sender has died are removed after this time. */
const FRAGMENT_LIFETIME_NS = 3600e9;

type Listener = (key: string, text: string) => void;

/** One role's notes, without their prefix. */
export interface RoleNotes {
  readonly notes: Map<string, string>;
  readonly listeners: Listener[];
}

/** What the log has said of the roles, and the entries that it has only begun. */
export class SharedNotes {
  private readonly roles = new Map<string, RoleNotes>();
  private readonly fragmentKeys = new Set<string>();

  constructor(private readonly metadata: Metadata) {}

  *load(): Work {
    for (const [key, text] of this.metadata.notes) {
      if (key.startsWith(SHARED_PREFIX)) this.index(key, text);
      yield;
    }
  }

  of(role: string): RoleNotes {
    let own = this.roles.get(role);
    if (own === undefined) this.roles.set(role, (own = { notes: new Map(), listeners: [] }));
    return own;
  }

  termOf(role: string): string | undefined {
    return this.metadata.notes.get(TERM + role);
  }

  openTerm(role: string, term: string): void {
    this.set(TERM + role, term);
  }

  setRoleNote(role: string, key: string, text: string): void {
    this.set(`${NOTE}${role}/${key}`, text);
  }

  /** By its whole key. An empty text removes the note. */
  set(key: string, text: string): void {
    if ((this.metadata.notes.get(key) ?? '') === text) return;
    this.metadata.setNote(key, text);
    this.index(key, text);
  }

  keepFragment({ id, index, bytes }: Fragment, timeNs: string): void {
    const { notes } = this.metadata;
    for (const key of this.fragmentKeys) {
      if (Number(timeNs) - parseFloat(notes.get(key)!) > FRAGMENT_LIFETIME_NS) this.set(key, '');
    }
    this.set(`${FRAGMENT}${id}/${index}`, `${timeNs} ${Buffer.from(bytes).toString('base64')}`);
  }

  /** The whole entry, given its last fragment. Throws `BadMessage` if one is missing. */
  join(last: Fragment): Uint8Array {
    const earlier: Uint8Array[] = [];
    for (let index = 0; index < last.index; index++) {
      const text = this.metadata.notes.get(`${FRAGMENT}${last.id}/${index}`);
      if (text === undefined) throw new BadMessage('a fragment of it is missing');
      earlier.push(Buffer.from(text.slice(text.indexOf(' ') + 1), 'base64'));
    }
    return Buffer.concat([...earlier, last.bytes]);
  }

  forgetFragments({ id }: Fragment): void {
    for (const key of this.fragmentKeys) if (key.startsWith(`${FRAGMENT}${id}/`)) this.set(key, '');
  }

  private index(key: string, text: string): void {
    if (key.startsWith(FRAGMENT)) this.fragmentKeys[text === '' ? 'delete' : 'add'](key);
    if (!key.startsWith(NOTE)) return;
    const end = key.indexOf('/', NOTE.length);
    const { notes, listeners } = this.of(key.slice(NOTE.length, end));
    const own = key.slice(end + 1);
    if (text === '') notes.delete(own);
    else notes.set(own, text);
    for (const listen of listeners) listen(own, text);
  }
}

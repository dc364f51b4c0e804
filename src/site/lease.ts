import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { causeOf, type Logger } from '../system/log.js';
import { wait } from '../system/wait.js';
import type { Leadership, Term } from './leadership.js';
import type { Entry, Fence } from './log/entry.js';
import type { Place } from './log/place.js';
import type { Publisher } from './log/publisher.js';
import type { SharedNotes } from './log/shared-notes.js';
import type { Link } from './nats/link.js';
import { Unreachable, type Peers } from './peers.js';
import { isConflict } from './placement/membership.js';
import { LEASE_MS, ROUND_MS } from './timing.js';
import { pack, unpack } from './wire.js';

/** A leader stops this long before another may take over. */
const MARGIN_MS = 500;

const holderShape = z.object({ instance: z.string().optional() });

export interface LeaseParts {
  readonly peers: Pick<Peers, 'self'>;
  readonly link: Link;
  readonly publisher: Publisher;
  readonly place: Place;
  readonly shared: SharedNotes;
  /** Whether this instance is a member that is following the log, and has what is shared. */
  readonly isFit: () => boolean;
  readonly log: Logger;
}

export interface FencedTerm extends Term {
  /** As `setNotes`, with an entry that counts only if the notes do. Resolves with its position. */
  append(entry: Entry, notes: Fence['notes']): Promise<number>;
}

/**
 * Gives a role to one instance at a time. The lease is a key in the bucket, which its holder keeps
 * writing, and which another takes by compare-and-set once that has stopped. Clocks can mislead both, so
 * the log has the last word: an entry counts only if no later term was opened before it.
 */
export class Lease implements Leadership {
  leader: string | undefined = undefined;
  readonly notes: ReadonlyMap<string, string>;
  private readonly leaders: ((term: FencedTerm) => Promise<void>)[] = [];
  private readonly duties: ((ending: AbortSignal) => Promise<void>)[] = [];
  /** The key's revision, and since when this instance has seen it. */
  private seen = { revision: -1, sinceMs: 0 };

  constructor(
    private readonly role: string,
    private readonly parts: LeaseParts,
  ) {
    this.notes = parts.shared.of(role).notes;
  }

  private get key(): string {
    return `lease.${this.role}`;
  }

  onTerm(lead: (term: FencedTerm) => Promise<void>): void {
    this.leaders.push(lead);
  }

  /** For work that needs no fence, and must go on while the log takes no entry to open a term with. */
  whileHeld(duty: (ending: AbortSignal) => Promise<void>): void {
    this.duties.push(duty);
  }

  onNote(listen: (key: string, text: string) => void): void {
    this.parts.shared.of(this.role).listeners.push(listen);
  }

  /** Never rejects. */
  async run(stopping: AbortSignal): Promise<void> {
    while (!stopping.aborted) {
      try {
        const startMs = performance.now();
        const revision = await this.take();
        if (revision !== undefined) await this.hold(revision, startMs, stopping);
      } catch (error) {
        this.parts.log.debug({ role: this.role, reason: String(error) }, 'the lease was not taken');
      }
      await wait(ROUND_MS, stopping);
    }
  }

  private async take(): Promise<number | undefined> {
    const {
      peers: { self },
      link,
      isFit,
    } = this.parts;
    const { bucket } = link.current();
    const entry = await bucket.get(this.key);
    const revision = entry?.revision ?? 0;
    const holder =
      entry?.operation === 'PUT' ? unpack(entry.value, holderShape).instance : undefined;
    if (revision !== this.seen.revision) this.seen = { revision, sinceMs: performance.now() };
    const isFree = !holder || holder === self || performance.now() - this.seen.sinceMs > LEASE_MS;
    this.leader = isFree ? undefined : holder;
    if (!isFree || !isFit()) return undefined;
    return bucket.put(this.key, pack({ instance: self }), { previousSeq: revision });
  }

  private async hold(revision: number, startMs: number, stopping: AbortSignal): Promise<void> {
    const {
      peers: { self },
      link,
      isFit,
      log,
    } = this.parts;
    const ending = new AbortController();
    const end = (): void => {
      ending.abort();
    };
    const expireAfter = (fromMs: number): NodeJS.Timeout =>
      setTimeout(end, fromMs + LEASE_MS - MARGIN_MS - performance.now());
    let expiry = expireAfter(startMs);
    stopping.addEventListener('abort', end);
    const fail = (error: unknown): void => {
      if (!ending.signal.aborted)
        log.warn({ role: this.role, ...causeOf(error) }, 'a term has failed');
      end();
    };
    const tasks = [this.lead(ending), ...this.duties.map((duty) => duty(ending.signal))];
    const leading = Promise.all(tasks.map((task) => task.catch(fail)));
    while (
      await wait(LEASE_MS / 5, ending.signal).then(
        () => !ending.signal.aborted && !stopping.aborted,
      )
    ) {
      const renewalMs = performance.now();
      try {
        if (!isFit()) continue;
        revision = await link.current().bucket.update(this.key, pack({ instance: self }), revision);
        clearTimeout(expiry);
        expiry = expireAfter(renewalMs);
      } catch (error) {
        if (isConflict(error)) end();
      }
    }
    end();
    clearTimeout(expiry);
    stopping.removeEventListener('abort', end);
    this.leader = undefined;
    await leading;
    // The next leader then need not wait for the lease to run out.
    await link.current().bucket.update(this.key, pack({}), revision);
  }

  private async lead(ending: AbortController): Promise<void> {
    const { role } = this;
    const {
      peers: { self },
      publisher,
      place,
      shared,
      log,
    } = this.parts;
    const { signal } = ending;
    const term = randomUUID();
    const commit = async (entry: Entry): Promise<number> => {
      signal.throwIfAborted();
      const position = await publisher.publish(entry, signal);
      while (!(await place.reach(position, ROUND_MS))) signal.throwIfAborted();
      if (shared.termOf(role) === term) return position;
      ending.abort();
      throw new Unreachable('another instance has taken over');
    };
    await commit({ opensTerm: { role, term } });
    this.leader = self;
    log.info({ role }, 'this instance leads');
    let last: Promise<unknown> = Promise.resolve();
    const append: FencedTerm['append'] = (entry, notes) => {
      const next = last.then(() => commit({ ...entry, fence: { role, term, notes } }));
      last = next.catch(() => undefined);
      return next;
    };
    const setNotes: Term['setNotes'] = async (notes) => {
      await append({}, notes);
    };
    await Promise.all(this.leaders.map((lead) => lead({ signal, append, setNotes })));
  }
}

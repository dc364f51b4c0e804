import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Queue } from '../../base/queue.js';
import type { Work } from '../../base/work.js';
import type { Gate } from '../../notify/sender.js';
import type { MetadataLog } from '../../persistence/durability.js';
import { causeOf, type Logger } from '../../system/log.js';
import type { Term } from '../leadership.js';

/** A batch is closed once it has so many characters, so that no message holds up the site's log. */
const BATCH_LENGTH = 256 * 1024;
const RETRY_MS = 1000;

type Note = readonly [key: string, text: string];

/**
 * The site's notes, as its leader writes them. They are committed in batches and in their order, so
 * the next leader finds all frames up to some point, as a single server does after a crash.
 */
export class TermNotes implements MetadataLog, Gate {
  readonly isDurable = true;
  readonly signal: AbortSignal;
  /** With those that have not been committed yet. */
  readonly notes = new Map<string, string>();
  /** The frames to commit, and in between them those who wait for all frames before. */
  private readonly waiting = new Queue<Note[] | (() => void)>();
  private frame: Note[] | undefined = undefined;
  private isWriting = false;

  constructor(
    private readonly term: Term,
    private readonly log: Logger,
  ) {
    this.signal = term.signal;
  }

  /** Must be over before the first note is set. */
  *load(committed: ReadonlyMap<string, string>): Work {
    for (const [key, text] of committed) {
      this.notes.set(key, text);
      yield;
    }
  }

  setNote(key: string, text: string): void {
    if (text === (this.notes.get(key) ?? '')) return;
    if (text === '') this.notes.delete(key);
    else this.notes.set(key, text);
    if (this.frame) this.frame.push([key, text]);
    else this.enqueue([[key, text]]);
  }

  inOneFrame(change: () => void): void {
    const outer = this.frame;
    const frame = (this.frame = outer ?? []);
    try {
      change();
    } finally {
      this.frame = outer;
      if (!outer) this.enqueue(frame);
    }
  }

  /**
   * It goes through the log even with no note to commit, as a leader that was frozen learns only there
   * that it has been replaced. It also resolves once the term has ended, which `signal` then tells.
   */
  sync(): Promise<void> {
    return new Promise((resolve) => {
      this.enqueue(resolve);
    });
  }

  private enqueue(entry: Note[] | (() => void)): void {
    this.waiting.push(entry);
    if (!this.isWriting) void this.writeAll();
  }

  private async writeAll(): Promise<void> {
    this.isWriting = true;
    // An evaluation's slice ends first, so that its notes go together.
    await nextTurn();
    while (this.waiting.length > 0) {
      const { notes, waiters } = this.takeBatch();
      await this.commit(notes);
      for (const resolve of waiters) resolve();
    }
    this.isWriting = false;
  }

  private takeBatch(): { notes: Note[]; waiters: (() => void)[] } {
    const notes = new Map<string, string>();
    const waiters: (() => void)[] = [];
    for (let length = 0; length < BATCH_LENGTH && this.waiting.length > 0;) {
      const entry = this.waiting.shift()!;
      if (typeof entry === 'function') waiters.push(entry);
      for (const [key, text] of typeof entry === 'function' ? [] : entry) {
        notes.set(key, text);
        length += key.length + text.length;
      }
    }
    return { notes: [...notes], waiters };
  }

  /** No batch may be left out while the term lasts, as the later ones build on it. */
  private async commit(notes: readonly Note[]): Promise<void> {
    const hasEnded = (): boolean => this.signal.aborted;
    for (let isFirst = true; !hasEnded(); isFirst = false) {
      try {
        await this.term.setNotes(notes);
        return;
      } catch (error) {
        if (hasEnded()) return;
        if (isFirst) this.log.error(causeOf(error), 'alerts cannot be saved; trying again');
        await sleep(RETRY_MS);
      }
    }
  }
}

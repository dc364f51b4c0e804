import { drive } from '../../base/work.js';
import type { Batch, InputMetadata } from '../../ingest/appender.js';
import type { FencedTerm } from '../lease.js';
import { SiteAppender, type SiteAppenderParts } from './site-appender.js';
import { SiteBatch } from './site-batch.js';

/**
 * The appender of an input that one instance runs for the whole site. Its samples and its notes share
 * entries, which count only within the term, so the next instance goes on exactly where this one ended.
 * One entry is on its way while the next fills, and only `metadata.sync` waits for them.
 */
export class TermAppender extends SiteAppender {
  private readonly batch: SiteBatch;
  private readonly notes: Map<string, string>;
  private changedNotes = new Map<string, string>();
  /** Settles when the entry that is being filled is in the log. */
  private filling: Promise<void> | undefined = undefined;
  private newest: Promise<void> = Promise.resolve();

  constructor(
    parts: SiteAppenderParts,
    private readonly term: FencedTerm,
    notes: ReadonlyMap<string, string>,
  ) {
    super(parts);
    this.batch = new SiteBatch(parts);
    this.notes = new Map(notes);
  }

  override get metadata(): InputMetadata {
    return {
      isDurable: true,
      notes: this.notes,
      setNote: (key, text) => {
        if (text === '') this.notes.delete(key);
        else this.notes.set(key, text);
        this.changedNotes.set(key, text);
        this.schedule();
      },
      // An entry is never cut off within one turn of the event loop.
      inOneFrame: (change) => {
        change();
      },
      sync: () => this.newest,
    };
  }

  override writeAtomically = async (fill: (batch: Batch) => void): Promise<void> => {
    const { batch, term, parts } = this;
    term.signal.throwIfAborted();
    fill(batch);
    this.schedule();
    if (batch.isFull(parts.publisher.messageBytes)) await this.newest;
  };

  /** Once an entry has failed, all later ones do, as their notes would skip its samples. */
  private schedule(): void {
    if (this.filling) return;
    this.newest = this.filling = this.newest.then(() => {
      this.filling = undefined;
      return this.sendAll();
    });
    this.newest.catch(() => undefined);
  }

  private async sendAll(): Promise<void> {
    const { batch, parts, term, changedNotes } = this;
    const entries = [];
    while (!batch.isEmpty) entries.push(batch.takeEntry(parts.publisher.messageBytes));
    this.changedNotes = new Map();
    const entry = {
      samples: entries.flatMap(({ samples = [] }) => samples),
      timeline: entries.flatMap(({ timeline = [] }) => timeline),
    };
    const position = await term.append(entry, [...changedNotes]);
    await drive(this.awaitReceipts(entry, position, []));
  }
}

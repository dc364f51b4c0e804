import { waitFor, type Work } from '../../base/work.js';
import type { MetadataLog } from '../../persistence/durability.js';
import { Unreachable } from '../peers.js';
import { CATCH_UP_MS } from '../timing.js';

const NOTE = 'site/place';

interface Stored {
  /** The last entry that has been stored whole. */
  readonly position: number;
  /** When JetStream took that entry, if it is known. It shows whether the stream is still the same. */
  readonly timeNs?: string | undefined;
  /** How many samples of the next entry have been stored. */
  readonly sampleCount?: number | undefined;
  /** In a stream that NATS has made again or set back, entries up to this time are stored already. */
  readonly storedUntilNs?: string | undefined;
}

/** Keeps the log from moving on, so that the store is in the state of one position. */
export interface Hold {
  readonly position: number;
  /** Lets the log go on up to a later position, and no further. */
  moveTo(position: number): void;
  release(): void;
}

/** How far this instance has stored the log. It is a note, and so changes with the data that it describes. */
export class Place {
  stored: Stored = { position: 0 };
  /** No crash sets the place back behind this. */
  syncedPosition = 0;
  /** The entry that is being stored, if any. */
  begun: number | undefined = undefined;
  private readonly holds = new Set<{ position: number }>();
  private readonly waiting = new Set<() => void>();

  constructor(private readonly metadata: MetadataLog) {}

  load(): void {
    const text = this.metadata.notes.get(NOTE);
    if (text !== undefined) this.stored = JSON.parse(text) as Stored;
    this.begun = this.stored.sampleCount ? this.position + 1 : undefined;
  }

  /** Whether this data folder has ever read the log. */
  get isNew(): boolean {
    return !this.metadata.notes.has(NOTE);
  }

  get position(): number {
    return this.stored.position;
  }

  /** Waits for the holds, and marks the next entry as begun. Returns false if the signal ends that. */
  async begin(signal: AbortSignal): Promise<boolean> {
    const mayBegin = (): boolean => {
      for (const hold of this.holds) if (hold.position <= this.position) return false;
      this.begun = this.position + 1;
      return true;
    };
    return this.until(mayBegin, signal);
  }

  notePart(sampleCount: number): void {
    this.save({ ...this.stored, sampleCount });
  }

  /** The entry that was begun has been stored. */
  finish(timeNs: string): void {
    const { position, storedUntilNs } = this.stored;
    const isPassed = storedUntilNs === undefined || BigInt(timeNs) > BigInt(storedUntilNs);
    this.jumpTo({
      position: position + 1,
      timeNs,
      storedUntilNs: isPassed ? undefined : storedUntilNs,
    });
  }

  jumpTo(stored: Stored): void {
    this.begun = undefined;
    this.syncedPosition = Math.min(this.syncedPosition, stored.position);
    this.save(stored);
    this.wake();
  }

  async sync(): Promise<void> {
    const { position } = this;
    await this.metadata.sync();
    this.syncedPosition = Math.min(position, this.position);
  }

  /** Whether the place has come to the position within the time. */
  async reach(position: number, timeoutMs: number): Promise<boolean> {
    const isThere = (): boolean => this.position >= position;
    return isThere() || this.until(isThere, AbortSignal.timeout(timeoutMs));
  }

  /** The hold is in force once the place has reached its position, which is the earliest possible. */
  hold(): Hold {
    const hold = {
      position: this.begun ?? this.position,
      moveTo: (position: number): void => {
        hold.position = position;
        this.wake();
      },
      release: (): void => {
        this.holds.delete(hold);
        this.wake();
      },
    };
    this.holds.add(hold);
    return hold;
  }

  /** Runs work while the log stands still between two entries. */
  *betweenEntries<T>(work: () => Work<T>): Work<T> {
    const hold = this.hold();
    try {
      const isThere = yield* waitFor(this.reach(hold.position, CATCH_UP_MS));
      if (!isThere) throw new Unreachable('the instance is busy with an entry of the log');
      return yield* work();
    } finally {
      hold.release();
    }
  }

  private save(stored: Stored): void {
    this.metadata.setNote(NOTE, JSON.stringify((this.stored = stored)));
  }

  private wake(): void {
    for (const look of this.waiting) look();
  }

  private until(isDone: () => boolean, signal: AbortSignal): Promise<boolean> | boolean {
    if (signal.aborted) return false;
    if (isDone()) return true;
    return new Promise((resolve) => {
      const look = (): void => {
        if (!signal.aborted && !isDone()) return;
        this.waiting.delete(look);
        signal.removeEventListener('abort', look);
        resolve(!signal.aborted);
      };
      this.waiting.add(look);
      signal.addEventListener('abort', look);
    });
  }
}

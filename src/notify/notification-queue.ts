import type { Metadata } from '../persistence/durability.js';

const KEY_PREFIX = 'notification/';

export interface Notification {
  /** Its place in the queue. */
  readonly number: number;
  /** Names the rule and the series. Notifications with one subject never overtake each other. */
  readonly subject: string;
  readonly body: unknown;
}

/**
 * The notifications that one receiver has yet to take, the oldest first. Each is also a note in
 * the data folder, if there is one, until it is removed. See docs/formats.md.
 */
export class NotificationQueue {
  private readonly entries = new Set<Notification>();
  /** Where `trim` goes on, so that it need not step over the same deleted entries each time. */
  private cursor = this.entries.values();
  private inFlight = new Set<Notification>();
  private lastNumber = 0;

  constructor(
    readonly id: number,
    private readonly folder: Metadata | undefined,
  ) {}

  /** The id of the queue that a note belongs to, if the note is a notification. */
  static idOf(key: string): number | undefined {
    return key.startsWith(KEY_PREFIX) ? Number(key.split('/')[1]) : undefined;
  }

  /** Fills the empty queue from its notes, whose keys may come in any order. */
  restore(notes: readonly (readonly [key: string, text: string])[]): void {
    const stored = notes.map(([key, text]): Notification => ({
      ...(JSON.parse(text) as Omit<Notification, 'number'>),
      number: Number(key.split('/')[2]),
    }));
    for (const entry of stored.sort((a, b) => a.number - b.number)) this.entries.add(entry);
    this.lastNumber = stored.at(-1)?.number ?? 0;
  }

  get length(): number {
    return this.entries.size;
  }

  get isDurable(): boolean {
    return this.folder !== undefined;
  }

  [Symbol.iterator](): Iterator<Notification> {
    return this.entries.values();
  }

  add(subject: string, body: unknown): void {
    const entry = { number: ++this.lastNumber, subject, body };
    this.entries.add(entry);
    this.folder?.setNote(this.keyOf(entry), JSON.stringify({ subject, body }));
  }

  /** Returns the oldest entries. They stay queued, and `trim` spares them, until they are removed. */
  checkOut(maxCount: number): Notification[] {
    const batch: Notification[] = [];
    for (const entry of this.entries) if (batch.push(entry) === maxCount) break;
    this.inFlight = new Set(batch);
    this.cursor = this.entries.values();
    return batch;
  }

  remove(entry: Notification): void {
    this.inFlight.delete(entry);
    if (this.entries.delete(entry)) this.folder?.setNote(this.keyOf(entry), '');
  }

  /** Drops the oldest entries until `capacity` wait behind those checked out. Returns how many. */
  trim(capacity: number): number {
    let droppedCount = 0;
    while (this.entries.size > capacity + this.inFlight.size) {
      const entry = this.cursor.next().value!;
      if (this.inFlight.has(entry)) continue;
      this.remove(entry);
      droppedCount++;
    }
    return droppedCount;
  }

  private keyOf({ number }: Notification): string {
    return `${KEY_PREFIX}${this.id}/${number}`;
  }
}

import { createHash, randomBytes } from 'node:crypto';
import type { InputMetadata } from '../appender.js';
import type { StreamSubscription } from './settings.js';

const INSTANCE_NOTE = 'nats-instance';
/** Marks a data folder that has never left its positions to the consumers. */
const OWN_POSITIONS_NOTE = 'nats-own-positions';
const POSITION_PREFIX = 'nats-position/';

/** How far a subscription has read its stream. Messages are stored strictly in order. */
export interface Position {
  readonly subject: string;
  /** When the stream was made, as the server words it. */
  readonly created: string;
  /** All of the subject's messages up to this sequence are stored. */
  readonly seq: number;
  /** None of them is newer than this. It is a text, as JSON's numbers have too few digits. */
  readonly timeNs: string;
  /** Messages that are missing up to this sequence were not needed, or have been reported. */
  readonly checkedSeq: number;
  /** The consumer's count of its deliveries, as of the last message. */
  readonly deliverySeq: number;
  /** The stream has been set back and uses sequences again, so it must be read from its start. */
  readonly isRewound?: boolean;
  /** The message that is stored in part, with its next line's offset in UTF-8 and its number. */
  readonly partial?: { seq: number; timeNs: string; byte: number; line: number };
}

/** Whether a message is stored. A sequence can be used again, so the time must agree too. */
export function covers(position: Position, seq: number, timeNs: bigint): boolean {
  return seq <= position.seq && timeNs <= BigInt(position.timeNs);
}

/** Keeps one subscription's position in a note of the data folder. */
export class PositionNote {
  /** The name of the subscription's consumer. */
  readonly durable: string;
  private readonly key: string;
  private position: Position | undefined;

  /** `keysInUse` is shared by all subscriptions, and gets this one's key. */
  constructor(
    private readonly subscription: StreamSubscription,
    private readonly metadata: InputMetadata,
    private readonly keysInUse: Set<string>,
  ) {
    const instance = instanceOf(metadata);
    const { subject, cluster, stream, durable } = subscription;
    const hash = createHash('sha256')
      .update(JSON.stringify([subject, cluster]))
      .digest('hex');
    this.durable = durable ?? `ringtree-${instance}-${hash.slice(0, 8)}`;
    // Separate NATS servers can have streams and consumers of the same names.
    const base = `${POSITION_PREFIX}${stream}/${this.durable}`;
    this.key = base;
    for (let n = 2; keysInUse.has(this.key); n++) this.key = `${base}/${n}`;
    keysInUse.add(this.key);
    this.position = this.read(this.key);
  }

  /** Only after `find` has found one, or `set` has been called. */
  get current(): Position {
    return this.position!;
  }

  /** Whether a position that is not found may be in the consumer alone. */
  get reliesOnConsumer(): boolean {
    return !this.metadata.isDurable || !this.metadata.notes.has(OWN_POSITIONS_NOTE);
  }

  /** Finds the position, also one that was kept under another `durable` or `cluster-tag`. */
  find(created: string): Position | undefined {
    if (this.position) return this.position;
    const prefix = `${POSITION_PREFIX}${this.subscription.stream}/`;
    for (const key of this.metadata.notes.keys()) {
      const left = key.startsWith(prefix) && !this.keysInUse.has(key) ? this.read(key) : undefined;
      if (left?.created !== created) continue;
      this.metadata.inOneFrame(() => {
        this.set(left);
        this.metadata.setNote(key, '');
      });
      return left;
    }
    return undefined;
  }

  set(position: Position): void {
    this.position = position;
    this.metadata.setNote(this.key, JSON.stringify(position));
  }

  update(change: Partial<Position>): void {
    this.set({ ...this.current, ...change });
  }

  /** A position in another subject says nothing about this one's messages. */
  private read(key: string): Position | undefined {
    const text = this.metadata.notes.get(key);
    const position = text === undefined ? undefined : (JSON.parse(text) as Position);
    return position?.subject === this.subscription.subject ? position : undefined;
  }
}

/** A name of this data folder's own, so that two instances never take each other's messages. */
function instanceOf(metadata: InputMetadata): string {
  const known = metadata.notes.get(INSTANCE_NOTE);
  if (known !== undefined) return known;
  const instance = randomBytes(6).toString('hex');
  metadata.inOneFrame(() => {
    metadata.setNote(INSTANCE_NOTE, instance);
    metadata.setNote(OWN_POSITIONS_NOTE, 'true');
  });
  return instance;
}

import { randomUUID } from 'node:crypto';
import { JetStreamApiError } from '@nats-io/jetstream';
import { RingtreeError } from '../../base/errors.js';
import { wait } from '../../system/wait.js';
import type { Link } from '../nats/link.js';
import { ROUND_MS, WRITE_PATIENCE_MS } from '../timing.js';
import { pack } from '../wire.js';
import type { Entry } from './entry.js';
import { Headroom } from './headroom.js';

/** JetStream's code for a message that its stream has not stored, and its words for a full one. */
const STORE_FAILED = 10_077;
const FULL = /maximum bytes/;
/** The leader makes room within a few rounds, if it can. */
const FULL_PATIENCE_MS = 4 * ROUND_MS;
/** Room for what a fragment has beside its bytes. */
const FRAGMENT_OVERHEAD_BYTES = 200;
const MAX_MESSAGE_BYTES = 512 * 1024;
/** No message takes more than this share of the log. */
const LOG_SHARE = 1 / 16;

/** Appends entries to the log, each exactly once, however often it must be sent. */
export class Publisher {
  readonly counts = { entries: 0, bytes: 0, refused: 0 };
  /** The newest position that JetStream has given to one of its entries. */
  newestPosition = 0;
  private readonly id = randomUUID().slice(0, 18);
  private readonly headroom: Headroom;
  private lastNumber = 0;

  constructor(
    private readonly link: Link,
    private readonly logBytes: number,
    private readonly stopping: AbortSignal,
  ) {
    this.headroom = new Headroom(link);
    // The stream behind a new connection may be another.
    link.onConnect(() => (this.newestPosition = 0));
  }

  /** A larger entry is sent in fragments. */
  get messageBytes(): number {
    return Math.min(this.link.payloadBytes, this.logBytes * LOG_SHARE, MAX_MESSAGE_BYTES);
  }

  /**
   * Resolves with the entry's position once JetStream has it. With a signal, it tries until that is
   * aborted, and otherwise for as long as a sender can wait. Then it throws `ERR_UNAVAILABLE`.
   */
  async publish(entry: Entry, until?: AbortSignal): Promise<number> {
    const bytes = pack(entry);
    if (bytes.length <= this.messageBytes) return this.send(bytes, until);
    const size = Math.floor(this.messageBytes) - FRAGMENT_OVERHEAD_BYTES;
    const [id, count] = [this.nextId(), Math.ceil(bytes.length / size)];
    let position = 0;
    for (let index = 0; index < count; index++) {
      const fragment = {
        id,
        index,
        count,
        bytes: bytes.subarray(index * size, (index + 1) * size),
      };
      position = await this.send(pack({ fragment }), until);
    }
    return position;
  }

  private async send(bytes: Uint8Array, until: AbortSignal | undefined): Promise<number> {
    const { link, headroom, counts, stopping } = this;
    const startMs = performance.now();
    let [msgID, mayBeStored] = [this.nextId(), false];
    for (;;) {
      // Only sending it again can tell whether a message has been stored.
      let isFull: boolean = !mayBeStored && !(await headroom.take(bytes.length));
      try {
        const client = isFull ? undefined : link.session?.client;
        const position = await client?.publish(link.names.log, bytes, { msgID });
        // JetStream can call a message a repeat, without a position, while the first is on its way.
        if (position?.seq) return this.count(position.seq, bytes.length);
        mayBeStored ||= position !== undefined;
      } catch (error) {
        isFull = isFullStream(error);
        mayBeStored ||= !isFull;
        // Some versions of NATS remember the id of a message that they have refused.
        if (!mayBeStored) msgID = this.nextId();
      }
      const waitedMs = performance.now() - startMs;
      const isOver = waitedMs > (isFull ? FULL_PATIENCE_MS : WRITE_PATIENCE_MS) || link.isDown;
      if (stopping.aborted || (until?.aborted ?? isOver)) {
        counts.refused++;
        throw notPublished(isFull, mayBeStored);
      }
      await wait(ROUND_MS / 5, stopping);
    }
  }

  private count(position: number, bytes: number): number {
    this.counts.entries++;
    this.counts.bytes += bytes;
    this.newestPosition = Math.max(this.newestPosition, position);
    return position;
  }

  private nextId(): string {
    return `${this.id}-${++this.lastNumber}`;
  }
}

function isFullStream(error: unknown): boolean {
  return (
    error instanceof JetStreamApiError && error.code === STORE_FAILED && FULL.test(error.message)
  );
}

function notPublished(isFull: boolean, mayBeStored: boolean): RingtreeError {
  const problem = isFull
    ? "the site's log is full, as an instance is down or behind (see site.log-size)"
    : 'NATS does not take the write';
  const outcome = mayBeStored
    ? 'it may or may not be kept'
    : 'the rest of the write was not stored';
  return new RingtreeError('ERR_UNAVAILABLE', `${problem}; ${outcome}`);
}

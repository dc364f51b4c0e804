import { AckPolicy, DeliverPolicy, type Consumer, type JsMsg } from '@nats-io/jetstream';
import type { ThrottledLog } from '../../ingest/throttled-log.js';
import { causeOf, type Logger } from '../../system/log.js';
import { wait } from '../../system/wait.js';
import type { Link, Session } from '../nats/link.js';
import { isMissingStream } from '../nats/streams.js';
import type { Partitions } from '../partitions.js';
import { Holding, type Holdings } from '../placement/holdings.js';
import type { Membership } from '../placement/membership.js';
import { EVERYTHING, heldOnlyBy } from '../placement/roster.js';
import { ROUND_MS } from '../timing.js';
import type { Applier } from './applier.js';
import type { Place } from './place.js';

/** Missed heartbeats end a pull whose server has died after about a second. */
const PULL = { max_messages: 64, expires: 2000, idle_heartbeat: 500 };
/** JetStream removes a consumer that has not been used for this long. */
const INACTIVE_NS = 30e9;

export interface FollowerParts {
  readonly link: Link;
  readonly membership: Membership;
  readonly place: Place;
  readonly holdings: Holdings;
  readonly applier: Applier;
  readonly onMissingStream: () => void;
  readonly log: Logger;
  readonly throttledLog: ThrottledLog;
}

/**
 * Reads the log in order. Its place is in the data folder, so the consumer is only a cursor: it takes no
 * acknowledgements, and at any doubt a new one is made.
 */
export class Follower {
  /** Whether the place is known to be one in the stream as it is now. */
  isFollowing = false;
  /** The stream's oldest entry when the consumer was made. */
  private firstSeq = 1;

  constructor(private readonly parts: FollowerParts) {}

  /** Never rejects. */
  async run(stopping: AbortSignal): Promise<void> {
    const { link, throttledLog } = this.parts;
    while (!stopping.aborted) {
      try {
        if (link.session) await this.follow(link.session, stopping);
      } catch (error) {
        if (isMissingStream(error)) this.parts.onMissingStream();
        const cause = error instanceof TypeError ? causeOf(error) : { reason: String(error) };
        if (link.session) throttledLog.warn(cause, "the site's log cannot be read; trying again");
      }
      this.isFollowing = false;
      await wait(ROUND_MS / 2, stopping);
    }
  }

  private async follow(session: Session, stopping: AbortSignal): Promise<void> {
    const { place, applier } = this.parts;
    const consumer = await this.open(session, await this.findStart(session));
    try {
      while (!stopping.aborted && !session.signal.aborted) {
        const messages = await consumer.fetch(PULL);
        const stop = (): void => {
          messages.stop();
        };
        stopping.addEventListener('abort', stop);
        try {
          for await (const message of messages) {
            if (!this.isNext(message)) continue;
            if (!(await place.begin(stopping))) return;
            await applier.apply(message.data, String(message.timestampNanos), stopping);
          }
        } finally {
          stopping.removeEventListener('abort', stop);
        }
      }
    } finally {
      // If this fails, JetStream removes it later.
      consumer.delete().catch(() => undefined);
    }
  }

  /** Compares the place with the stream, and returns the first entry to read. */
  private async findStart({ manager }: Session): Promise<number> {
    const { link, membership, place, holdings, log } = this.parts;
    const { state } = await manager.streams.info(link.names.stream);
    const firstSeq = Math.max(state.first_seq, 1);
    if (holdings.isEmpty) {
      this.skipTo(state.last_seq, []);
    } else if (place.position < firstSeq - 1) {
      const orphans = heldOnlyBy(await membership.refresh(), membership.self.name);
      const fields = { position: place.position, oldest: firstSeq };
      log.warn(
        fields,
        "the site's log has moved on too far, so this instance copies its partitions again",
      );
      if (orphans.length > 0) {
        const problem =
          'the log has lost entries that no other instance has stored; was its stream purged?';
        log.error({ ...fields, partitions: orphans.length }, problem);
      }
      this.skipTo(orphans.length > 0 ? firstSeq - 1 : state.last_seq, orphans);
    } else if (place.position > state.last_seq) {
      this.startOver(firstSeq);
    }
    // The entry that was stored last is read again, to see that it is the same.
    const mustCheck = place.stored.timeNs !== undefined && place.position >= firstSeq;
    this.isFollowing = !mustCheck;
    this.firstSeq = firstSeq;
    return mustCheck ? place.position : place.position + 1;
  }

  /** Only the partitions that nobody else has are kept, as the entries in between are missed. */
  private skipTo(position: number, kept: Partitions): void {
    const { place, holdings } = this.parts;
    holdings.set(
      EVERYTHING.filter((partition) => !kept.includes(partition)),
      Holding.NONE,
    );
    holdings.spoiltCount++;
    place.jumpTo({ position });
  }

  private async open({ manager, client }: Session, startSeq: number): Promise<Consumer> {
    const info = await manager.consumers.add(this.parts.link.names.stream, {
      ack_policy: AckPolicy.None,
      deliver_policy: DeliverPolicy.StartSequence,
      opt_start_seq: startSeq,
      inactive_threshold: INACTIVE_NS,
      mem_storage: true,
      num_replicas: 1,
    });
    return client.consumers.getConsumerFromInfo(info);
  }

  /** Throws if the consumer must be made again. */
  private isNext({ seq, timestampNanos }: JsMsg): boolean {
    const { position, timeNs } = this.parts.place.stored;
    if (seq > position + 1) throw new Error(`entry ${seq} has come after ${position}`);
    if (seq === position && timeNs !== undefined && timeNs !== String(timestampNanos)) {
      this.startOver(this.firstSeq);
      throw new Error('the stream has changed');
    }
    this.isFollowing = true;
    return seq > position;
  }

  /** Numbers mean nothing in a stream that has been made again or set back, but times still do. */
  private startOver(firstSeq: number): void {
    const { place, holdings, log } = this.parts;
    const { position, timeNs, storedUntilNs = timeNs } = place.stored;
    log.warn(
      { position },
      "NATS has lost the end of the site's log; what no instance had stored yet is gone",
    );
    holdings.spoiltCount++;
    place.jumpTo({ position: firstSeq - 1, storedUntilNs });
  }
}

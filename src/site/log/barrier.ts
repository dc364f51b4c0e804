import { setTimeout } from 'node:timers/promises';
import type { Link, Session } from '../nats/link.js';
import { Unreachable } from '../peers.js';
import { CATCH_UP_MS, JETSTREAM_TIMEOUT_MS } from '../timing.js';

const POLL_MS = 50;
/** After JetStream has failed to answer, it is not waited for during this time. */
const RESPITE_MS = 2000;

/** Finds the end of the log, so that a read sees every write that was acknowledged before it. */
export class Barrier {
  private running: Promise<number | undefined> | undefined = undefined;
  private next: Promise<number | undefined> | undefined = undefined;
  private failedMs = -Infinity;

  constructor(
    private readonly link: Link,
    /** The newest position that any instance which answers knows of. */
    private readonly askInstances: () => Promise<number>,
  ) {}

  /**
   * Resolves with nothing while NATS is down, when no write can have been acknowledged. Reads that
   * come together share one question, but never one that was asked before they came.
   */
  find(): Promise<number | undefined> {
    if (this.running === undefined) {
      return (this.running = this.ask().finally(() => (this.running = undefined)));
    }
    const again = (): Promise<number | undefined> => {
      this.next = undefined;
      return this.find();
    };
    return (this.next ??= this.running.then(again, again));
  }

  private async ask(): Promise<number | undefined> {
    const { link } = this;
    const endMs = performance.now() + CATCH_UP_MS;
    while (!link.isDown) {
      const position = link.session && (await this.askOn(link.session));
      if (position !== undefined) return position;
      if (performance.now() > endMs) {
        throw new Unreachable('this instance cannot reach NATS, and so may have missed writes');
      }
      await setTimeout(POLL_MS);
    }
    return undefined;
  }

  private async askOn({ manager, connection }: Session): Promise<number | undefined> {
    if (performance.now() - this.failedMs > RESPITE_MS) {
      try {
        const { state, cluster } = await manager.streams.info(this.link.names.stream);
        // A server that is not the stream's leader answers too when there is none, and may be behind.
        if (!cluster?.replicas?.length || cluster.leader) return state.last_seq;
      } catch {
        // The stream is choosing a new leader, or has too few servers. It takes no writes meanwhile.
      }
      this.failedMs = performance.now();
    }
    const pong = connection.flush().then(
      () => true,
      () => false,
    );
    const isConnected = await Promise.race([
      pong,
      setTimeout(JETSTREAM_TIMEOUT_MS, false, { ref: false }),
    ]);
    return isConnected ? this.askInstances() : undefined;
  }
}

import type { Link } from '../nats/link.js';
import { ROUND_MS } from '../timing.js';

/** The log counts as full from this share of its size on. */
const FULL_SHARE = 0.9;
/** An instance adds at most about this share before it looks at the stream again. */
const UNSEEN_SHARE = 1 / 64;

/**
 * Keeps writes away from the stream's own limit. NATS 2.9 leaves a message's overhead out when it checks
 * that limit. It then makes up for it by dropping the oldest entry, whatever the discard policy.
 */
export class Headroom {
  private seen = { freeBytes: Infinity, unseenBytes: Infinity, atMs: -Infinity };
  private takenBytes = 0;
  private looking: Promise<void> | undefined = undefined;

  constructor(private readonly link: Link) {}

  /** Returns whether the log has room for so many bytes. Never rejects. */
  async take(bytes: number): Promise<boolean> {
    const { freeBytes, unseenBytes, atMs } = this.seen;
    const isSure = this.takenBytes + bytes <= Math.min(freeBytes, unseenBytes);
    if (!isSure || performance.now() - atMs > ROUND_MS) {
      await (this.looking ??= this.look().finally(() => (this.looking = undefined)));
    }
    if (this.takenBytes + bytes > this.seen.freeBytes) return false;
    this.takenBytes += bytes;
    return true;
  }

  private async look(): Promise<void> {
    const { link } = this;
    try {
      const { state, config } = await link.current().manager.streams.info(link.names.stream);
      this.seen = {
        freeBytes: FULL_SHARE * config.max_bytes - state.bytes,
        unseenBytes: UNSEEN_SHARE * config.max_bytes,
        atMs: performance.now(),
      };
      this.takenBytes = 0;
    } catch {
      // The write finds out for itself what is wrong with JetStream.
      this.seen = { ...this.seen, freeBytes: Infinity };
    }
  }
}

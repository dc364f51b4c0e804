import type { Readable } from 'node:stream';

/** Past this in all, large bodies are read one after the other. */
const BUDGET_BYTES = 32 * 1024 * 1024;
/** A collector's report is never held back. */
const SMALL_BYTES = 128 * 1024;
const PATIENCE_MS = 1000;

/** One request's body, from its first byte until it has been dealt with. */
export interface Share {
  /** Counts bytes that have been read, and pauses their source if they must wait. */
  readonly add: (bytes: number, source: Readable) => void;
  /** The body is whole. */
  readonly complete: () => void;
  readonly release: () => void;
}

interface Holder {
  bytes: number;
  isComplete: boolean;
  hasTurn: boolean;
  paused: Readable | undefined;
}

/** Holds senders back, through TCP, while more has arrived than has been stored. */
export class Intake {
  heldBytes = 0;
  /** The large bodies, the oldest first. */
  private readonly large = new Set<Holder>();
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(private readonly budgetBytes = BUDGET_BYTES) {}

  open(): Share {
    const holder: Holder = { bytes: 0, isComplete: false, hasTurn: false, paused: undefined };
    let isReleased = false;
    return {
      add: (bytes, source) => {
        // An unpacker can still have output after its client has gone.
        if (isReleased) return;
        this.heldBytes += bytes;
        holder.bytes += bytes;
        if (holder.bytes > SMALL_BYTES) this.meter(holder, source);
      },
      complete: () => void (holder.isComplete = true),
      release: () => {
        this.heldBytes -= holder.bytes;
        isReleased = true;
        if (this.large.delete(holder)) this.wake();
      },
    };
  }

  private meter(holder: Holder, source: Readable): void {
    const [oldest] = this.large.add(holder);
    if (this.heldBytes <= this.budgetBytes || holder === oldest || holder.hasTurn) return;
    holder.paused = source.pause();
    this.timer ??= setInterval(this.passSlowSender.bind(this), PATIENCE_MS).unref();
  }

  private wake(): void {
    for (const holder of this.large) {
      resume(holder);
      if (this.heldBytes > this.budgetBytes) return;
    }
    clearInterval(this.timer);
    this.timer = undefined;
  }

  /** While nothing is being stored, it is a sender that is slow, and the next need not wait for it. */
  private passSlowSender(): void {
    const holders = [...this.large];
    const next = holders.find(({ paused }) => paused);
    if (next === undefined || holders.some(({ isComplete }) => isComplete)) return;
    next.hasTurn = true;
    resume(next);
  }
}

function resume(holder: Holder): void {
  holder.paused?.resume();
  holder.paused = undefined;
}

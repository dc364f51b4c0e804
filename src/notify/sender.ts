import type { Tally } from '../base/counters.js';
import { unlessAborted } from '../system/abort.js';
import type { Logger } from '../system/log.js';
import { post, type Endpoint, type Failure } from './post.js';

const FIRST_WAIT_MS = 1000;
const MAX_WAIT_MS = 60_000;
/** How long a stop waits for what is queued. */
const GRACE_MS = 3000;

export const OUTCOMES = ['sent', 'retried', 'failed', 'dropped'] as const;

export type Outcome = (typeof OUTCOMES)[number];

/** Decides when a request may go out, where another process can take the sending over. */
export interface Gate {
  /** Once it is aborted, no request begins, and one that is under way is cut off. */
  readonly signal: AbortSignal;
  /** Resolves once whoever takes over will have all notes that were set so far, or on an abort. */
  sync(): Promise<void>;
}

export interface SenderParts {
  readonly gate?: Gate;
  readonly log: Logger;
  readonly outcomes: Tally<Outcome>;
}

/** One request to a receiver. */
export interface Delivery {
  readonly body: unknown;
  /** How many notifications it holds. */
  readonly count: number;
  /** Whether to give it up after this failure, as opposed to trying again. */
  isHopeless(failure: Failure): boolean;
  /** Called once it has been sent or given up. */
  settle(): void;
}

/**
 * Sends to one receiver, one request at a time. After a failure it waits, ever longer, and asks
 * for the next delivery again, so what is sent after an outage is up to date.
 */
export class Sender {
  private readonly aborter = new AbortController();
  private readonly signal: AbortSignal;
  private state: 'new' | 'open' | 'closing' | 'closed' = 'new';
  private sending: Promise<void> | undefined = undefined;
  private endWait: (() => void) | undefined = undefined;
  /** So that a receiver's trouble is logged when it begins and ends, not for each message. */
  private lastReason: string | undefined = undefined;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly nextDelivery: () => Delivery | undefined,
    private readonly parts: SenderParts,
  ) {
    const { signal } = this.aborter;
    this.signal = parts.gate ? AbortSignal.any([signal, parts.gate.signal]) : signal;
  }

  start(): void {
    this.state = 'open';
    this.wake();
  }

  /** Sends once the caller's own work is done, so that a batch can fill. */
  wake(): void {
    if (this.state === 'open') this.sending ??= Promise.resolve().then(() => this.sendAll());
  }

  /** Goes on until nothing is left, a request fails, or a short while is over. */
  async close(): Promise<void> {
    this.state = 'closing';
    this.endWait?.();
    const cutOff = setTimeout(() => {
      this.aborter.abort();
    }, GRACE_MS);
    await this.sending;
    clearTimeout(cutOff);
    this.state = 'closed';
  }

  private async sendAll(): Promise<void> {
    const { outcomes, gate } = this.parts;
    let waitMs = FIRST_WAIT_MS;
    for (let delivery = this.nextDelivery(); delivery; delivery = this.nextDelivery()) {
      if (gate) await unlessAborted(gate.sync(), this.signal);
      if (this.signal.aborted) break;
      const failure = await post(this.endpoint, JSON.stringify(delivery.body), this.signal);
      const retries = failure !== undefined && !delivery.isHopeless(failure);
      if (retries && (this.state === 'closing' || gate?.signal.aborted)) break;
      this.logChange(failure, retries);
      if (retries) {
        outcomes.add('retried', delivery.count);
        await this.wait(waitMs);
        waitMs = Math.min(2 * waitMs, MAX_WAIT_MS);
      } else {
        delivery.settle();
        outcomes.add(failure ? 'failed' : 'sent', delivery.count);
        waitMs = FIRST_WAIT_MS;
      }
    }
    this.sending = undefined;
  }

  private wait(waitMs: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, waitMs);
      this.endWait = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  private logChange(failure: Failure | undefined, retries: boolean): void {
    const { log } = this.parts;
    const reason = failure && `${failure.reason}; ${retries ? 'trying again' : 'giving up'}`;
    if (reason === this.lastReason) return;
    if (reason === undefined) log.info('notifications are getting through again');
    else log[retries ? 'warn' : 'error']({ reason }, 'a notification failed');
    this.lastReason = reason;
  }
}

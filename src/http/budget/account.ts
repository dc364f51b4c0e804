import type { Context } from 'koa';
import type { LimitKey, Limits } from '../../base/limits.js';
import { MemoryMeter } from '../../base/memory-meter.js';
import { drive, type Wait, type Work } from '../../base/work.js';
import { Pacer } from '../../system/pace.js';
import type { Lane } from './lane.js';

export const TICK_MS = 100;

/** A query that has paused more often than this counts as large, however little memory it needs. */
const MAX_SMALL_PAUSES = 10;

const CLIENT_TIMEOUTS = {
  'upload-timeout': 'the body has stopped arriving',
  'reader-timeout': 'the client has stopped reading the answer',
} as const;

type ClientTimeout = keyof typeof CLIENT_TIMEOUTS;

/** What an account needs of the `Budget` that has opened it. */
export interface AccountBudget {
  readonly limits: Limits;
  readonly lanes: { readonly small: Lane<Account> };
  readonly smallBytes: number;
  readonly maxObjectBytes: number;
  readonly maxQueryBytes: number;
  refusal(status: number, key: LimitKey, problem: string): Error;
}

/** The account that `Routes` has opened for a request. */
export function accountOf(ctx: Context): Account {
  return ctx.state.account as Account;
}

/** One request's share of the memory budget, and its time-outs. The share never shrinks until it ends. */
export class Account {
  bytes = 0;
  /** How long the present wait for the client has lasted. */
  stallMs = 0;
  totalStallMs = 0;
  private queuedMs = 0;
  /** The total time in which the request was not waiting for its client. */
  private busyMs = 0;
  private pauseCount = 0;
  /** The lane that the request is in, or undefined once the account is closed. */
  private lane: Lane<Account> | undefined;
  private clientTimeout: ClientTimeout | undefined = undefined;
  private failure: Error | undefined = undefined;
  /** These reject the current wait for the client, and the current wait in the lane's queue. */
  private failClientWait: ((error: Error) => void) | undefined = undefined;
  private failQueueWait: ((error: Error) => void) | undefined = undefined;
  private readonly pacer = new Pacer();
  private readonly meter = new MemoryMeter();
  private meteredBytes = 0;

  constructor(
    private readonly budget: AccountBudget,
    private readonly largeLane: Lane<Account>,
  ) {
    this.lane = budget.lanes.small;
    this.lane.join(this);
  }

  get isWaitingForClient(): boolean {
    return this.clientTimeout !== undefined && this.failQueueWait === undefined;
  }

  /**
   * Takes more of the budget, before the memory is spent. Returns nothing if there is room, and
   * otherwise a promise that resolves once there is, or rejects with the refusal.
   */
  reserve(bytes: number): Promise<void> | undefined {
    const isLarge =
      this.bytes + bytes > this.budget.smallBytes || this.pauseCount > MAX_SMALL_PAUSES;
    if (isLarge && this.lane === this.budget.lanes.small) this.moveToLargeLane();
    const { lane, failure } = this;
    if (failure) return Promise.reject(failure);
    if (lane === undefined) return undefined;
    if (lane.allows(this, bytes)) {
      this.add(bytes);
      return undefined;
    }
    return new Promise((resolve, reject) => {
      const grant = (): void => {
        this.failQueueWait = undefined;
        this.add(bytes);
        resolve();
      };
      this.queuedMs = 0;
      this.failQueueWait = reject;
      lane.waiters.set(this, { bytes, grant });
    });
  }

  /** Counts memory that has been spent already. */
  add(bytes: number): void {
    this.bytes += bytes;
    if (this.lane) this.lane.bytes += bytes;
  }

  /**
   * Runs a query's work in slices, within its time-out, and makes it wait whenever it needs more
   * memory than there is. `afterStep` may return a promise for the work to wait for.
   */
  run<T>(work: Work<T>, afterStep?: () => Promise<void> | undefined): Promise<T> {
    const { meter, pacer } = this;
    const pauseIfDue = (): Wait => (pacer.isDue ? this.pause() : undefined);
    const goOn = (): Wait => afterStep?.()?.then(pauseIfDue) ?? pauseIfDue();
    return drive(meter.measure(work), () => {
      const room = meter.peakBytes > this.meteredBytes ? this.reserveMetered() : undefined;
      return room ? room.then(goOn) : goOn();
    });
  }

  /** Starts a time-out, or starts it again when the client has made progress. `fail` gets the refusal. */
  waitForClient(timeout: ClientTimeout, fail: (error: Error) => void): void {
    this.clientTimeout = timeout;
    this.failClientWait = fail;
    this.stallMs = 0;
    if (this.failure) fail(this.failure);
  }

  stopWaitingForClient(): void {
    this.clientTimeout = this.failClientWait = undefined;
  }

  /** Ends the request's waits with the error, and its work at the next pause. */
  abort(error: Error): void {
    const { failClientWait, failQueueWait } = this;
    this.failure ??= error;
    this.failQueueWait = undefined;
    this.stopWaitingForClient();
    this.lane?.waiters.delete(this);
    failQueueWait?.(error);
    failClientWait?.(error);
  }

  refuse(status: number, key: LimitKey, problem: string): void {
    const { isWaitingForClient } = this;
    if (this.failure === undefined) this.abort(this.budget.refusal(status, key, problem));
    this.close(isWaitingForClient);
  }

  close(isStalled = false): void {
    const { lane } = this;
    this.lane = undefined;
    lane?.leave(this, isStalled);
  }

  tick(): void {
    const { limits } = this.budget;
    const timeout = this.isWaitingForClient ? this.clientTimeout : undefined;
    if (timeout) {
      this.totalStallMs += TICK_MS;
      this.stallMs += TICK_MS;
      if (this.stallMs > limits[timeout] * 1000)
        this.refuse(408, timeout, CLIENT_TIMEOUTS[timeout]);
      return;
    }
    this.busyMs += TICK_MS;
    if (this.failQueueWait && (this.queuedMs += TICK_MS) > limits['queue-timeout'] * 1000) {
      this.refuse(503, 'queue-timeout', 'the request has waited too long for its turn');
    }
  }

  private reserveMetered(): Promise<void> | undefined {
    const { peakBytes, objectBytes } = this.meter;
    if (objectBytes > this.budget.maxObjectBytes) {
      const remedy = 'ask for less at a time, or raise --max-old-space-size';
      this.refuse(400, 'requests', `the request would fill a third of Node's heap; ${remedy}`);
    } else if (peakBytes > this.budget.maxQueryBytes) {
      this.refuse(400, 'values', 'the functions would hold too many values; ask for fewer points');
    }
    const bytes = peakBytes - this.meteredBytes;
    this.meteredBytes = peakBytes;
    return this.reserve(bytes);
  }

  private async pause(): Promise<void> {
    await this.pacer.pause();
    this.pauseCount++;
    if (this.busyMs > this.budget.limits['query-timeout'] * 1000) {
      this.refuse(503, 'query-timeout', 'the query has taken too long; ask for less at a time');
    }
    await this.reserve(0);
  }

  private moveToLargeLane(): void {
    const { largeLane } = this;
    if (largeLane.waiters.size >= this.budget.limits['queued-requests']) {
      this.refuse(429, 'queued-requests', 'too many large requests are waiting; try again shortly');
    } else if (!largeLane.canJoin(this.bytes)) {
      this.refuse(503, 'requests', 'the memory for requests is used up; try again shortly');
    } else {
      this.close();
      this.lane = largeLane;
      largeLane.join(this);
    }
  }
}

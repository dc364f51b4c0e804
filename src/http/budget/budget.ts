import { getHeapStatistics } from 'node:v8';
import type { Counters } from '../../base/counters.js';
import { limitMessage, type LimitKey, type Limits } from '../../base/limits.js';
import { HttpError } from '../errors.js';
import { Account, TICK_MS, type AccountBudget } from './account.js';
import { Lane } from './lane.js';

export const LANE_NAMES = ['small', 'writes', 'queries'] as const;

export type LaneName = (typeof LANE_NAMES)[number];

const MAX_SMALL_BYTES = 4 * 1024 * 1024;
const BYTES_PER_VALUE = 8;
/** Enough for several nested functions that each hold a copy of a series' rows. */
const BYTES_PER_ROW = 128;
/** How long a client may stall while others wait for its memory. */
const MAX_STALL_MS: Record<LaneName, number> = { small: 300, writes: 1000, queries: 1000 };
/** The limit for all waits of one request together. It catches a client that is slow but steady. */
const MAX_TOTAL_STALL_MS = 10_000;

/**
 * `limits.requests`: the memory that all requests share. Every request starts in the lane for small
 * ones, and moves to that for large writes or large queries once it needs much memory or time. So
 * one kind of request cannot use up the memory of another.
 */
export class Budget implements AccountBudget {
  readonly lanes: Readonly<Record<LaneName, Lane<Account>>>;
  /** A request that needs more than this is large. */
  readonly smallBytes: number;
  /** What one request may hold on the heap. The tree of series may fill half of it. */
  readonly maxObjectBytes: number;
  /** What one query may hold in all, beside its body. */
  readonly maxQueryBytes: number;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(
    readonly limits: Limits,
    private readonly counters: Counters,
    heapBytes = getHeapStatistics().heap_size_limit,
  ) {
    const { requests } = limits;
    this.smallBytes = Math.min(MAX_SMALL_BYTES, requests / 32);
    this.maxObjectBytes = heapBytes / 3;
    this.maxQueryBytes =
      this.maxObjectBytes + BYTES_PER_VALUE * limits.values + BYTES_PER_ROW * limits.rows;
    this.lanes = {
      small: new Lane(requests / 4),
      writes: new Lane((requests * 3) / 8),
      queries: new Lane((requests * 3) / 8, limits['concurrent-queries']),
    };
  }

  /** Opens an account for a new request. The caller must close it. */
  open(kind: 'writes' | 'queries'): Account {
    this.timer ??= setInterval(this.tick.bind(this), TICK_MS).unref();
    return new Account(this, this.lanes[kind]);
  }

  /** Counts a refusal, and returns its error. */
  refusal(status: number, key: LimitKey, problem: string): HttpError {
    this.counters.refused.add(key);
    return new HttpError(status, limitMessage(this.limits, key, problem), { code: 'ERR_LIMIT' });
  }

  /**
   * One timer serves all time-outs, which costs a request nothing. Time is counted in its ticks, so
   * a pause of the process itself is not held against any client.
   */
  private tick(): void {
    for (const name of LANE_NAMES) {
      const lane = this.lanes[name];
      for (const account of lane.members) account.tick();
      lane.admit();
      if (lane.waiters.size > 0) this.evictStalled(lane, MAX_STALL_MS[name]);
    }
    if (LANE_NAMES.some((name) => this.lanes[name].members.size > 0)) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private evictStalled(lane: Lane<Account>, maxStallMs: number): void {
    const stalled = [...lane.members].filter(
      ({ isWaitingForClient, stallMs, totalStallMs }) =>
        isWaitingForClient && (stallMs >= maxStallMs || totalStallMs >= MAX_TOTAL_STALL_MS),
    );
    for (const account of stalled.sort((a, b) => b.bytes - a.bytes)) {
      if (!lane.isShortOfMemory) return;
      account.refuse(503, 'requests', 'the client is too slow while others wait for its memory');
    }
  }
}

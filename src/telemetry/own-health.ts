import { monitorEventLoopDelay } from 'node:perf_hooks';
import { Refusal } from '../base/refusal.js';
import type { Store } from '../store/store.js';
import type { Telemetry } from './telemetry.js';

/** It has no `cluster` tag, so that dashboards do not offer it as a cluster. */
const LEVEL = 'ringtree';
const LOOP_RESOLUTION_MS = 10;

/** Since the start. */
interface Totals {
  readonly timeMs: number;
  readonly cpuMs: number;
  readonly stored: number;
  readonly refused: number;
  readonly skipped: number;
  readonly requests: number;
  readonly requestsFailed: number;
  readonly requestMs: number;
  readonly notified: number;
  readonly notNotified: number;
}

/** Records Ringtree's own metrics in its store, for those who have no Prometheus. */
export class OwnHealth {
  private readonly loopDelay = monitorEventLoopDelay({ resolution: LOOP_RESOLUTION_MS });
  private previous: Totals;

  constructor(
    private readonly store: Store,
    private readonly telemetry: Telemetry,
  ) {
    this.previous = this.readTotals();
    this.loopDelay.enable();
  }

  stop(): void {
    this.loopDelay.disable();
  }

  /** Rates are of the time since the last call. */
  collect(): Refusal[] {
    const { store, telemetry, previous } = this;
    const now = (this.previous = this.readTotals());
    const gained = (key: keyof Totals): number => now[key] - previous[key];
    const perSecond = (key: keyof Totals): number => gained(key) / (gained('timeMs') / 1000 || 1);
    const stallMs = Math.max(0, this.loopDelay.max / 1e6 - LOOP_RESOLUTION_MS);
    this.loopDelay.reset();
    const { rss, heapUsed } = process.memoryUsage();

    const values: Record<string, [value: number, unit: string]> = {
      samples_stored: [perSecond('stored'), 'cps'],
      samples_refused: [perSecond('refused'), 'cps'],
      samples_skipped: [perSecond('skipped'), 'cps'],
      series: [store.seriesCount, 'short'],
      memory_used: [store.memory.usedBytes, 'bytes'],
      memory_limit: [store.limits.memory, 'bytes'],
      process_memory: [rss, 'bytes'],
      heap_used: [heapUsed, 'bytes'],
      process_cpu: [perSecond('cpuMs') / 10, 'percent'],
      longest_stall: [stallMs, 'ms'],
      requests: [perSecond('requests'), 'reqps'],
      requests_failed: [perSecond('requestsFailed'), 'reqps'],
      request_time: [gained('requestMs') / (gained('requests') || 1), 'ms'],
      alerts_pending: [telemetry.total('alerts', 'pending'), 'short'],
      alerts_firing: [telemetry.total('alerts', 'firing'), 'short'],
      notifications_sent: [gained('notified'), 'short'],
      notifications_lost: [gained('notNotified'), 'short'],
    };
    const nowMs = store.clock();
    return Object.entries(values)
      .map(([metric, [value, unit]]) => {
        const address = { path: [LEVEL, metric], declaration: { unit } };
        return store.writeAt(address, { timeSec: nowMs / 1000, value }, nowMs);
      })
      .filter((outcome) => outcome instanceof Refusal);
  }

  private readTotals(): Totals {
    const { telemetry } = this;
    const { user, system } = process.cpuUsage();
    return {
      timeMs: performance.now(),
      cpuMs: (user + system) / 1000,
      stored: telemetry.total('samples_stored_total'),
      refused: telemetry.total('samples_refused_total'),
      skipped: telemetry.total('samples_skipped_total'),
      requests: telemetry.requests.count,
      requestsFailed: telemetry.requests.failedCount,
      requestMs: telemetry.requests.totalMs,
      notified: telemetry.total('notifications_total', 'sent'),
      notNotified: telemetry.total('notifications_total', 'failed', 'dropped'),
    };
  }
}

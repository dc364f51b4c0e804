import { monitorEventLoopDelay } from 'node:perf_hooks';
import { Refusal } from '../base/refusal.js';
import type { Appender, Batch } from '../ingest/appender.js';
import type { Telemetry } from './telemetry.js';

/** It has no `cluster` tag, so that dashboards do not offer it as a cluster. */
export const HEALTH_LEVEL = 'ringtree';
const LOOP_RESOLUTION_MS = 10;

/** The aggregation combines a site's instances, and is `sum` by default. */
type Readings = Record<string, [value: number, unit: string, aggregation?: 'avg']>;

/** Running totals since the start of the process. */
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
  readonly diskGivenUp: number;
  readonly diskDamaged: number;
  readonly diskFailures: number;
}

/** Records Ringtree's own metrics in its store, for those who have no Prometheus. */
export class OwnHealth {
  /** In a site, each instance has a level of its own. */
  readonly level: readonly string[];
  /** The metrics that it has recorded so far. */
  readonly recorded = new Set<string>();
  private readonly loopDelay = monitorEventLoopDelay({ resolution: LOOP_RESOLUTION_MS });
  private previous: Totals;

  constructor(
    private readonly appender: Appender,
    private readonly telemetry: Telemetry,
    private readonly instance?: string,
  ) {
    this.level = instance === undefined ? [HEALTH_LEVEL] : [HEALTH_LEVEL, instance];
    // Damage that the start has found counts too.
    this.previous = { ...this.readTotals(), diskDamaged: 0 };
    this.loopDelay.enable();
  }

  stop(): void {
    this.loopDelay.disable();
  }

  /** Rates cover the time since the previous call. */
  collect(batch: Batch): Refusal[] {
    const { appender, telemetry, previous } = this;
    const now = (this.previous = this.readTotals());
    const gained = (key: keyof Totals): number => now[key] - previous[key];
    const perSecond = (key: keyof Totals): number => gained(key) / (gained('timeMs') / 1000 || 1);
    const stallMs = Math.max(0, this.loopDelay.max / 1e6 - LOOP_RESOLUTION_MS);
    this.loopDelay.reset();
    const { rss, heapUsed } = process.memoryUsage();
    const isInSite = this.instance !== undefined;
    // Each instance knows of the whole site's notifications, and a new leader may count from 0.
    const isNotifier = !isInSite || telemetry.total('site_leader') > 0;
    const notifications = (key: keyof Totals): number =>
      isNotifier ? Math.max(gained(key), 0) : 0;

    const readings: Readings = {
      samples_stored: [perSecond('stored'), 'cps'],
      samples_refused: [perSecond('refused'), 'cps'],
      samples_skipped: [perSecond('skipped'), 'cps'],
      series: [appender.seriesCount, 'short'],
      memory_used: [telemetry.total('memory_used_bytes'), 'bytes'],
      memory_limit: [appender.limits.memory, 'bytes'],
      disk_used: [this.readTier('disk_used_bytes'), 'bytes'],
      disk_limit: [this.readTier('disk_limit_bytes'), 'bytes'],
      disk_given_up: [gained('diskGivenUp'), 'bytes'],
      disk_damaged: [gained('diskDamaged'), 'short'],
      disk_failures: [gained('diskFailures'), 'short'],
      process_memory: [rss, 'bytes'],
      heap_used: [heapUsed, 'bytes'],
      process_cpu: [perSecond('cpuMs') / 10, 'percent'],
      longest_stall: [stallMs, 'ms', 'avg'],
      requests: [perSecond('requests'), 'reqps'],
      requests_failed: [perSecond('requestsFailed'), 'reqps'],
      request_time: [gained('requestMs') / (gained('requests') || 1), 'ms', 'avg'],
      alerts_pending: [telemetry.total('alerts', 'pending'), 'short', 'avg'],
      alerts_firing: [telemetry.total('alerts', 'firing'), 'short', 'avg'],
      notifications_sent: [notifications('notified'), 'short'],
      notifications_lost: [notifications('notNotified'), 'short'],
      ...(isInSite && this.readSite()),
    };
    const nowMs = appender.clock();
    return Object.entries(readings)
      .map(([metric, [value, unit, aggregation = 'sum' as const]]) => {
        this.recorded.add(metric);
        const address = { path: [...this.level, metric], declaration: { unit, aggregation } };
        return batch.append(address, { timeSec: nowMs / 1000, value }, nowMs);
      })
      .filter((outcome) => outcome instanceof Refusal);
  }

  private readSite(): Readings {
    const total = this.telemetry.total.bind(this.telemetry);
    const upCount = total('site_members', 'up');
    return {
      site_partitions_held: [total('site_partitions', 'held'), 'short'],
      site_partitions_incoming: [total('site_partitions', 'incoming'), 'short'],
      site_partitions_outgoing: [total('site_partitions', 'outgoing'), 'short'],
      site_lag: [total('site_lag_entries'), 'short', 'avg'],
      // An instance that does not count even itself has not looked at the site yet.
      ...(upCount > 0 && {
        site_members_up: [upCount, 'short', 'avg'],
        site_members_down: [total('site_members', 'down'), 'short', 'avg'],
        site_log: [total('site_log_bytes'), 'bytes', 'avg'],
      }),
    };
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
      diskGivenUp: this.readTier('disk_given_up_bytes_total'),
      diskDamaged: this.readTier('disk_damaged_total'),
      diskFailures: this.readTier('disk_failures_total'),
    };
  }

  /** With `--memory-only` there is no disk tier, and its panels show 0. */
  private readTier(name: string): number {
    return this.telemetry.has(name) ? this.telemetry.total(name) : 0;
  }
}

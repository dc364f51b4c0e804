import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Metric } from './metrics/metric.js';

const PREFIX = 'ringtree_';
const DURATION_BUCKETS_SEC = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];

/** What nginx logs for a client that leaves before its answer is complete. */
export const CLIENT_LEFT = 499;

/** Gauges that are named like counters, which `promtool` objects to. Each has a twin by type. */
const MISNAMED_DEFAULTS = ['handles', 'requests', 'resources'].map(
  (what) => `${PREFIX}nodejs_active_${what}_total`,
);

/** Ringtree's own metrics, for Prometheus. */
export class Telemetry {
  readonly registry = new Registry();
  /** Running totals since the start of the process. */
  readonly requests = { count: 0, failedCount: 0, totalMs: 0 };
  private readonly durations = new Histogram({
    name: `${PREFIX}http_request_duration_seconds`,
    help: 'The time from the headers of a request to the end of its answer.',
    labelNames: ['route', 'status'],
    buckets: DURATION_BUCKETS_SEC,
    registers: [this.registry],
  });

  private readonly metrics: Metric[] = [];

  constructor(metrics: readonly Metric[]) {
    this.add(metrics);
  }

  add(metrics: readonly Metric[]): void {
    this.metrics.push(...metrics);
    for (const metric of metrics) this.register(metric);
  }

  /** Adds prom-client's metrics of Node. They cannot be stopped while the process lives. */
  addNodeDefaults(): void {
    collectDefaultMetrics({ register: this.registry, prefix: PREFIX });
    for (const name of MISNAMED_DEFAULTS) this.registry.removeSingleMetric(name);
  }

  /** `route` is as it was registered, never as it was asked for. */
  countRequest(route: string, status: number, durationMs: number): void {
    this.durations.observe({ route, status }, durationMs / 1000);
    this.requests.count++;
    this.requests.totalMs += durationMs;
    if (status >= 400 && status !== CLIENT_LEFT) this.requests.failedCount++;
  }

  /** The sum of a metric's readings: all, or those with one of these values in a label. */
  total(name: string, ...labelValues: string[]): number {
    const isWanted = (labels: Record<string, string>): boolean =>
      labelValues.length === 0 || Object.values(labels).some((text) => labelValues.includes(text));
    const readings = this.metrics.find((metric) => metric.name === name)!.read();
    return readings.reduce((sum, [labels, value]) => (isWanted(labels) ? sum + value : sum), 0);
  }

  has(name: string): boolean {
    return this.metrics.some((metric) => metric.name === name);
  }

  private register(metric: Metric): void {
    const { name, help, labelNames } = metric;
    const collect = (): void => {
      collector.reset();
      for (const [labels, value] of metric.read()) collector.inc(labels, value);
    };
    const settings = { name: PREFIX + name, help, labelNames, registers: [this.registry], collect };
    const collector = name.endsWith('_total') ? new Counter(settings) : new Gauge(settings);
  }
}

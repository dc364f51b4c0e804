import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Figure } from './figures.js';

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
  /** Since the start. */
  readonly requests = { count: 0, failedCount: 0, totalMs: 0 };
  private readonly durations = new Histogram({
    name: `${PREFIX}http_request_duration_seconds`,
    help: 'The time from the headers of a request to the end of its answer.',
    labelNames: ['route', 'status'],
    buckets: DURATION_BUCKETS_SEC,
    registers: [this.registry],
  });

  private readonly figures: Figure[] = [];

  constructor(figures: readonly Figure[]) {
    this.add(figures);
  }

  add(figures: readonly Figure[]): void {
    this.figures.push(...figures);
    for (const figure of figures) this.register(figure);
  }

  /** These watch the process for as long as it lives. */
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

  /** The sum of a figure's readings: all, or those with one of these values in a label. */
  total(name: string, ...labelValues: string[]): number {
    const isWanted = (labels: Record<string, string>): boolean =>
      labelValues.length === 0 || Object.values(labels).some((text) => labelValues.includes(text));
    const readings = this.figures.find((figure) => figure.name === name)!.read();
    return readings.reduce((sum, [labels, value]) => (isWanted(labels) ? sum + value : sum), 0);
  }

  private register(figure: Figure): void {
    const { name, help, labelNames } = figure;
    const collect = (): void => {
      metric.reset();
      for (const [labels, value] of figure.read()) metric.inc(labels, value);
    };
    const settings = { name: PREFIX + name, help, labelNames, registers: [this.registry], collect };
    const metric = name.endsWith('_total') ? new Counter(settings) : new Gauge(settings);
  }
}

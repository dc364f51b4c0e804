// The service's periodic tasks. The alerts and the data folder have timers of their own.
import { TotalsWarmer } from './engine/roll-up/warming.js';
import type { Appender } from './ingest/appender.js';
import { HOST_INTERVAL_MS, type HostMetrics } from './ingest/host-metrics.js';
import type { OpenData } from './open-data.js';
import type { Store } from './store/store.js';
import type { Logger } from './system/log.js';
import { Cancelled, Pacer, runPaced } from './system/pace.js';
import { repeat } from './system/repeat.js';
import { HealthHistory } from './telemetry/health-history.js';
import { HEALTH_LEVEL, OwnHealth } from './telemetry/own-health.js';
import type { Telemetry } from './telemetry/telemetry.js';

const MINUTE_MS = 60_000;
const WARMING_MS = 5 * MINUTE_MS;
const CLOCK_GUARD_MS = 1000;
/** The first CPU shares need a second reading, and a new user should not wait ten seconds. */
const SECOND_READING_MS = 500;

export interface MaintenanceParts extends OpenData {
  readonly store: Store;
  readonly appender: Appender;
  /** Those that keep references to series. */
  readonly writers: readonly { forgetDropped(): void }[];
  readonly telemetry: Telemetry;
  readonly host: HostMetrics | undefined;
  /** Its name, if the service is part of a site. */
  readonly instance: string | undefined;
  readonly log: Logger;
}

/** Starts the periodic tasks, and returns the function that stops them. */
export function startMaintenance(parts: MaintenanceParts): () => void {
  const { store, appender, writers, telemetry, host, folder, clockGuard, archiver, log } = parts;
  const stops: (() => void)[] = [];
  const every = (intervalMs: number, task: () => void | Promise<void>): void => {
    const onError = (error: unknown): void => {
      log.error({ err: error }, 'a periodic task failed');
    };
    stops.push(repeat(intervalMs, store.clock, task, onError));
  };

  const expiryMs = Math.min(MINUTE_MS, Math.ceil(store.catalog.shortestLifetimeSec / 10) * 1000);
  let seenDrops = 0;
  every(expiryMs, async () => {
    await new Pacer().run(store.expire());
    if (store.dropCount > seenDrops) for (const writer of writers) writer.forgetDropped();
    seenDrops = store.dropCount;
    folder?.wal.flush();
  });
  // A data folder maintains its own clock guard.
  if (!folder) every(CLOCK_GUARD_MS, () => runPaced(clockGuard.maintain()));
  if (archiver) every(archiver.everySec * 1000, () => archiver.run());
  const warmer = new TotalsWarmer(store);
  let isStopped = false;
  stops.push(() => (isStopped = true));
  every(WARMING_MS, () => runPaced(warmer.run(), () => isStopped).catch(unlessCancelled));
  const logLosses = lossLogger(store, log);
  every(MINUTE_MS, logLosses);

  if (host) {
    const health = new OwnHealth(appender, telemetry, parts.instance);
    const collect = (): void => {
      appender.writeBestEffort((batch) => {
        const [refusal] = [...host.collect(batch), ...health.collect(batch)];
        if (refusal) log.debug({ reason: refusal.message }, "this machine's metrics were refused");
      });
    };
    collect();
    const secondReading = setTimeout(collect, SECOND_READING_MS);
    stops.push(clearTimeout.bind(undefined, secondReading), health.stop.bind(health));
    every(HOST_INTERVAL_MS, collect);
    if (parts.instance !== undefined) {
      const stored = store.root.children.get(HEALTH_LEVEL)?.series.keys() ?? [];
      const history = new HealthHistory(health, stored, appender, log);
      every(HOST_INTERVAL_MS, () => history.merge());
    }
  }
  return () => {
    for (const stop of stops) stop();
    logLosses();
  };
}

function unlessCancelled(error: unknown): void {
  if (!(error instanceof Cancelled)) throw error;
}

/** Returns a function that logs the counts of input left out, if they have risen since it last did. */
function lossLogger({ counters }: Store, log: Logger): () => void {
  const { skipped, refused } = counters;
  let logged = JSON.stringify([skipped, refused]);
  return () => {
    const current = JSON.stringify([skipped, refused]);
    if (current !== logged)
      log.info(counters, 'counts since the start, as some input was left out');
    logged = current;
  };
}

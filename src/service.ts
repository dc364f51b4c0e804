import { isDeepStrictEqual } from 'node:util';
import { getHeapStatistics } from 'node:v8';
import type { Config } from './config/config.js';
import { chooseGuard } from './http/access.js';
import { createApp } from './http/app.js';
import { formatHostPort, listen, resolveBinding } from './http/listen.js';
import { HOST_INTERVAL_MS, HostMetrics } from './ingest/host-metrics.js';
import { LineWriter } from './ingest/line-protocol/writer.js';
import { AlertService } from './notify/alert-service.js';
import { Store } from './store/store.js';
import { systemClock, type Clock } from './store/time.js';
import { formatPath } from './store/tree/path.js';
import type { Logger } from './system/log.js';
import { Pacer } from './system/pace.js';
import { repeat } from './system/repeat.js';
import { alertFigures, storeFigures } from './telemetry/figures.js';
import { OwnHealth } from './telemetry/own-health.js';
import { Telemetry } from './telemetry/telemetry.js';

const MINUTE_MS = 60_000;
/** The first CPU shares need a second reading, and a new user should not wait ten seconds. */
const SECOND_READING_MS = 500;

const LOOPBACK_OF: Partial<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': 'localhost' };

export interface Service {
  /** Where this machine reaches it. */
  readonly url: string;
  readonly store: Store;
  /** The level of this machine's own metrics, if they are recorded. */
  readonly hostPath: string | undefined;
  readonly needsToken: boolean;
  /** Takes on the alert rules, the receivers and the certificate of a configuration. */
  reload(config: Config): Promise<void>;
  stop(): Promise<void>;
}

/** Builds the parts from a configuration, and starts them. */
export async function startService(
  config: Config,
  log: Logger,
  clock: Clock = systemClock,
): Promise<Service> {
  const { catalog, limits, certificate } = config;
  const binding = await resolveBinding(config.address.host, config.address.port);
  const guard = chooseGuard(config, binding, clock, log);
  const heapBytes = getHeapStatistics().heap_size_limit / 2;
  const store = new Store({ catalog, limits, clock, heapBytes });
  const writer = new LineWriter(store, config.dropsUndeclared);
  const alerts = new AlertService(store, log);
  const telemetry = new Telemetry([...storeFigures(store), ...alertFigures(alerts)]);
  telemetry.addNodeDefaults();
  const app = createApp({ store, writer, alerts, telemetry, guard, log });
  const listener = await listen(app, binding, certificate);
  const { address, port } = listener.address;
  await alerts.apply(config.alerts);

  const stops: (() => void)[] = [];
  const every = (intervalMs: number, task: () => void | Promise<void>): void => {
    const onError = (error: unknown): void => {
      log.error({ err: error }, 'a periodic task failed');
    };
    stops.push(repeat(intervalMs, clock, task, onError));
  };

  const expiryMs = Math.min(MINUTE_MS, Math.ceil(catalog.shortestLifetimeSec / 10) * 1000);
  every(expiryMs, () => expire(store, writer));
  const logLosses = lossLogger(store, log);
  every(MINUTE_MS, logLosses);

  const host = config.collectsHost ? new HostMetrics(store) : undefined;
  if (host) {
    const health = new OwnHealth(store, telemetry);
    stops.push(health.stop.bind(health));
    const collect = (): void => {
      const [refusal] = [...host.collect(), ...health.collect()];
      if (refusal) log.debug({ reason: refusal.message }, "this machine's metrics were refused");
    };
    collect();
    const secondReading = setTimeout(collect, SECOND_READING_MS);
    stops.push(clearTimeout.bind(undefined, secondReading));
    every(HOST_INTERVAL_MS, collect);
  }

  return {
    url: `${certificate ? 'https' : 'http'}://${formatHostPort(LOOPBACK_OF[address] ?? address, port)}`,
    store,
    hostPath: host && formatPath(host.path),
    needsToken: config.publicKey !== undefined && !config.isOpen,
    async reload(next) {
      if (next.certificate) listener.renew(next.certificate);
      const keys = Object.keys({ ...config.fixed, ...next.fixed }).filter(
        (key) => !isDeepStrictEqual(config.fixed[key], next.fixed[key]),
      );
      if (keys.length > 0) log.warn({ keys }, 'changes to these keys need a restart');
      await alerts.apply(next.alerts);
      const { rules, receivers } = next.alerts;
      log.info({ rules: rules.length, receivers: receivers.length }, 'reloaded alerts and notify');
    },
    async stop() {
      for (const stop of stops) stop();
      await Promise.all([listener.close(), alerts.stop()]);
      logLosses();
    },
  };
}

async function expire(store: Store, writer: LineWriter): Promise<void> {
  const before = store.counters.expiredSeries;
  await new Pacer().run(store.expire());
  if (store.counters.expiredSeries > before) writer.forgetDropped();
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

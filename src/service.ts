import { isDeepStrictEqual } from 'node:util';
import { getHeapStatistics } from 'node:v8';
import { Archiver } from './archive/archiver.js';
import { loadCheckpointsOnce } from './archive/first-start.js';
import { systemClock, type Clock } from './base/time.js';
import type { Config } from './config/config.js';
import { StoreQuerier } from './engine/store-querier.js';
import { chooseGuard } from './http/access.js';
import { createApp } from './http/app.js';
import {
  bind,
  formatHostPort,
  listen,
  resolveBinding,
  type Binding,
  type Listener,
} from './http/listen.js';
import { CarbonIngester } from './ingest/carbon/ingester.js';
import { CarbonReceiver } from './ingest/carbon/receiver.js';
import { checkReach, type CarbonSettings } from './ingest/carbon/settings.js';
import { HostMetrics } from './ingest/host-metrics.js';
import { LineWriter } from './ingest/line-protocol/writer.js';
import { NatsIngester } from './ingest/nats/ingester.js';
import type { NatsLink } from './ingest/nats/link.js';
import { StoreAppender } from './ingest/store-appender.js';
import { startMaintenance } from './maintenance.js';
import { AlertService } from './notify/alert-service.js';
import { formatPath } from './paths/path.js';
import { Volatile, type Ledger } from './persistence/durability.js';
import { systemDisk, type Disk } from './persistence/files/disk.js';
import { ClockGuard } from './persistence/set-aside/clock-guard.js';
import { SetAside } from './persistence/set-aside/set-aside.js';
import { MemoryShelf } from './persistence/set-aside/shelf.js';
import { Storage } from './persistence/storage.js';
import { Store } from './store/store.js';
import type { Logger } from './system/log.js';
import { isLoopback } from './system/loopback.js';
import { compileRegex } from './system/regex.js';
import { alertMetrics } from './telemetry/metrics/alerts.js';
import { archiveMetrics } from './telemetry/metrics/archive.js';
import { carbonMetrics } from './telemetry/metrics/carbon.js';
import { natsMetrics } from './telemetry/metrics/nats.js';
import { clockMetrics, storageMetrics } from './telemetry/metrics/storage.js';
import { storeMetrics } from './telemetry/metrics/store.js';
import { Telemetry } from './telemetry/telemetry.js';

const LOOPBACK_OF: Partial<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': 'localhost' };
const CARBON_SETTING = 'carbon.address';

export interface Service {
  /** Where this machine reaches it. */
  readonly url: string;
  /** `HOST:PORT`, if it takes Carbon's protocol. */
  readonly carbonAddress: string | undefined;
  readonly store: Store;
  readonly alerts: AlertService;
  /** The level of this machine's own metrics, if they are recorded. */
  readonly hostPath: string | undefined;
  /** Takes on the alert rules, the receivers and the certificate of a configuration. */
  reload(config: Config): Promise<void>;
  stop(): Promise<void>;
}

export interface Surroundings {
  readonly clock?: Clock;
  /** Without it, whatever `clock` does counts as time that passes. */
  readonly monotonicClock?: Clock;
  readonly disk?: Disk;
  /** Ends the reading of the data folder, with `Cancelled`. */
  readonly isCancelled?: () => boolean;
}

interface CarbonPort {
  readonly address: string;
  stop(): Promise<void>;
}

export function createStore(
  { catalog, limits }: Config,
  clock: Clock = systemClock,
  monotonicClock?: Clock,
): Store {
  const heapBytes = getHeapStatistics().heap_size_limit / 2;
  return new Store({ catalog, limits, clock, monotonicClock, heapBytes });
}

/** Builds the parts from a configuration, and starts them. It answers 503 while it reads its data. */
export async function startService(
  config: Config,
  log: Logger,
  { clock = systemClock, monotonicClock, disk = systemDisk, isCancelled }: Surroundings = {},
): Promise<Service> {
  const binding = await resolveBinding(config.address.host, config.address.port);
  const guard = chooseGuard(config, binding, clock, log);
  const carbonBinding = config.carbon && (await resolveCarbon(config.carbon));
  const store = createStore(config, clock, monotonicClock);
  const appender = new StoreAppender(store, config);
  const writer = new LineWriter(appender);
  const querier = new StoreQuerier(store, compileRegex);
  const alerts = new AlertService(querier, log);
  const storage =
    config.dataDir === undefined ? undefined : await Storage.lock(disk, config.dataDir);
  const telemetry = new Telemetry([...storeMetrics(store), ...alertMetrics(alerts)]);
  telemetry.addNodeDefaults();
  if (config.unusedKeys.length > 0)
    log.warn({ keys: config.unusedKeys }, 'these keys have no effect');

  // The routes are made before the folder is read, and are not let in until it has been.
  const status = { isReady: false, isStopping: false };
  const app = createApp({
    querier,
    appender,
    writer,
    counters: store.counters,
    alerts,
    telemetry,
    guard,
    status,
    log,
  });
  let listener: Listener | undefined;
  let archiver: Archiver | undefined;
  let carbon: CarbonPort | undefined;
  let links: NatsLink[];
  let clockGuard: ClockGuard;
  try {
    listener = await listen(app, binding, config.certificate);
    const data = await storage?.open(store, { ...config, log, isCancelled });
    if (data) telemetry.add(storageMetrics(data));
    if (config.archive && !data) log.warn('with --memory-only, no archive is written');
    archiver = config.archive && data && new Archiver(config.archive, store, data, disk, log);
    if (archiver) telemetry.add(archiveMetrics(archiver));
    if (data) appender.persistTo(archiver ?? data, data);
    const ledger = data ?? new Volatile();
    clockGuard = data?.clockGuard ?? guardInMemory(store, ledger, log);
    telemetry.add(clockMetrics(clockGuard));
    if (config.checkpoints) {
      await loadCheckpointsOnce(config.checkpoints, appender, log, isCancelled);
    }
    await alerts.start(config.alerts, data);
    if (carbonBinding) {
      const sink = new CarbonIngester(appender, log);
      carbon = await startCarbon(carbonBinding, sink, telemetry);
    }
    links = await startNats(config, new NatsIngester(appender, writer, log), telemetry);
  } catch (error) {
    await Promise.all([listener?.close(), alerts.stop(), carbon?.stop(), archiver?.stop()]);
    await storage?.close();
    throw error;
  }
  const host = config.collectsHost ? new HostMetrics(store.clock) : undefined;
  const data = storage?.data;
  const stopMaintenance = startMaintenance({
    store,
    appender,
    writer,
    telemetry,
    host,
    data,
    clockGuard,
    archiver,
    log,
  });
  status.isReady = true;

  const { address, port } = listener.address;
  const scheme = config.certificate ? 'https' : 'http';
  return {
    url: `${scheme}://${formatHostPort(LOOPBACK_OF[address] ?? address, port)}`,
    carbonAddress: carbon?.address,
    store,
    alerts,
    hostPath: host && formatPath(host.path),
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
      status.isStopping = true;
      await Promise.all([
        listener.close(),
        alerts.stop(),
        carbon?.stop(),
        ...links.map((link) => link.stop()),
      ]);
      stopMaintenance();
      await archiver?.stop();
      await storage?.close();
    },
  };
}

function guardInMemory(store: Store, ledger: Ledger, log: Logger): ClockGuard {
  const guard = new ClockGuard(new SetAside(store, ledger, new MemoryShelf(store), log));
  guard.start();
  return guard;
}

async function resolveCarbon(settings: CarbonSettings): Promise<CarbonSettings & Binding> {
  const binding = await resolveBinding(settings.host, settings.port, CARBON_SETTING);
  checkReach(settings, binding.ip);
  return { ...settings, ...binding };
}

async function startCarbon(
  settings: CarbonSettings & Binding,
  sink: CarbonIngester,
  telemetry: Telemetry,
): Promise<CarbonPort> {
  const receiver = new CarbonReceiver(sink, settings.maxConnections);
  const { address: ip, port } = await bind(receiver.server, settings, CARBON_SETTING);
  telemetry.add(carbonMetrics(receiver));
  const address = formatHostPort(ip, port);
  if (isLoopback(ip)) sink.log.info({ address }, 'the Carbon port is open');
  else sink.log.warn({ address }, 'the Carbon port is open, and all who reach it can write');
  return { address, stop: () => receiver.stop() };
}

/** The client is loaded only where it is used. */
async function startNats(
  { nats }: Config,
  sink: NatsIngester,
  telemetry: Telemetry,
): Promise<NatsLink[]> {
  if (nats.length === 0) return [];
  const { NatsLink } = await import('./ingest/nats/link.js');
  const links = nats.map((settings) => new NatsLink(settings, sink));
  telemetry.add(natsMetrics(links, sink));
  return links;
}

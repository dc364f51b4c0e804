import { hostname } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { getHeapStatistics } from 'node:v8';
import { systemClock, type Clock } from './base/time.js';
import type { Config } from './config/config.js';
import { LOSSES } from './config/version-1-5.js';
import { StoreQuerier } from './engine/store-querier.js';
import { chooseGuard } from './http/access.js';
import { createApp } from './http/app.js';
import { listen, type Listener } from './http/listen.js';
import { HostMetrics } from './ingest/host-metrics.js';
import type { RunningInput } from './ingest/input.js';
import { LineWriter } from './ingest/line-protocol/writer.js';
import { RemoteWriter } from './ingest/remote-write/writer.js';
import { StoreAppender } from './ingest/store-appender.js';
import { startMaintenance } from './maintenance.js';
import { AlertService } from './notify/alert-service.js';
import type { Alerts } from './notify/alerts.js';
import { openData, type OpenData } from './open-data.js';
import { formatPath } from './paths/path.js';
import { systemDisk, type Disk } from './persistence/files/disk.js';
import { Storage } from './persistence/storage.js';
import { MEMBER_NOTE } from './site/settings.js';
import type { Site, SiteParts } from './site/site.js';
import { Store } from './store/store.js';
import { formatHostPort, resolveBinding } from './system/binding.js';
import type { Logger } from './system/log.js';
import { compileRegex } from './system/regex.js';
import { alertMetrics } from './telemetry/metrics/alerts.js';
import { eventMetrics } from './telemetry/metrics/events.js';
import { storeMetrics } from './telemetry/metrics/store.js';
import { Telemetry } from './telemetry/telemetry.js';

const LOOPBACK_OF: Partial<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': 'localhost' };

const OUTSIDE_OF_SITE =
  'this data folder belongs to a site, and has only its share; what is written to it now is lost if it joins again';

export interface Service {
  /** Where this machine reaches it. */
  readonly url: string;
  /** The inputs beside HTTP that the configuration turns on. */
  readonly inputs: readonly RunningInput[];
  readonly store: Store;
  readonly alerts: Alerts;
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

export function createStore(
  { catalog: given, limits, dataDir }: Config,
  clock: Clock = systemClock,
  monotonicClock?: Clock,
): Store {
  const heapBytes = getHeapStatistics().heap_size_limit / 2;
  const catalog = dataDir === undefined ? given.withoutDisk() : given;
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
  const inputStarts = await Promise.all(config.inputs.flatMap(({ prepare }) => prepare?.() ?? []));
  const store = createStore(config, clock, monotonicClock);
  const local = new StoreAppender(store, config, log);
  const localQuerier = new StoreQuerier(store, compileRegex, config.timeZone, local.timeline);
  const site = await createSite(config, { store, local, localQuerier, log });
  const appender = site?.appender ?? local;
  const writer = new LineWriter(appender);
  const remoteWriter = new RemoteWriter(appender);
  const querier = site?.querier ?? localQuerier;
  const alerts = site?.alerts ?? new AlertService(querier, log);
  const storage =
    config.dataDir === undefined ? undefined : await Storage.lock(disk, config.dataDir);
  const telemetry = new Telemetry([...storeMetrics(store), ...alertMetrics(alerts)]);
  telemetry.add(eventMetrics(local.timeline));
  telemetry.add(site?.metrics ?? []);
  telemetry.addNodeDefaults();
  if (config.unusedKeys.length > 0)
    log.warn({ keys: config.unusedKeys }, 'these keys have no effect');
  for (const key of config.unusedKeys) if (LOSSES.has(key)) log.warn({ key }, LOSSES.get(key));

  // The port opens before the data folder is read, and the routes answer 503 until `isReady`.
  const status = { isReady: false, isStopping: false };
  const app = createApp({
    querier,
    appender,
    writer,
    remoteWriter,
    counters: store.counters,
    alerts,
    timeline: local.timeline,
    site: site?.admin,
    telemetry,
    guard,
    status,
    hasEmptyWriteAnswer: config.hasEmptyWriteAnswer,
    log,
  });
  const host = config.collectsHost ? new HostMetrics(store.clock) : undefined;
  const inputs: RunningInput[] = [];
  let listener: Listener | undefined;
  let data: OpenData | undefined;
  let stopMaintenance: (() => void) | undefined;

  /** Stops what has been started so far: first all that writes, and last the data folder. */
  async function stop(): Promise<void> {
    status.isStopping = true;
    site?.prepareToStop();
    await Promise.all([listener?.close(), alerts.stop(), ...inputs.map((input) => input.stop())]);
    stopMaintenance?.();
    await site?.stop();
    await data?.archiver?.stop();
    await storage?.close();
  }

  try {
    listener = await listen(app, binding, store, config.certificate);
    const dataParts = { store, appender: local, storage, disk, telemetry, log, isCancelled };
    data = await openData(config, dataParts);
    const fallbackName = `${hostname()
      .replace(/[^\w-]/g, '-')
      .slice(0, 56)}-${listener.address.port}`;
    await site?.start({ folder: data.folder, alerts: config.alerts, fallbackName, isCancelled });
    if (!site && local.metadata.notes.has(MEMBER_NOTE)) log.warn(OUTSIDE_OF_SITE);
    if (alerts instanceof AlertService) await alerts.start(config.alerts, data.folder);
    for (const start of inputStarts)
      inputs.push(await start({ appender, writer, log, site: site?.inputs }));
    telemetry.add(inputs.flatMap(({ metrics }) => metrics));
    const writers = [writer, remoteWriter, ...inputs.flatMap((input) => input.writer ?? [])];
    stopMaintenance = startMaintenance({
      ...data,
      store,
      appender,
      writers,
      telemetry,
      host,
      instance: site?.instance,
      log,
    });
  } catch (error) {
    await stop();
    throw error;
  }
  status.isReady = true;

  return {
    url: urlOf(listener, config),
    inputs,
    store,
    alerts,
    hostPath: host && formatPath(host.path),
    async reload(next) {
      if (next.certificate) listener.renew(next.certificate);
      const keys = keysThatNeedRestart(config, next);
      if (keys.length > 0) log.warn({ keys }, 'changes to these keys need a restart');
      await alerts.apply(next.alerts);
      const { rules, receivers } = next.alerts;
      log.info({ rules: rules.length, receivers: receivers.length }, 'reloaded alerts and notify');
    },
    stop,
  };
}

/** A site's code and packages are loaded only for a service that is part of one. */
async function createSite(
  config: Config,
  parts: Omit<SiteParts, 'dropsUndeclared'>,
): Promise<Site | undefined> {
  if (config.site === undefined) return undefined;
  const { Site } = await import('./site/site.js');
  return new Site(config.site, { ...parts, dropsUndeclared: config.dropsUndeclared });
}

function urlOf({ address: { address, port } }: Listener, { certificate }: Config): string {
  const scheme = certificate ? 'https' : 'http';
  return `${scheme}://${formatHostPort(LOOPBACK_OF[address] ?? address, port)}`;
}

function keysThatNeedRestart({ fixed: running }: Config, { fixed: next }: Config): string[] {
  return Object.keys({ ...running, ...next }).filter(
    (key) => !isDeepStrictEqual(running[key], next[key]),
  );
}

import { Option, type Command } from 'commander';
import { oneOf } from '../base/errors.js';
import { systemMonotonicClock } from '../base/time.js';
import type { Config } from '../config/config.js';
import { loadConfig } from '../config/load.js';
import { withInstance } from '../config/site.js';
import { parseAddress } from '../config/values.js';
import { startService, type Service } from '../service.js';
import { tuneCollector } from '../system/heap.js';
import { causeOf, createLogger, LOG_LEVELS, type Logger } from '../system/log.js';
import { Cancelled } from '../system/pace.js';
import { configOf, configOption, dataDirOption, type FolderFlags } from './options.js';

interface ServeFlags extends FolderFlags {
  readonly memoryOnly?: boolean;
  readonly listen?: string;
  readonly instance?: string;
  readonly auth: boolean;
  readonly logLevel?: string;
}

const YES = ['1', 'true', 'yes', 'on'];
const NO = ['0', 'false', 'no', 'off'];

export function addServeCommand(program: Command): Command {
  return program
    .command('serve', { isDefault: true })
    .description('take metrics and answer queries (the default command)')
    .addOption(configOption())
    .addOption(
      new Option('--listen <host:port>', 'where to listen (default: 127.0.0.1:8082)').env(
        'RINGTREE_LISTEN',
      ),
    )
    .addOption(dataDirOption())
    .addOption(new Option('--instance <name>', 'its name in a site').env('RINGTREE_INSTANCE'))
    .option('--memory-only', 'touch no disk, and lose all at a stop (env: RINGTREE_MEMORY_ONLY)')
    .option('--no-auth', 'let in all who reach the port (env: RINGTREE_NO_AUTH)')
    .addOption(
      new Option('--log-level <level>', `${LOG_LEVELS.join(', ')} (default: info)`).env(
        'RINGTREE_LOG_LEVEL',
      ),
    )
    .action(serve);
}

async function serve(flags: ServeFlags): Promise<void> {
  // cc-metric-store has other names for two of the levels.
  const level = flags.logLevel?.replace(/^err$/, 'error').replace(/^crit$/, 'fatal') || 'info';
  const log = createLogger(oneOf('log level', level, LOG_LEVELS));
  const given = configOf(flags);
  const config: Config = {
    ...given,
    address: flags.listen ? parseAddress(flags.listen) : given.address,
    site: flags.instance ? withInstance(given.site, flags.instance) : given.site,
    isOpen: !flags.auth || isOn('RINGTREE_NO_AUTH'),
    dataDir: flags.memoryOnly || isOn('RINGTREE_MEMORY_ONLY') ? undefined : given.dataDir,
  };
  let isSignalled = false;
  // Not `once`: under `npm start`, Ctrl-C arrives twice, from the terminal and from npm.
  const signalled = new Promise<NodeJS.Signals>((resolve) => {
    process.on('SIGTERM', resolve).on('SIGINT', resolve);
  }).finally(() => (isSignalled = true));
  const starting = startService(config, log, {
    monotonicClock: systemMonotonicClock,
    isCancelled: () => isSignalled,
  });
  process.on('SIGHUP', () => void reload(starting, flags.config, log));

  try {
    const service = await starting;
    tuneCollector();
    console.log(welcome(service, config, Boolean(flags.config)));
    log.info({ signal: await signalled }, 'stopping');
    await service.stop();
  } catch (error) {
    if (!(error instanceof Cancelled)) throw error;
  }
}

/** Commander would take a switch's variable for a yes even when it says `false`. */
function isOn(variable: string): boolean {
  return YES.includes(
    oneOf(`value of ${variable}`, process.env[variable] || 'no', [...YES, ...NO]),
  );
}

async function reload(
  starting: Promise<Service>,
  file: string | undefined,
  log: Logger,
): Promise<void> {
  try {
    if (file) await (await starting).reload(loadConfig(file, { refusesEmpty: true }));
    else log.warn('there is nothing to reload, as Ringtree was started without --config');
  } catch (error) {
    log.error(causeOf(error), 'the reload failed, and the old rules and receivers stay in force');
  }
}

function welcome(service: Service, config: Config, hasFile: boolean): string {
  const { url, inputs, hostPath } = service;
  const needsToken = config.publicKey !== undefined && !config.isOpen;
  return [
    `Ringtree is listening on ${url}`,
    `  Browse:  ${url}/ui/`,
    `  Grafana: add a "Graphite" data source with the URL ${url}/graphite,`,
    `           or install the plugin simpod-json-datasource and add a "JSON" one with ${url}`,
    `  Write:   POST line protocol to /api/write`,
    ...inputs.map((input) => input.welcome && `  ${input.welcome}`),
    hostPath && `  Try:     the target ${hostPath}.cpu_load, which is this machine's load`,
    needsToken &&
      '  Tokens:  each request needs one; "ringtree token --scope read" makes Grafana\'s',
    hasFile && `  Reload:  kill -HUP ${process.pid}, after a change to alerts or notify`,
    `  Data:    ${config.dataDir ?? 'in memory only, and gone when Ringtree stops'}`,
  ]
    .filter(Boolean)
    .join('\n');
}

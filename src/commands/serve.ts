import { Option, type Command } from 'commander';
import { standardConfig } from '../config/config.js';
import { loadConfig } from '../config/load.js';
import { parseAddress } from '../config/values.js';
import { startService, type Service } from '../service.js';
import { oneOf } from '../store/errors.js';
import { causeOf, createLogger, LOG_LEVELS, type Logger } from '../system/log.js';

/** A flag or variable that is empty counts as not given. */
interface ServeFlags {
  readonly config?: string;
  readonly listen?: string;
  readonly auth: boolean;
  readonly logLevel?: string;
}

const YES = ['1', 'true', 'yes', 'on'];
const NO = ['0', 'false', 'no', 'off'];

export function addServeCommand(program: Command): Command {
  return program
    .command('serve', { isDefault: true })
    .description('take metrics and answer queries (the default command)')
    .addOption(new Option('--config <file>', 'a JSON configuration file').env('RINGTREE_CONFIG'))
    .addOption(
      new Option('--listen <host:port>', 'where to listen (default: 127.0.0.1:8082)').env(
        'RINGTREE_LISTEN',
      ),
    )
    .option('--no-auth', 'let in all who reach the port (env: RINGTREE_NO_AUTH)')
    .addOption(
      new Option('--log-level <level>', `${LOG_LEVELS.join(', ')} (default: info)`).env(
        'RINGTREE_LOG_LEVEL',
      ),
    )
    .action(serve);
}

async function serve(flags: ServeFlags): Promise<void> {
  const log = createLogger(oneOf('log level', flags.logLevel || 'info', LOG_LEVELS));
  const config = flags.config ? loadConfig(flags.config) : standardConfig();
  const address = flags.listen ? parseAddress(flags.listen) : config.address;
  const isOpen = !flags.auth || isOn('RINGTREE_NO_AUTH');
  // Not `once`: under `npm start`, Ctrl-C arrives twice, from the terminal and from npm.
  const signalled = new Promise<NodeJS.Signals>((resolve) => {
    process.on('SIGTERM', resolve).on('SIGINT', resolve);
  });
  const starting = startService({ ...config, address, isOpen }, log);
  process.on('SIGHUP', () => void reload(starting, flags.config, log));

  const service = await starting;
  console.log(welcome(service, Boolean(flags.config)));
  log.info({ signal: await signalled }, 'stopping');
  await service.stop();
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
    if (file) await (await starting).reload(loadConfig(file));
    else log.warn('there is nothing to reload, as Ringtree was started without --config');
  } catch (error) {
    log.error(causeOf(error), 'the reload failed, and the old rules and receivers stay in force');
  }
}

function welcome({ url, hostPath, needsToken }: Service, hasFile: boolean): string {
  return [
    `Ringtree is listening on ${url}`,
    `  Grafana: install the plugin simpod-json-datasource, then add a "JSON" data source with that URL`,
    `  Write:   POST line protocol to /api/write`,
    hostPath && `  Try:     the target ${hostPath}.cpu_load, which is this machine's load`,
    needsToken &&
      '  Tokens:  each request needs one; "ringtree token --scope read" makes Grafana\'s',
    hasFile && `  Reload:  kill -HUP ${process.pid}, after a change to alerts or notify`,
    '  Data is kept in memory only, and is gone when Ringtree stops.',
  ]
    .filter(Boolean)
    .join('\n');
}

import { Option, type Command } from 'commander';
import { RingtreeError, quote } from '../base/errors.js';
import { LIMIT_KEYS, LIMITS } from '../base/limits.js';
import { formatDuration } from '../base/time.js';
import type { Config } from '../config/config.js';
import { loadConfig } from '../config/load.js';
import { LOSSES } from '../config/version-1-5.js';
import { ENTRY_BYTES } from '../store/memory-budget.js';
import type { Scheme } from '../store/scheme.js';
import type { StorageTypes } from '../store/storage-types.js';
import { formatHostPort } from '../system/binding.js';
import { dataDirOption } from './options.js';
import { previewOf } from './preview.js';
import type { SiteSettings } from '../site/settings.js';
import { table } from './table.js';

export function addCheckConfigCommand(program: Command): void {
  program
    .command('check-config')
    .description(
      'print the settings in force, what a series costs, and what they mean for stored data',
    )
    .argument('<file>', 'a JSON configuration file')
    .addOption(new Option('--series <count>', 'the total for so many').env('RINGTREE_SERIES'))
    .addOption(dataDirOption())
    .action(checkConfig);
}

function checkConfig(file: string, flags: { series?: string; dataDir?: string }): void {
  const count = flags.series ? parseCount(flags.series) : undefined;
  const given = loadConfig(file);
  const config = { ...given, dataDir: flags.dataDir || given.dataDir! };
  const sections = [
    ['Settings', table(settingsOf(config))],
    [
      'Keys that have no effect',
      table(
        (config.unusedKeys.length > 0 ? config.unusedKeys : ['none']).map((key) => [
          key,
          LOSSES.get(key) ?? '',
        ]),
      ),
    ],
    [
      `Memory, with ${ENTRY_BYTES} bytes for each series' place in the tree`,
      table(costsOf(config, count)),
    ],
    [`Stored data in ${config.dataDir}`, table(previewOf(config).map((line) => [line]))],
  ];
  console.log(sections.map((section) => section.join('\n')).join('\n\n'));
}

function parseCount(text: string): number {
  const count = Number(text.replace(/[_ ]|,(?=\d{3})/g, ''));
  if (Number.isSafeInteger(count) && count > 0) return count;
  throw new RingtreeError('ERR_INVALID_ARGUMENT', `--series: ${quote(text)} is not a count`);
}

/** No password and no receiver's path is among them. */
function settingsOf(config: Config): string[][] {
  const { address, checkpoints, archive, limits, alerts } = config;
  const back = (seconds: number): string =>
    seconds === Infinity ? 'all' : formatDuration(seconds);
  return [
    [
      'http-api',
      `${config.certificate ? 'https' : 'http'}://${formatHostPort(address.host ?? '', address.port)}`,
    ],
    ['jwt-public-key', config.publicKey ? 'set' : 'none'],
    ['data-dir', config.dataDir!],
    ['fsync', config.fsync],
    ['checkpoints.interval', formatDuration(config.checkpointSec)],
    [
      'checkpoints.directory',
      checkpoints ? `${checkpoints.directory}, restoring ${back(checkpoints.restoreSec)}` : 'none',
    ],
    [
      'archive',
      archive
        ? `${archive.directory}, as ${archive.format ?? 'zip'}, within ${formatDuration(archive.intervalSec)}`
        : 'none',
    ],
    ['undeclared-metrics', config.dropsUndeclared ? 'drop' : 'store'],
    ['collect-host', String(config.collectsHost)],
    ['timezone', config.timeZone.name],
    ...config.inputs.flatMap(({ summary }) => summary.map((row) => [...row])),
    ...(config.site ? [['site', describeSite(config.site)]] : []),
    ...alerts.rules.map(({ id, path }) => ['alerts', `${id}, on ${path}`]),
    ...alerts.receivers.map(({ type, url }) => ['notify', `${type} at ${new URL(url).origin}`]),
    ...LIMIT_KEYS.map((key) => [
      `limits.${key}`,
      key === 'disk' && limits.disk === Infinity
        ? 'a tenth of the file system'
        : `${limits[key]} ${LIMITS[key].unit}`,
    ]),
  ];
}

function describeSite({ name, nats, replicas, depth }: SiteSettings): string {
  return `${name} at ${nats.servers.join()}, replicas ${replicas}, partition-depth ${depth}`;
}

function costsOf(
  { catalog, limits, dropsUndeclared }: Config,
  count: number | undefined,
): string[][] {
  const rowOf = (scheme: Scheme, storage: StorageTypes): string[] => {
    const { bytes } = scheme.layoutOf(storage);
    const total = (count ?? 0) * (bytes + ENTRY_BYTES);
    const verdict = total > limits.memory ? ', over limits.memory' : '';
    const totals = count ? [`${total} (${(total / 1e9).toFixed(2)} GB${verdict})`] : [];
    const layers =
      scheme.layers + (scheme.diskSec > 0 ? `, on disk ${formatDuration(scheme.diskSec)}` : '');
    return [scheme.name, layers, storage, `${bytes}`, `${bytes + ENTRY_BYTES}`, ...totals];
  };
  const schemes = catalog.allSchemes.filter(
    (one) => !dropsUndeclared || one !== catalog.defaultScheme,
  );
  return [
    [
      'metric or scheme',
      'layers',
      'type',
      'bytes of cells',
      'bytes in all',
      ...(count ? [`${count} series`] : []),
    ],
    ...schemes.flatMap((scheme) =>
      [...new Set([scheme.storageOr('Float'), scheme.storageOr('Double')])].map((type) =>
        rowOf(scheme, type),
      ),
    ),
  ];
}

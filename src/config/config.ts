import type { KeyObject } from 'node:crypto';
import type { ArchiveSettings } from '../archive/archiver.js';
import type { CheckpointSettings } from '../archive/first-start.js';
import type { Limits } from '../base/limits.js';
import { TimeZone } from '../base/time-zone.js';
import { parseDuration } from '../base/time.js';
import type { ConfiguredInput } from '../ingest/input.js';
import { parseKeyPattern, TagRules } from '../ingest/tag-rules.js';
import type { AlertSettings } from '../notify/alerts.js';
import { normalizeName } from '../paths/path.js';
import { Pattern } from '../paths/pattern.js';
import type { FsyncMode } from '../persistence/durability.js';
import type { SiteSettings } from '../site/settings.js';
import { Catalog, type Declaration } from '../store/catalog.js';
import { isCellRetention, parseRetentions } from '../store/retentions.js';
import { Scheme } from '../store/scheme.js';
import { describeIssue } from '../system/issues.js';
import { buildReceivers, buildRules } from './alerts.js';
import { INPUT_PROTOCOLS } from './inputs.js';
import { unify } from './layouts.js';
import { resolveLimits } from './limits.js';
import { configFile, type ConfigFile, type MetricEntry, type SchemeEntry } from './schema.js';
import { at, mistake } from './sections.js';
import { readCertificate, readPublicKey, type Certificate } from './security.js';
import { buildSite } from './site.js';
import { parseAddress, type ListenAddress } from './values.js';
import { adaptVersion15 } from './version-1-5.js';

const DEFAULT_ADDRESS = '127.0.0.1:8082';
const DEFAULT_DATA_DIR = './var/ringtree';
const DEFAULT_CHECKPOINT_SEC = 3600;
/** Only for the layout of cc-metric-store 1.5, which has this default. */
const DEFAULT_CHECKPOINTS_DIR = './var/checkpoints';
const DEFAULT_ARCHIVE = { directory: './var/archive', intervalSec: 86_400 };
const DEFAULT_RETENTION = '48h';
const DEFAULT_SCHEME = { layers: 'raw:1080', onDisk: '1y', fallback: '2m:1d, 30m:2w, 12h:1y' };
const MAX_MISTAKES_SHOWN = 10;

/** The settings in force. The catalog counts its series' bytes, so it serves one store. */
export interface Config {
  readonly address: ListenAddress;
  readonly certificate: Certificate | undefined;
  /** Whether the 200 of `/api/write` has no body. */
  readonly hasEmptyWriteAnswer: boolean;
  readonly publicKey: KeyObject | undefined;
  /** Whether anyone may do anything. Only `--no-auth` says so. */
  readonly isOpen: boolean;
  readonly catalog: Catalog;
  readonly limits: Limits;
  readonly dropsUndeclared: boolean;
  readonly tagRules: TagRules;
  readonly collectsHost: boolean;
  readonly timeZone: TimeZone;
  /** It is undefined only with `--memory-only`. */
  readonly dataDir: string | undefined;
  readonly fsync: FsyncMode;
  readonly checkpointSec: number;
  /** Where cc-metric-store's checkpoints are, which a first start loads. */
  readonly checkpoints: CheckpointSettings | undefined;
  readonly archive: ArchiveSettings | undefined;
  /** Each input protocol, whether or not the file turns it on. */
  readonly inputs: readonly ConfiguredInput[];
  readonly site: SiteSettings | undefined;
  readonly unusedKeys: readonly string[];
  readonly alerts: AlertSettings;
  /** What the file gives for the keys that take effect only at the start. */
  readonly fixed: Readonly<Record<string, unknown>>;
}

/** What Ringtree runs with when there is no file. */
export function defaultConfig(): Config {
  return resolveConfig({ 'collect-host': true });
}

/** Checks a parsed file, and fills in the defaults. */
export function resolveConfig(given: unknown): Config {
  const adapted = adaptVersion15(given);
  const parsed = configFile.safeParse(adapted.file, { reportInput: true });
  if (!parsed.success) {
    const mistakes = parsed.error.issues.map((issue) => describeIssue(issue, 'at the top'));
    throw mistake(mistakes.slice(0, MAX_MISTAKES_SHOWN).join('\n'));
  }
  const file = parsed.data;
  const unusedKeys = [...unify(file), ...adapted.ignoredKeys];
  const inputs = INPUT_PROTOCOLS.map((protocol) => protocol.configure(file));
  const limits = resolveLimits(file.limits ?? {});
  const onlyMetrics = Boolean(file.metrics) && !file.schemes?.length;
  const publicKey = readPublicKey(file);
  const { alerts, notify, ...fixed } = file;
  return {
    address: file['http-api']?.address ?? parseAddress(DEFAULT_ADDRESS),
    certificate: readCertificate(file),
    hasEmptyWriteAnswer: file['http-api']?.['empty-write-answer'] ?? false,
    publicKey,
    isOpen: false,
    catalog: buildCatalog(file, limits),
    limits,
    dropsUndeclared: (file['undeclared-metrics'] ?? (onlyMetrics ? 'drop' : 'store')) === 'drop',
    tagRules: buildTagRules(file, limits),
    collectsHost: file['collect-host'] ?? false,
    timeZone: file.timezone ?? TimeZone.UTC,
    dataDir: file['data-dir'] || DEFAULT_DATA_DIR,
    fsync: file.fsync ?? '1s',
    checkpointSec: file.checkpoints?.interval || DEFAULT_CHECKPOINT_SEC,
    checkpoints: checkpointsOf(file),
    archive: archiveOf(file),
    inputs,
    site: file.site ? buildSite(file.site, storageKeysOf(file)) : undefined,
    unusedKeys: [...unusedKeys, ...inputs.flatMap((input) => input.unusedKeys ?? [])],
    alerts: { rules: buildRules(alerts ?? [], limits), receivers: buildReceivers(notify ?? []) },
    fixed: {
      ...fixed,
      timezone: file.timezone?.name,
      'jwt-public-key': publicKey?.export({ format: 'jwk' }),
    },
  };
}

/** The keys that decide where and how a sample is stored. */
function storageKeysOf(file: ConfigFile): Record<string, unknown> {
  const keys = [
    'metrics',
    'schemes',
    'history',
    'retention-in-memory',
    'retention-on-disk',
    'undeclared-metrics',
    'drop-tags',
  ] as const;
  return Object.fromEntries(keys.map((key) => [key, file[key]]));
}

function checkpointsOf(file: ConfigFile): CheckpointSettings | undefined {
  const { directory: given, restore } = file.checkpoints ?? {};
  const directory = given || (file['metric-store'] && DEFAULT_CHECKPOINTS_DIR);
  return directory ? { directory, restoreSec: restore ?? Infinity } : undefined;
}

function archiveOf({ archive }: ConfigFile): ArchiveSettings | undefined {
  if (!archive || archive['delete-instead']) return undefined;
  return {
    directory: archive.directory || DEFAULT_ARCHIVE.directory,
    intervalSec: archive.interval || DEFAULT_ARCHIVE.intervalSec,
    format: archive.format ?? undefined,
  };
}

function buildTagRules(file: ConfigFile, limits: Limits): TagRules {
  const dropped = (file['drop-tags'] ?? []).map((text, index) =>
    at(['drop-tags', index], () => parseKeyPattern(text, limits)),
  );
  const splitBy = [...(file.metrics ?? [])].map(
    ([name, entry]) => [normalizeName(name), (entry['split-by'] ?? []).map(normalizeName)] as const,
  );
  return new TagRules(dropped, new Map(splitBy));
}

function buildCatalog(file: ConfigFile, limits: Limits): Catalog {
  const withDisk = new Scheme({
    name: 'default',
    retentions: parseRetentions(DEFAULT_SCHEME.layers),
    storage: 'auto',
    modifier: 'last',
    keep: 'summary',
    aggregation: null,
    diskSec: file['retention-on-disk'] || parseDuration(DEFAULT_SCHEME.onDisk),
    fallback: parseRetentions(DEFAULT_SCHEME.fallback).filter(isCellRetention),
  });
  const catalog = new Catalog(file['retention-on-disk'] === 0 ? withDisk.withoutDisk : withDisk);
  for (const [name, entry] of file.metrics ?? []) {
    catalog.declarations.set(
      normalizeName(name),
      at(['metrics', name], () => declare(name, entry, file)),
    );
  }
  for (const [index, entry] of (file.schemes ?? []).entries()) {
    const pattern = at(['schemes', index, 'pattern'], () =>
      Pattern.parseComplete(entry.pattern, limits),
    );
    const scheme = at(['schemes', index, 'retentions'], () => schemeOf(entry, index, file));
    at(['schemes', index, 'name'], () => {
      catalog.add(pattern, scheme);
    });
  }
  return catalog;
}

function declare(name: string, entry: MetricEntry, file: ConfigFile): Declaration {
  const { frequency, aggregation, storage } = entry;
  const unit = entry.unit ?? undefined;
  if (!frequency)
    return { aggregation: aggregation ?? undefined, storage: storage ?? undefined, unit };

  const periodSec = file['retention-in-memory'] ?? parseDuration(DEFAULT_RETENTION);
  // `history` serves metrics of all frequencies, and a slow one has no use for its finest layers.
  const history = (file.history ?? []).filter(
    (layer) => 'samples' in layer || layer.stepSec > frequency,
  );
  const scheme = new Scheme({
    name,
    retentions: [{ stepSec: frequency, periodSec }, ...history],
    storage: storage ?? 'Float',
    modifier: 'last',
    keep: 'summary',
    aggregation: aggregation ?? null,
    hasFrequency: true,
    diskSec: file['retention-on-disk'] ?? 0,
  });
  return { scheme, unit };
}

function schemeOf(entry: SchemeEntry, index: number, file: ConfigFile): Scheme {
  return new Scheme({
    name: entry.name ?? `schemes[${index}]`,
    retentions: entry.retentions,
    storage: entry.storage ?? undefined,
    modifier: entry.modifier ?? 'last',
    keep: entry.keep ?? 'summary',
    aggregation: entry.aggregation ?? null,
    diskSec: entry['retention-on-disk'] ?? file['retention-on-disk'] ?? 0,
  });
}

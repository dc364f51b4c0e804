import { Option, type Command } from 'commander';
import { quote, RingtreeError } from '../base/errors.js';
import { parseMoment, systemClock } from '../base/time.js';
import { collectWarnings } from '../base/warnings.js';
import { drive, finish, type Work } from '../base/work.js';
import { StoreQuerier } from '../engine/store-querier.js';
import { lineFormatOf } from '../ingest/line-protocol/line-format.js';
import type { Naming } from '../ingest/point-addresses.js';
import { formatPath } from '../paths/path.js';
import { Pattern } from '../paths/pattern.js';
import { blockingDisk } from '../persistence/files/disk.js';
import { Folder } from '../persistence/files/folder.js';
import { explain, recover } from '../persistence/recovery/opening.js';
import type { SampleRun, StoredSeries } from '../query/descriptions.js';
import { Store } from '../store/store.js';
import { parseIsoTime } from '../system/iso-time.js';
import { createLogger } from '../system/log.js';
import { configOf, configOption, dataDirOption, type FolderFlags } from './options.js';

interface ExportFlags extends FolderFlags {
  readonly from?: string;
  readonly to?: string;
}

export function addExportCommand(program: Command): void {
  const times = 'seconds, an ISO time, or as in now-1h';
  program
    .command('export')
    .description("print a data folder's samples as line protocol")
    .argument('[pattern]', 'these series, and all beneath these levels', '*')
    .addOption(configOption())
    .addOption(dataDirOption())
    .addOption(new Option('--from <time>', times).env('RINGTREE_FROM'))
    .addOption(new Option('--to <time>', times).env('RINGTREE_TO'))
    .action(exportLines);
}

async function exportLines(text: string, flags: ExportFlags): Promise<void> {
  const config = configOf(flags);
  const pattern = text.trim();
  Pattern.parseComplete(pattern, config.limits);
  const period = { start: timeOf(flags.from) ?? -Infinity, end: timeOf(flags.to) ?? Infinity };
  if (period.start > period.end) throw mistake('--from is after --to; swap them');
  const store = new Store({ ...config, clock: systemClock });
  // It takes no lock and changes nothing, so it works beside a running server.
  const folder = new Folder(blockingDisk, config.dataDir);
  try {
    if (!folder.checkFormat() && !folder.hasData) {
      throw folder.error('holds no data of Ringtree; give --data-dir');
    }
    if (finish(recover(folder, store, createLogger('error'))).hasLosses) process.exitCode = 1;
  } catch (error) {
    throw explain(folder, error);
  }

  const querier = new StoreQuerier(store);
  const scan = querier.scanSamples({ pattern }, period, printer(config));
  // A failed write also fails its callback, which is where it is handled.
  process.stdout.on('error', () => undefined);
  const warnings: string[] = [];
  try {
    const hasMatch = await drive(collectWarnings(scan, warnings));
    if (!hasMatch && store.seriesCount > 0) {
      throw mistake(`nothing matches ${quote(text)}`);
    }
  } catch (error) {
    if (!(error instanceof OutputError)) throw error;
    // As after `| head`.
    if (error.code !== 'EPIPE') throw new RingtreeError('ERR_FILE', error.message);
  } finally {
    warnings.forEach(complain);
  }
}

class OutputError extends Error {
  readonly code: string | undefined;

  constructor({ code, message }: NodeJS.ErrnoException) {
    super(`cannot write: ${message}`);
    this.code = code;
  }
}

/** Prints each run of samples, no faster than the output takes them. */
function printer(naming: Naming): (series: StoredSeries, run: SampleRun) => Work {
  let current: StoredSeries | undefined;
  let format: ReturnType<typeof lineFormatOf>;
  return function* (series, { timesMs, values }) {
    if (series !== current) {
      [current, format] = [series, lineFormatOf(series, naming)];
      if (format === undefined) reportUnspellable(series);
    }
    if (format === undefined || values.length === 0) return;
    let lines = '';
    for (let at = 0; at < values.length; at++) lines += format(values[at]!, timesMs[at]!);
    yield print(lines);
  };
}

function print(text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(text, (error) => {
      if (error) reject(new OutputError(error));
      else resolve();
    });
  });
}

function reportUnspellable({ segments }: StoredSeries): void {
  const path = quote(formatPath(segments));
  complain(`${path} is left out, as line protocol cannot spell its name`);
}

function complain(message: string): void {
  console.error(`ringtree: ${message}`);
  process.exitCode = 1;
}

function timeOf(text: string | undefined): number | undefined {
  if (!text) return undefined;
  const timeMs = parseIsoTime(text.trim());
  if (!Number.isNaN(timeMs)) return Math.floor(timeMs / 1000);
  if (/^\s*(now|\d+\s*$)/i.test(text)) return parseMoment(text, Math.floor(Date.now() / 1000));
  throw mistake(`${quote(text)} is not a time; write seconds, "2026-01-31T12:00:00Z" or "now-1h"`);
}

function mistake(message: string): RingtreeError {
  return new RingtreeError('ERR_INVALID_ARGUMENT', message);
}

import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Option, type Command } from 'commander';
import { quote, RingtreeError } from '../base/errors.js';
import { parseMoment, systemClock, type Period } from '../base/time.js';
import { finish } from '../base/work.js';
import { lineFormatOf } from '../ingest/line-protocol/line-format.js';
import { Pattern } from '../paths/pattern.js';
import { blockingDisk } from '../persistence/disk.js';
import { Folder } from '../persistence/folder.js';
import { explain, recover } from '../persistence/opening.js';
import type { Series } from '../store/series.js';
import { Store } from '../store/store.js';
import { findMatches, seriesInOrder } from '../store/tree/match.js';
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
    .description("print the finest layer of a data folder's series as line protocol")
    .argument('[pattern]', 'these series, and all beneath these levels', '*')
    .addOption(configOption())
    .addOption(dataDirOption())
    .addOption(new Option('--from <time>', times).env('RINGTREE_FROM'))
    .addOption(new Option('--to <time>', times).env('RINGTREE_TO'))
    .action(exportLines);
}

async function exportLines(text: string, flags: ExportFlags): Promise<void> {
  const config = configOf(flags);
  const pattern = Pattern.parseComplete(text.trim(), config.limits);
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

  const matches = finish(findMatches([store.root], pattern));
  if (matches.length === 0 && store.seriesCount > 0)
    throw mistake(`nothing matches ${quote(text)}`);
  const chosen = new Set<Series>();
  for (const { level, name, kind } of matches) {
    const beneath = kind === 'level' ? level.children.get(name)! : level;
    for (const series of kind === 'series' ? [level.seriesNamed(name)!] : seriesInOrder(beneath)) {
      if (series && (kind !== 'roll-up' || series.metric === name)) chosen.add(series);
    }
  }
  await pipeline(Readable.from(linesOf(chosen, period, store)), process.stdout).catch(
    (error: unknown) => {
      const { code, message } = error as NodeJS.ErrnoException;
      // As after `| head`.
      if (code !== 'EPIPE') throw new RingtreeError('ERR_FILE', `cannot write: ${message}`);
    },
  );
}

function* linesOf(all: Iterable<Series>, { start, end }: Period, store: Store): Generator<string> {
  for (const series of all) {
    const format = lineFormatOf(series, store);
    if (format === undefined) {
      const path = quote(series.level.pathTo(series.metric));
      console.error(`ringtree: ${path} is left out, as line protocol cannot spell its name`);
      process.exitCode = 1;
      continue;
    }
    const { finest } = series.layout;
    const last = Math.min(finest.cellAt(end), finest.lastCell(series.newestSec));
    for (const run of series.cells(finest, finest.cellAt(start), last)) {
      let lines = '';
      for (let index = 0; index < run.length; index++) {
        const value = run.columns.values[index]!;
        if (!Number.isNaN(value)) lines += format(value, run.startSec + index * run.stepSec);
      }
      yield lines;
    }
  }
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

import { createReadStream, statSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { Option, type Command } from 'commander';
import { Archiver } from '../archive/archiver.js';
import { isCheckpointOrArchive, listFiles, Loader } from '../archive/loader.js';
import { oneOf, RingtreeError } from '../base/errors.js';
import { TotalsWarmer } from '../engine/roll-up/warming.js';
import type { WriteOptions } from '../ingest/line-protocol/line-context.js';
import { writeStream } from '../ingest/line-protocol/stream.js';
import { PRECISIONS } from '../ingest/line-protocol/time-scanner.js';
import { StoreAppender } from '../ingest/store-appender.js';
import { systemDisk } from '../persistence/files/disk.js';
import { Storage } from '../persistence/storage.js';
import { createStore } from '../service.js';
import { fileProblem } from '../system/files.js';
import { createLogger } from '../system/log.js';
import { Pacer, runPaced } from '../system/pace.js';
import { configOf, configOption, dataDirOption, type FolderFlags } from './options.js';
import { ProgressBar } from './progress-bar.js';
import { MEMBER_NOTE } from '../site/settings.js';

const MAX_LINES_SHOWN = 10;
const STANDARD_INPUT = '-';

interface ImportFlags extends FolderFlags {
  readonly cluster?: string;
  readonly precision?: string;
}

export function addImportCommand(program: Command): void {
  const precision = "the timestamps' unit (default: by their size)";
  program
    .command('import')
    .description('load files into a data folder that no server is using')
    .argument(
      '<files...>',
      "line protocol, plain or gzip; - for standard input; or cc-metric-store's checkpoints and archives, as files or folders",
    )
    .addOption(configOption())
    .addOption(dataDirOption())
    .addOption(new Option('--cluster <name>', 'for lines without one').env('RINGTREE_CLUSTER'))
    .addOption(new Option('--precision <unit>', precision).env('RINGTREE_PRECISION'))
    .action(importFiles);
}

async function importFiles(given: string[], flags: ImportFlags): Promise<void> {
  const config = configOf(flags);
  const options: WriteOptions = {
    cluster: flags.cluster?.trim() || undefined,
    precision: flags.precision ? oneOf('precision', flags.precision, PRECISIONS) : undefined,
  };
  const files = given.flatMap(filesOf);
  const bar = new ProgressBar(files.reduce((bytes, { size }) => bytes + size, 0));
  const store = createStore(config);
  const storage = await Storage.lock(systemDisk, config.dataDir);
  // Nothing is acknowledged before the end, so no piece need wait for a sync.
  const log = createLogger('warn');
  const data = await storage.open(store, { ...config, fsync: '1s', log });
  if (data.notes.has(MEMBER_NOTE)) {
    await storage.close();
    const message =
      "this data folder has only its share of a site's series; send the lines to /api/write of any instance";
    throw new RingtreeError('ERR_SITE', message);
  }
  // What is imported can push older cells out of their rings.
  const archiver = config.archive && new Archiver(config.archive, store, data, systemDisk, log);
  const appender = new StoreAppender(store, config, log);
  appender.persistTo(archiver ?? data, data);
  await runPaced(appender.timeline.open(data));
  let problemCount = 0;
  const complain = (message: string): void => {
    bar.clear();
    console.error(`ringtree: ${message}`);
    process.exitCode = 1;
  };

  const loader = new Loader(appender, -Infinity, new Pacer(), (file, problem) => {
    complain(`${file}: ${problem}`);
  });

  try {
    for (const { file, size, isLines } of files) {
      if (!isLines) {
        await loader.load(file);
        bar.advance(size);
        continue;
      }
      try {
        for await (const report of writeStream(appender, read(file, bar), options)) {
          for (const { line, message } of report.examples) {
            if (problemCount++ < MAX_LINES_SHOWN) complain(`${file}: line ${line}: ${message}`);
          }
        }
      } catch (error) {
        if (error instanceof RingtreeError && error.code === 'ERR_DISK') throw error;
        complain(`${file}: the rest of it cannot be read: ${(error as Error).message}`);
      }
    }
    await runPaced(new TotalsWarmer(store).run());
    await runPaced(data.upkeep!.settle());
  } finally {
    bar.clear();
    await archiver?.stop();
    await storage.close();
  }
  const { stored, skipped, refused } = appender.counters;
  const others = [
    ...Object.entries(skipped.toJSON()).map(([reason, n]) => `; skipped ${n} (${reason})`),
    ...Object.entries(refused.toJSON()).map(([reason, n]) => `; refused ${n} (${reason})`),
  ];
  console.log(`Stored ${stored} samples in ${config.dataDir}${others.join('')}`);
}

/** Files are listed first, so that a mistyped name stops the import before it stores anything. */
function filesOf(given: string): { file: string; size: number; isLines: boolean }[] {
  if (given === STANDARD_INPUT) return [{ file: given, size: 0, isLines: true }];
  try {
    return listFiles(given).map((file) => {
      const isLines = file === given && !isCheckpointOrArchive(file);
      return { file, size: statSync(file).size, isLines };
    });
  } catch (error) {
    throw fileProblem(given, error);
  }
}

/** A gzip file is known by its first bytes, which no text starts with. */
async function* read(file: string, bar: ProgressBar): AsyncGenerator<Buffer, void, undefined> {
  const input = file === STANDARD_INPUT ? process.stdin : createReadStream(file);
  const chunks = (input as AsyncIterable<Buffer, undefined>)[Symbol.asyncIterator]();
  const first = (await chunks.next()).value;
  async function* all(): AsyncGenerator<Buffer, void, undefined> {
    for (let chunk = first; chunk; chunk = (await chunks.next()).value) {
      bar.advance(chunk.length);
      yield chunk;
    }
  }
  const isPacked = first?.[0] === 0x1f && first[1] === 0x8b;
  // An error comes out of the last stream too.
  yield* isPacked ? pipeline(Readable.from(all()), createGunzip(), () => undefined) : all();
}

// Reads a Parquet archive, one row group and one column at a time. A group can hold a host's 48 hours.
import { gunzipSync } from 'node:zlib';
import { decompress as unpackZstd } from 'fzstd';
import {
  asyncBufferFromFile,
  parquetMetadataAsync,
  parquetRead,
  type AsyncBuffer,
  type Compressors,
  type FileMetaData,
} from 'hyparquet';
import { quote, RingtreeError } from '../../base/errors.js';
import { waitFor, type Work } from '../../base/work.js';
import type { Address } from '../../ingest/appender.js';
import { formatPath } from '../../paths/path.js';
import { Place } from '../host-levels.js';
import { Phases } from '../phases.js';
import type { SeriesLoader } from '../series-loader.js';
import { HOST_SCOPE, NAME_COLUMNS, SERIES_KEY, seriesList, type SeriesEntry } from './layout.js';

const NUMBER_COLUMNS = ['timestamp', 'frequency', 'value'] as const;

/** The library has Snappy itself. */
const COMPRESSORS: Compressors = {
  ZSTD: (input, length) => unpackZstd(input, new Uint8Array(length)),
  GZIP: (input, length) => gunzipSync(input, { maxOutputLength: Math.max(length, 1) }),
};

/** From `start` up to `end`, counted in the whole file. */
interface RowRange {
  readonly start: number;
  readonly end: number;
}

/** A column of texts, in which each row has the index of its text, or -1 for null. */
interface NameColumn {
  readonly texts: string[];
  readonly indexes: Int32Array;
}

export class ParquetArchive {
  private readonly phases = new Phases();
  /** Only Ringtree's own files have it. */
  private readonly seriesList: SeriesEntry[] | undefined;

  private constructor(
    private readonly file: AsyncBuffer,
    private readonly metadata: FileMetaData,
  ) {
    this.seriesList = seriesListOf(metadata);
  }

  static async open(path: string): Promise<ParquetArchive> {
    const file = await asyncBufferFromFile(path);
    const metadata = await parquetMetadataAsync(file);
    const missing = [...NAME_COLUMNS, ...NUMBER_COLUMNS].find((column) =>
      metadata.schema.every(({ name }) => name !== column),
    );
    if (missing) throw new RingtreeError('ERR_FILE', `it has no column "${missing}"`);
    return new ParquetArchive(file, metadata);
  }

  *groups(): Generator<RowRange, void, undefined> {
    let start = 0;
    for (const { num_rows: count } of this.metadata.row_groups) {
      yield { start, end: (start += Number(count)) };
    }
  }

  /** It throws if the group is damaged, and has then stored none of it. */
  *load(group: RowRange, loader: SeriesLoader): Work {
    const timesSec = yield* this.readNumbers('timestamp', group);
    const values = yield* this.readNumbers('value', group);
    if (this.seriesList) yield* loadListed(this.seriesList, group, timesSec, values, loader);
    else yield* this.loadByColumns(group, timesSec, values, loader);
  }

  private *loadByColumns(
    group: RowRange,
    timesSec: Float64Array,
    values: Float64Array,
    loader: SeriesLoader,
  ): Work {
    const stepsSec = yield* this.readNumbers('frequency', group);
    const columns: NameColumn[] = [];
    for (const name of NAME_COLUMNS) columns.push(yield* this.readNames(name, group));

    for (const rows of rowsBySeries(columns, stepsSec)) {
      const first = rows[0]!;
      const address = addressOf(columns.map(({ texts, indexes }) => texts[indexes[first]!]));
      const stepSec = stepsSec[first]!;
      const timed = rows.filter((row) => !Number.isNaN(timesSec[row]));
      const isNamed = address !== undefined && stepSec > 0;
      if (!isNamed || timed.length < rows.length) {
        loader.complain('some rows were left out', 'they lack a name, a time or a frequency');
      }
      if (!isNamed) continue;
      timed.sort((a, b) => timesSec[a]! - timesSec[b]!);
      const disagrees = (row: number, index: number): boolean =>
        timesSec[row] === timesSec[timed[index - 1] ?? -1] &&
        values[row] !== values[timed[index - 1]!];
      if (timed.some(disagrees)) {
        const cause = 'the file names only the innermost level, so the last one was kept';
        loader.complain(
          'several series overwrite each other',
          `${quote(formatPath(address.path))}: ${cause}`,
        );
      }
      const align = this.phases.alignerOf(address, stepSec);
      yield* loader.load({
        address,
        timesSec: timed.map((row) => align(timesSec[row]!)),
        values: timed.map((row) => values[row]!),
      });
    }
  }

  /** Null becomes NaN. */
  private *readNumbers(column: string, group: RowRange): Work<Float64Array> {
    const numbers = new Float64Array(group.end - group.start).fill(NaN);
    yield* this.read(column, group, (cell, row) => {
      if (typeof cell === 'number' || typeof cell === 'bigint') numbers[row] = Number(cell);
    });
    return numbers;
  }

  private *readNames(column: string, group: RowRange): Work<NameColumn> {
    const known = new Map<string, number>();
    const indexes = new Int32Array(group.end - group.start).fill(-1);
    yield* this.read(column, group, (cell, row) => {
      if (typeof cell !== 'string') return;
      if (!known.has(cell)) known.set(cell, known.size);
      indexes[row] = known.get(cell)!;
    });
    return { texts: [...known.keys()], indexes };
  }

  private *read(
    column: string,
    { start, end }: RowRange,
    take: (cell: unknown, row: number) => void,
  ): Work {
    const { file, metadata } = this;
    let count = 0;
    yield* waitFor(
      parquetRead({
        file,
        metadata,
        columns: [column],
        rowStart: start,
        rowEnd: end,
        compressors: COMPRESSORS,
        onChunk({ columnData, rowStart }) {
          for (let at = 0; at < columnData.length; at++)
            take(columnData[at], rowStart - start + at);
          count += columnData.length;
        },
      }),
    );
    if (count !== end - start)
      throw new RingtreeError('ERR_FILE', `the column "${column}" is damaged`);
  }
}

/** The list is not used if another program has kept it, but changed the number of rows. */
function seriesListOf({
  key_value_metadata: notes,
  num_rows: rowCount,
}: FileMetaData): SeriesEntry[] | undefined {
  const text = notes?.find(({ key }) => key === SERIES_KEY)?.value;
  const entries = text === undefined ? undefined : seriesList.parse(JSON.parse(text));
  return entries?.reduce((sum, { rows }) => sum + rows, 0) === Number(rowCount)
    ? entries
    : undefined;
}

function* loadListed(
  entries: readonly SeriesEntry[],
  group: RowRange,
  timesSec: Float64Array,
  values: Float64Array,
  loader: SeriesLoader,
): Work {
  let end = -group.start;
  for (const { rows, levels, metric, unit, isFloat } of entries) {
    const start = Math.max(end, 0);
    end += rows;
    if (end <= 0 || start >= values.length) continue;
    yield* loader.load({
      address: Place.of(levels).addressOf(metric, unit),
      timesSec: [...timesSec.subarray(start, end)],
      values: [...values.subarray(start, end)],
      isDouble: !isFloat,
    });
  }
}

/** The rows of each series and frequency. A file may have them in any order. */
function rowsBySeries(columns: readonly NameColumn[], stepsSec: Float64Array): Iterable<number[]> {
  const series = new Map<string, number[]>();
  let rows: number[] = [];
  for (let row = 0; row < stepsSec.length; row++) {
    const isSame =
      stepsSec[row] === stepsSec[row - 1] &&
      columns.every(({ indexes }) => indexes[row] === indexes[row - 1]);
    if (!isSame) {
      const key = [stepsSec[row], ...columns.map(({ indexes }) => indexes[row])].join();
      series.set(key, (rows = series.get(key) ?? []));
    }
    rows.push(row);
  }
  return series.values();
}

function addressOf([cluster, host, metric, scope, id = '']: readonly (string | undefined)[]):
  Address | undefined {
  if (!cluster || !host || !metric || !scope) return undefined;
  const place = Place.ofHost(cluster, host);
  return (scope === HOST_SCOPE ? place : place.child(scope + id)).addressOf(metric);
}

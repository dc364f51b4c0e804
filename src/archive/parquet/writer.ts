// One cluster's pieces as a Parquet file.
import type { SchemaElement } from 'hyparquet';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import type { Work } from '../../base/work.js';
import { valuesOf, type Piece } from '../pieces.js';
import { NAME_COLUMNS, scopeOf, SERIES_KEY, type SeriesEntry } from './layout.js';

/** The library can pause neither within a row group, nor within the footer that lists them all. */
const MAX_GROUP_ROWS = 8192;
/** Groups double from this size on, as the library is slow until it has been compiled. */
const FIRST_GROUP_ROWS = 512;

const COLUMNS = [...NAME_COLUMNS, 'timestamp', 'frequency', 'value'];

/** The pieces must be in the order in which they were cut, as a later row replaces an earlier one. */
export function* writeParquet(pieces: readonly Piece[], write: (bytes: Uint8Array) => void): Work {
  const output = new ByteWriter();
  const flush = (): void => {
    write(new Uint8Array(output.buffer, 0, output.index));
    output.index = 0;
  };
  const seriesNote = { key: SERIES_KEY, value: '' };
  const schema = schemaOf(pieces.every(({ isFloat }) => isFloat));
  const file = new ParquetWriter({ writer: output, schema, kvMetadata: [seriesNote] });

  const columns = COLUMNS.map((name) => ({ name, data: [] as unknown[], offsetIndex: false }));
  let groupRows = FIRST_GROUP_ROWS;
  const writeGroup = (): void => {
    void file.write({ columnData: columns, rowGroupSize: groupRows });
    groupRows = Math.min(2 * groupRows, MAX_GROUP_ROWS);
    for (const column of columns) column.data = [];
    flush();
  };
  const entries: string[] = [];
  for (const piece of pieces) {
    let rows = 0;
    for (const row of rowsOf(piece)) {
      for (const [index, { data }] of columns.entries()) data.push(row[index]);
      rows++;
      if (columns[0]!.data.length < groupRows) continue;
      yield;
      writeGroup();
      yield;
    }
    const { levels, metric, unit, isFloat } = piece;
    entries.push(
      JSON.stringify({ rows, levels: [...levels], metric, unit, isFloat } satisfies SeriesEntry),
    );
    yield;
  }
  writeGroup();
  yield;
  seriesNote.value = `[${entries.join()}]`;
  void file.finish();
  flush();
}

function* rowsOf(piece: Piece): Generator<unknown[], void, undefined> {
  const { levels, metric, start, frequency } = piece;
  const [cluster = '', host = '', ...beneath] = levels.map(({ name }) => name);
  const [scope, id] = scopeOf(beneath.at(-1));
  const step = BigInt(frequency);
  for (const [index, value] of valuesOf(piece).entries()) {
    if (Number.isNaN(value)) continue;
    yield [cluster, host, metric, scope, id, BigInt(start + index * frequency), step, value];
  }
}

/** The original's values are floats. A file has doubles only where floats would lose digits. */
function schemaOf(isFloat: boolean): SchemaElement[] {
  const required = { repetition_type: 'REQUIRED' } as const;
  return [
    { name: 'root', num_children: COLUMNS.length },
    ...NAME_COLUMNS.map(
      (name) => ({ name, type: 'BYTE_ARRAY', converted_type: 'UTF8', ...required }) as const,
    ),
    { name: 'timestamp', type: 'INT64', ...required },
    { name: 'frequency', type: 'INT64', ...required },
    { name: 'value', type: isFloat ? 'FLOAT' : 'DOUBLE', ...required },
  ];
}

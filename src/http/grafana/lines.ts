// The lines of a target, as time series or as one table.
import type { Line } from '../../query/graph.js';
import type { Grid } from '../../query/grid.js';
import { readRows } from '../../query/read.js';
import { readStatistics, STATISTICS } from '../../query/statistics.js';
import { tagsOf } from '../../query/tags.js';
import { shortestAs } from '../../store/rings/storage-types.js';
import type { Period } from '../../store/time.js';
import type { Work } from '../../store/work.js';
import type { JsonWriter } from '../../system/json-writer.js';
import type { Payload } from './payload.js';
import { writeTable, type Column } from './table.js';

const POINTS_BETWEEN_PAUSES = 2048;

/** How a target's lines are shown. */
export type Style = Payload & { readonly refId: string | undefined };

export function* writeSeries(line: Line, grid: Grid, style: Style, json: JsonWriter): Work {
  const { level, metric, source } = line;
  const { refId, nulls } = style;
  let values = yield* readRows(source, grid, style.aggregate ?? 'avg');
  if (nulls === 'zero') values = values.map((value) => value || 0);
  const name = nameOf(line, style);
  // Without a title, Grafana would name a series that has tags after those.
  const head = { target: name, refId, title: name, tags: tagsOf(level, metric), unit: source.unit };
  json.openObject(head, 'datapoints');
  json.raw('[');
  for (let row = 0; row < values.length; row += POINTS_BETWEEN_PAUSES) {
    const piece = values.subarray(row, row + POINTS_BETWEEN_PAUSES);
    json.points(piece, grid.timeOf(row), grid.stepSec, source.isFloat, nulls === 'drop');
    yield;
  }
  json.raw(']}');
}

/** The tags that any of the lines has, which become the columns of their table. */
export function* tagKeysOf(lines: readonly Line[]): Work<string[]> {
  const keys = new Set<string>();
  for (const { level } of lines) {
    for (const key in level.tags) keys.add(key);
    yield;
  }
  keys.delete('metric');
  return [...keys, 'metric'];
}

/** One row for each line. */
export function writeSummary(
  lines: readonly Line[],
  keys: readonly string[],
  period: Period,
  style: Style,
  json: JsonWriter,
): Work {
  const first = lines[0]?.source.unit;
  const unit = lines.every(({ source }) => source.unit === first) ? first : undefined;
  const columns: Column[] = [
    ...['series', ...keys, 'unit'].map((text) => ({ text, type: 'string' as const })),
    ...STATISTICS.map((text) => ({ text, type: 'number' as const, unit })),
  ];
  function* rows(): Generator<unknown[] | undefined, void, undefined> {
    for (const line of lines) {
      const { level, metric, source } = line;
      const found = yield* readStatistics(source, period);
      yield [
        nameOf(line, style),
        ...keys.map((key) => (key === 'metric' ? metric : level.tag(key))),
        source.unit,
        ...STATISTICS.map((func) => shortestAs(found[func], source.isFloat)),
      ];
    }
  }
  return writeTable({ name: 'series', refId: style.refId, columns }, rows(), json);
}

function nameOf({ level, metric, source }: Line, { alias }: Style): string {
  const path = level.pathTo(metric);
  const own = new Map([
    ['metric', metric],
    ['path', path],
    ['unit', source.unit],
  ]);
  const name = alias?.replace(/\{\{([^{}]*)\}\}/g, (_, key: string) => {
    return level.tag(key.trim()) ?? own.get(key.trim()) ?? '';
  });
  return name?.trim() || path;
}

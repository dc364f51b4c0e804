// Prints the series of a target, either each with its points or together as one table.
import { shortestAs } from '../../base/floats.js';
import { LimitError, type Limits } from '../../base/limits.js';
import { collectWarnings } from '../../base/warnings.js';
import { ready, type Work } from '../../base/work.js';
import { STATISTICS, type Statistics } from '../../query/descriptions.js';
import { mapRows } from '../../query/pieces.js';
import type { Label, Plot } from '../../query/plot.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { metaOf } from './notices.js';
import type { Payload } from './payload.js';
import { writeTable, type Column } from './table.js';

/** How a target's series are shown. */
export type DisplayOptions = Payload & { readonly refId: string | undefined };

/** Writes one element of the list that `/query` answers with. It is given its target's warnings. */
export type ElementWriter = (json: JsonWriter, targetWarnings: readonly string[]) => Work;

/** A row of a table. Its statistics are read only when it is sent. */
export interface TableRow {
  readonly label: Label;
  readonly read: () => Work<Statistics>;
}

export function seriesElement(plot: Plot, display: DisplayOptions): ElementWriter {
  return (json, targetWarnings) => writeSeries(plot, display, json, [...targetWarnings]);
}

function* writeSeries(
  plot: Plot,
  display: DisplayOptions,
  json: JsonWriter,
  warnings: string[],
): Work {
  const { refId, nulls } = display;
  const values = yield* collectWarnings(plot.read(), warnings);
  if (nulls === 'zero') yield* mapRows(values, (value) => value || 0);
  const { label } = plot;
  const { tags, unit } = label;
  const name = nameOf(label, display);
  // Without a title, Grafana would name a series that has tags after its tags.
  const head = { target: name, refId, title: name, tags, unit, meta: metaOf(warnings) };
  json.openObject(head, 'datapoints');
  yield* json.points(values, plot.grid, {
    areFloats: label.isFloat,
    dropsNulls: nulls === 'drop',
    unit: 'ms',
  });
  json.raw('}');
}

/** Returns one table with a column for each tag, or no table if there are no rows. */
export function* tableElements(
  rows: readonly TableRow[],
  display: DisplayOptions,
  limits: Limits,
): Work<ElementWriter[]> {
  const found = new Set<string>();
  const units = new Set<string | undefined>();
  for (const row of rows) {
    const { tags, unit } = row.label;
    for (const key in tags) if (key !== 'metric') found.add(key);
    units.add(unit);
    yield;
  }
  const keys = [...found, 'metric'];
  if (keys.length * rows.length > limits.values) {
    throw LimitError.of(limits, 'values', 'the table would have too many cells');
  }
  const [unit] = units.size === 1 ? units : [];
  const columns: Column[] = [
    ...['series', ...keys, 'unit'].map((text) => ({ text, type: 'string' as const })),
    ...STATISTICS.map((text) => ({ text, type: 'number' as const, unit })),
  ];
  function* rowOf({ label, read }: TableRow): Work<unknown[]> {
    const statistics = yield* read();
    return [
      nameOf(label, display),
      ...keys.map((key) => tagOf(label, key)),
      label.unit,
      ...STATISTICS.map((func) => shortestAs(statistics[func], label.isFloat)),
    ];
  }
  const head = { name: 'series', refId: display.refId, columns };
  return rows.length === 0
    ? []
    : [(json, warnings) => writeTable(head, rows, rowOf, json, warnings)];
}

/** An empty table, to carry the warnings of a target that has no series. */
export function emptyElement({ refId }: DisplayOptions): ElementWriter {
  const head = { name: 'series', refId, columns: [] };
  return (json, warnings) => writeTable(head, [], () => ready([]), json, warnings);
}

function tagOf({ tags }: Label, key: string): string | undefined {
  return Object.hasOwn(tags, key) ? tags[key] : undefined;
}

function nameOf(label: Label, { alias }: DisplayOptions): string {
  const name = alias?.replace(/\{\{([^{}]*)\}\}/g, (_, typed: string) => {
    const key = typed.trim();
    return tagOf(label, key) ?? (key === 'path' || key === 'unit' ? label[key] : '') ?? '';
  });
  return name?.trim() || label.name;
}

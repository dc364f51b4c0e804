// The series of a target, each by itself or as one table.
import { shortestAs } from '../../base/floats.js';
import { LimitError, type Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import { STATISTICS, type Statistics } from '../../query/descriptions.js';
import { mapRows } from '../../query/pieces.js';
import type { Label, Plot } from '../../query/plot.js';
import type { JsonWriter } from '../../system/json-writer.js';
import type { Payload } from './payload.js';
import { writeTable, type Column } from './table.js';

/** How a target's series are shown. */
export type Style = Payload & { readonly refId: string | undefined };

/** Writes one element of the answer. */
export type Element = (json: JsonWriter) => Work;

/** A row of a table. Its statistics are read only when it is sent. */
export interface Summary {
  readonly label: Label;
  readonly read: () => Work<Statistics>;
}

export function seriesElement(plot: Plot, style: Style): Element {
  return function* (json) {
    const { refId, nulls } = style;
    const values = yield* plot.read();
    if (nulls === 'zero') yield* mapRows(values, (value) => value || 0);
    const { label } = plot;
    const name = nameOf(label, style);
    // Without a title, Grafana would name a series that has tags after those.
    const head = { target: name, refId, title: name, tags: label.tags, unit: label.unit };
    json.openObject(head, 'datapoints');
    yield* json.points(values, plot.grid, {
      areFloats: label.isFloat,
      dropsNulls: nulls === 'drop',
      unit: 'ms',
    });
    json.raw('}');
  };
}

/** One table with a column for each tag, or nothing without any row. */
export function* tableElements(
  summaries: readonly Summary[],
  style: Style,
  limits: Limits,
): Work<Element[]> {
  const found = new Set<string>();
  const units = new Set<string | undefined>();
  for (const summary of summaries) {
    const { tags, unit } = summary.label;
    for (const key in tags) if (key !== 'metric') found.add(key);
    units.add(unit);
    yield;
  }
  const keys = [...found, 'metric'];
  if (keys.length * summaries.length > limits.values) {
    throw LimitError.of(limits, 'values', 'the table would have too many cells');
  }
  const [unit] = units.size === 1 ? units : [];
  const columns: Column[] = [
    ...['series', ...keys, 'unit'].map((text) => ({ text, type: 'string' as const })),
    ...STATISTICS.map((text) => ({ text, type: 'number' as const, unit })),
  ];
  function* rowOf({ label, read }: Summary): Work<unknown[]> {
    const statistics = yield* read();
    return [
      nameOf(label, style),
      ...keys.map((key) => tagOf(label, key)),
      label.unit,
      ...STATISTICS.map((func) => shortestAs(statistics[func], label.isFloat)),
    ];
  }
  const head = { name: 'series', refId: style.refId, columns };
  return summaries.length === 0 ? [] : [(json) => writeTable(head, summaries, rowOf, json)];
}

function tagOf({ tags }: Label, key: string): string | undefined {
  return Object.hasOwn(tags, key) ? tags[key] : undefined;
}

function nameOf(label: Label, { alias }: Style): string {
  const name = alias?.replace(/\{\{([^{}]*)\}\}/g, (_, typed: string) => {
    const key = typed.trim();
    return tagOf(label, key) ?? (key === 'path' || key === 'unit' ? label[key] : '') ?? '';
  });
  return name?.trim() || label.name;
}

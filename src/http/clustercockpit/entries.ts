// One series of an answer, or the reason why there is none.
import { quote, RingtreeError } from '../../base/errors.js';
import { shortestAs } from '../../base/floats.js';
import { LimitError } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import { aggregateRows } from '../../query/consolidation.js';
import type { Store } from '../../store/store.js';
import type { Level } from '../../store/tree/level.js';
import { readSamples, type Samples } from '../../store/tree/select.js';
import type { JsonWriter } from '../../system/json-writer.js';

export interface Range {
  readonly from: number;
  readonly to: number;
}

/** Whether the configuration declares the metric, or a scheme has let it in. */
export function isKnown({ catalog, root }: Store, metric: string): boolean {
  return catalog.declarations.has(metric) || root.reaches(metric);
}

/** A string is the entry's `error`. The status of the answer stays 200. */
export function* readEntry(
  store: Store,
  levels: readonly Level[],
  metric: string,
  { from, to }: Range,
): Work<Samples | string> {
  if (!isKnown(store, metric)) return `the metric ${quote(metric)} is not declared`;
  try {
    return (
      (yield* readSamples(store, levels, metric, from, to)) ?? `there is no ${quote(metric)} here`
    );
  } catch (error) {
    if (error instanceof LimitError) store.counters.refused.add(error.limit);
    if (error instanceof RingtreeError) return error.message;
    throw error;
  }
}

export function rangeOf({ startSec, stepSec, values }: Samples): Range {
  return { from: startSec, to: startSec + values.length * stepSec };
}

export function* statisticsOf({ values, isFloat }: Samples): Work<Record<string, number>> {
  const statistics: Record<string, number> = {};
  for (const func of ['avg', 'min', 'max'] as const) {
    statistics[func] = shortestAs(yield* aggregateRows(func, values), isFloat);
  }
  return statistics;
}

/** Writes `head` with a field `data`. */
export function* writeWithData(head: object, samples: Samples, json: JsonWriter): Work {
  json.openObject(head, 'data');
  yield* json.numbers(samples.values, samples.isFloat);
  json.raw('}');
}

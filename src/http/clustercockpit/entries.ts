// The fields of an entry, which is the part of an answer that describes one series.
import { shortestAs } from '../../base/floats.js';
import type { Work } from '../../base/work.js';
import { aggregateRows } from '../../query/consolidation.js';
import type { JsonWriter } from '../../system/json-writer.js';
import type { Range, Samples } from './reader.js';

/** The fields that every entry with samples starts with. */
export function headOf(samples: Samples): Range & Pick<Samples, 'warnings'> {
  const { startSec, stepSec, values, warnings } = samples;
  return { from: startSec, to: startSec + values.length * stepSec, warnings };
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

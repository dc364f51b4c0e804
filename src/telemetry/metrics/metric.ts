// Ringtree's own metrics are read from the parts' counters when they are scraped, so no sample
// pays for them. Labels come from closed sets or from the configuration.

export type Reading = readonly [labels: Record<string, string>, value: number];

/** A counter if its name ends in `_total`, and otherwise a gauge. */
export interface Metric {
  readonly name: string;
  readonly help: string;
  readonly labelNames: readonly string[];
  read(): Reading[];
}

export function plain(name: string, help: string, read: () => number): Metric {
  return { name, help, labelNames: [], read: () => [[{}, read()]] };
}

export function labelled<Value extends string>(
  name: string,
  help: string,
  [label, values]: [string, readonly Value[]],
  read: (value: Value) => number,
): Metric {
  const readAll = (): Reading[] => values.map((value) => [{ [label]: value }, read(value)]);
  return { name, help, labelNames: [label], read: readAll };
}

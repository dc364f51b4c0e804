import { createRequire } from 'node:module';

// The package's ES module build needs a browser.
export const {
  escapeRegex,
  formattedValueToString,
  getFieldDisplayName,
  getValueFormat,
  isTimeSeriesFrame,
  toDataFrame,
} = createRequire(import.meta.url)('@grafana/data');

/** A table of an answer, as Grafana reads it, with an object for each row. */
export function rowsOf(table) {
  const { fields, length } = toDataFrame(table);
  return Array.from({ length }, (_, row) =>
    Object.fromEntries(fields.map(({ name, values }) => [name, values[row]])),
  );
}

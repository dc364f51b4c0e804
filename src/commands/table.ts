/** Rows of text in columns, indented by two spaces. */
export function table(rows: readonly string[][]): string {
  const widthOf = (column: number): number =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const lineOf = (row: string[]): string =>
    row.map((cell, at) => cell.padEnd(widthOf(at))).join('  ');
  return rows.map((row) => `  ${lineOf(row)}`.trimEnd()).join('\n');
}

/** The `meta` of a series or table, if it has warnings. Grafana shows them in the panel's header. */
export function metaOf(warnings: readonly string[]): object | undefined {
  if (warnings.length === 0) return undefined;
  return { notices: warnings.map((text) => ({ severity: 'warning', text })) };
}

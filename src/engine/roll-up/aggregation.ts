// Whether the children of a roll-up are added up, averaged, or cannot be combined.
import { quote, RingtreeError } from '../../base/errors.js';
import { formatPath } from '../../paths/path.js';
import type { Path, Rollup } from '../../query/selectors.js';
import type { Aggregation } from '../../store/scheme.js';
import type { Series } from '../../store/series.js';

/** Each one once. */
export function aggregationsOf(children: readonly Series[]): Aggregation[] {
  const found: Aggregation[] = [];
  let last: Aggregation | undefined;
  for (const { aggregation } of children) {
    if (aggregation !== last && !found.includes(aggregation)) found.push(aggregation);
    last = aggregation;
  }
  return found;
}

/** How children with these aggregations combine, or null if they do not. */
export function agreeOnAggregation(
  aggregations: readonly Aggregation[],
  rollup: Rollup | undefined,
): Aggregation {
  if (rollup === 'sum' || rollup === 'avg') return rollup;
  const [first] = aggregations;
  const isShared = aggregations.every((aggregation) => aggregation === first);
  return (isShared ? first : null) ?? (rollup === 'auto' ? 'avg' : null);
}

export function cannotCombine(
  path: Path,
  seriesCount: number,
  aggregations: readonly Aggregation[],
): RingtreeError {
  const agree = aggregations.every((aggregation) => aggregation === null);
  return new RingtreeError(
    'ERR_NO_AGGREGATION',
    `${quote(formatPath(path))} would combine ${seriesCount} series, but ` +
      (agree ? 'their aggregation is null' : 'their aggregations differ') +
      `; set "aggregation" to "sum" or "avg" for ${quote(path.at(-1))} (in a panel's payload, ` +
      '"rollup", or in a target, rollUp), or read the series one by one',
  );
}

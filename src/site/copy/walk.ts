import type { Series } from '../../store/series.js';
import type { Level } from '../../store/tree/level.js';
import { partitionOf } from '../partitions.js';

/** The series of some partitions, in no set order. Yields `undefined` between levels, for a pause. */
export function* seriesOfPartitions(
  level: Level,
  depth: number,
  isWanted: (partition: number) => boolean,
  names: readonly string[] = [],
): Generator<Series | undefined, void, undefined> {
  yield undefined;
  const partition = partitionOf(names, depth);
  const isWhole = names.length === depth;
  // A partition can be given up, or be wanted again, during a pause.
  for (const series of isWhole ? level.allSeries() : level.series.values()) {
    if (!isWanted(partition)) break;
    yield series;
  }
  if (isWhole) return;
  for (const child of level.children.values()) {
    yield* seriesOfPartitions(child, depth, isWanted, [...names, child.name]);
  }
}

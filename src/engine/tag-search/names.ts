// Graphite's tag `name`. A series answers to its path, to the name that it was sent with, such as
// `disk.used` for `disk.used;dc=a`, and to a tag `name` of its sender's.
import type { MemoryWork } from '../../base/work.js';
import { formatSegment, parsePath } from '../../paths/path.js';
import type { Condition } from '../../query/tag-filters.js';
import type { Level } from '../../store/tree/level.js';

/** Where the series with some name can be. */
export interface NameHint {
  /** They are all at or beneath this. */
  readonly level: Level;
  readonly mayHave: (metric: string) => boolean;
}

export function passesName({ test, isNegated }: Condition, level: Level, metric: string): boolean {
  const names = [sentName(level, metric), level.pathTo(metric), level.tag('name')];
  return names.some((name) => name !== undefined && test(name) !== isNegated) !== isNegated;
}

/** The levels above the first that was named from tags, and then the metric as it is. */
function sentName(level: Level, metric: string): string {
  let name = '';
  for (const { name: segment, tagGroup } of level.lineage) {
    if (tagGroup === tagGroup.index.untagged) name += `${formatSegment(segment)}.`;
    else break;
  }
  return name + metric;
}

/** Returns nothing if any series could pass. Otherwise the hint saves printing each one's path. */
export function* hintFor(condition: Condition, root: Level): MemoryWork<NameHint | undefined> {
  const { test, values, prefix, isNegated } = condition;
  if (isNegated) return undefined;
  for (const own of root.tagGroup.index.valuesOf('name')) {
    if (test(own)) return undefined;
    yield;
  }
  if (values) return yield* locate(values, root);
  for (const child of root.children.keys()) {
    const start = `${formatSegment(child)}.`;
    if (start.startsWith(prefix) || prefix.startsWith(start)) return undefined;
    yield;
  }
  // No name that starts with a level can pass, which leaves those that are only a metric.
  return { level: root, mayHave: (metric) => test(metric) || test(formatSegment(metric)) };
}

/** A metric may have dots, so a name is tried with each number of levels in front. */
function* locate(names: ReadonlySet<string>, root: Level): MemoryWork<NameHint> {
  const metrics = new Set<string>();
  let highest: Level | undefined;
  for (const name of names) {
    const segments = parsePath(name);
    let level: Level | undefined = root;
    for (let depth = 0; level && depth < segments.length; depth++) {
      const rest = segments.slice(depth).join('.');
      if (level.reaches(rest)) {
        metrics.add(rest);
        highest ??= level;
      }
      level = level.children.get(segments[depth]!);
      yield;
    }
  }
  const level = names.size === 1 ? (highest ?? root) : root;
  return { level, mayHave: (metric) => metrics.has(metric) };
}

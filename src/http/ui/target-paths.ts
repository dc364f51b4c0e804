// The paths that targets read. The page opens its tree at them, and looks up their alerts.
import type { Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import { formatSegment, parsePath } from '../../paths/path.js';
import { TargetError } from '../../query/expressions/mistake.js';
import { readTypedTarget } from '../../query/expressions/target.js';
import type { Querier } from '../../query/querier.js';
import { trimTarget } from '../../query/typed-patterns.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { compileRegex } from '../../system/regex.js';
import { text } from '../../system/shapes.js';
import type { TargetPath } from '../../ui/answers.js';
import { checkShape } from '../check-shape.js';

/** Writes each path once, in the order in which the targets name them. */
export function* writeTargetPaths(
  querier: Querier,
  targets: readonly unknown[],
  json: JsonWriter,
): Work {
  const { limits } = querier;
  const paths = new Set<string>();
  for (const [index, given] of targets.entries()) {
    for (const path of yield* pathsIn(querier, checkShape(given, text, ['targets', index]))) {
      paths.add(trimTarget(limits, path));
    }
    yield;
  }
  paths.delete('');
  yield* json.list(paths, (path): TargetPath => ({ path, levels: levelsAbove(path, limits) }));
}

/** A target with a mistake reads nothing. The query for that target reports the mistake. */
function* pathsIn(querier: Querier, target: string): Work<string[]> {
  try {
    const expression = yield* readTypedTarget(
      target,
      { limits: querier.limits, compileRegex },
      (pattern) => querier.findNodes({ pattern }),
    );
    return expression.paths;
  } catch (error) {
    if (error instanceof TargetError) return [];
    throw error;
  }
}

function levelsAbove(path: string, limits: Limits): string[] {
  const levels: string[] = [];
  let prefix = '';
  for (const segment of parsePath(path).slice(0, -1).slice(0, limits.depth)) {
    const level = prefix + formatSegment(segment);
    prefix = `${level}.`;
    // A wildcard is printed with an escape, so the printed level differs from what was typed.
    if (!path.startsWith(prefix)) break;
    levels.push(level);
  }
  return levels;
}

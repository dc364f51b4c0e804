import type { Work } from '../../base/work.js';
import type { LevelSelector } from '../../paths/level-selector.js';
import { normalizeName, parsePath } from '../../paths/path.js';

/** A level of a tree that is made from paths alone. */
class Branch {
  readonly children = new Map<string, Branch>();
  readonly seriesPaths: string[] = [];

  child(name: string): Branch {
    if (!this.children.has(name)) this.children.set(name, new Branch());
    return this.children.get(name)!;
  }
}

/** Returns the paths that lie beneath any of the selectors. Their series need not exist any more. */
export function* selectPaths(
  paths: Iterable<string>,
  selectors: readonly LevelSelector[],
): Work<Set<string>> {
  const root = new Branch();
  for (const path of paths) {
    const levels = parsePath(path).slice(0, -1);
    levels.reduce((branch, name) => branch.child(name), root).seriesPaths.push(path);
    yield;
  }
  const covered = new Set<Branch>();
  for (const selector of selectors) {
    for (const branch of yield* descend(root, selector)) covered.add(branch);
    yield;
  }
  const selected = new Set<string>();
  // The loop also reaches the children that it adds.
  for (const { children, seriesPaths } of covered) {
    for (const child of children.values()) covered.add(child);
    for (const path of seriesPaths) selected.add(path);
    yield;
  }
  return selected;
}

function* descend(root: Branch, selector: LevelSelector): Work<Set<Branch>> {
  let branches = new Set([root]);
  for (const element of selector) {
    const next = new Set<Branch>();
    for (const { children } of branches) {
      for (const name of element === '*' ? children.keys() : [element].flat()) {
        const child = children.get(normalizeName(name));
        if (child) next.add(child);
        yield;
      }
    }
    branches = next;
    if (branches.size === 0) break;
  }
  return branches;
}

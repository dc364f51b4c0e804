// Listing and searching the tree.
import type { Work } from '../base/work.js';
import { sortNatural } from '../paths/natural-order.js';
import { normalizeName } from '../paths/path.js';
import type { LevelListing, NodeKind, TreeNode } from '../query/descriptions.js';
import type { Level } from '../store/tree/level.js';
import { seriesInOrder, type Match } from '../store/tree/match.js';
import { matchPattern, segmentsOf } from './match.js';
import type { Tree } from './tree.js';

export function* toNodes(matches: readonly Match[]): Work<TreeNode[]> {
  const nodes: TreeNode[] = [];
  for (const match of matches) {
    nodes.push(toNode(match));
    yield;
  }
  return nodes;
}

export function* listLevel(level: Level, kind: NodeKind, limit: number): Work<LevelListing> {
  const names = yield* sortNatural(namesIn(level, kind));
  const matches = names.slice(0, limit).map((name) => ({ level, name, kind }));
  return { total: names.length, nodes: yield* toNodes(matches) };
}

export function* listByPrefix(store: Tree, prefix: string, limit: number): Work<string[]> {
  const paths: string[] = [];
  for (const { level, name, kind } of yield* matchPattern(store, `${prefix}*`, [store.root])) {
    if (paths.length >= limit) break;
    const child = kind === 'level' ? level.children.get(name) : undefined;
    for (const series of child ? seriesInOrder(child) : []) {
      if (series && paths.push(series.level.pathTo(series.metric)) >= limit) break;
      yield;
    }
    if (kind === 'series') paths.push(level.pathTo(name));
    yield;
  }
  return paths;
}

/** Goes depth by depth, so that one host's threads do not crowd out the other hosts. */
export function* searchWords(root: Level, text: string, limit: number): Work<TreeNode[]> {
  const words = [...new Set(fold(normalizeName(text)).split(/\s+/).filter(Boolean))];
  const found: TreeNode[] = [];
  const open = words.length > 0 ? [{ level: root, prefix: '' }] : [];
  for (const { level, prefix } of open) {
    const missing = words.filter((word) => !prefix.includes(word));
    const isHit = (name: string): boolean =>
      missing.every((word) => (prefix + fold(name)).includes(word));
    // The root's roll-ups would add up clusters that have nothing to do with each other.
    for (const kind of level === root ? (['series'] as const) : (['series', 'roll-up'] as const)) {
      const hits: string[] = [];
      for (const name of namesIn(level, kind)) {
        if (isHit(name)) hits.push(name);
        yield;
      }
      for (const name of yield* sortNatural(hits)) {
        if (found.push(toNode({ level, name, kind })) === limit) return found;
      }
    }
    for (const name of yield* sortNatural(namesIn(level, 'level'))) {
      const child = level.children.get(name);
      if (child) open.push({ level: child, prefix: `${prefix}${fold(name)}.` });
      yield;
    }
  }
  return found;
}

/** Without case and backslashes, a path is found as it is typed and as it is printed. */
function fold(text: string): string {
  return text.toLowerCase().replaceAll('\\', '');
}

/** In no set order. A level's own series hides the roll-up of the same name. */
function namesIn(level: Level, kind: NodeKind): string[] {
  if (kind === 'level') return [...level.children.keys()];
  if (kind === 'series') return [...level.series.keys()];
  return [...level.metricsBeneath.keys()].filter((metric) => !level.series.has(metric));
}

function toNode({ level, name, kind }: Match): TreeNode {
  const segments = segmentsOf(level, name);
  if (kind === 'series') return { kind, segments, unit: level.seriesNamed(name)?.unit };
  if (kind === 'roll-up') return { kind, segments, count: level.metricsBeneath.get(name) };
  return { kind, segments, count: level.children.get(name)?.children.size };
}

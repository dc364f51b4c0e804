// Nodes of the tree as a share sees them, and how those of several shares become one.
import { z } from 'zod';
import { holdObjects } from '../../base/memory-meter.js';
import { sortBy } from '../../base/sorting.js';
import type { Work } from '../../base/work.js';
import type { Tree } from '../../engine/tree.js';
import type { NodeKind, TreeNode } from '../../query/descriptions.js';
import { compareByDepth, comparePaths } from './order.js';
import * as shapes from './shapes.js';

/** A node, and the printed path that a listing makes of it. */
const NODE_BYTES = 300;
const KIND_RANKS: Readonly<Record<NodeKind, number>> = { series: 0, 'roll-up': 1, level: 2 };

export interface ShareNode extends TreeNode {
  /** For a level whose children are upper levels too, which several shares can have. */
  readonly childNames?: readonly string[];
}

export const shareNodeShape: z.ZodType<ShareNode> = z.object({
  kind: shapes.nodeKind,
  segments: shapes.names,
  unit: z.string().optional(),
  count: shapes.count.optional(),
  childNames: shapes.names.optional(),
});

export function* toShareNodes(
  nodes: readonly TreeNode[],
  { root }: Tree,
  depth: number,
): Work<ShareNode[]> {
  const shared: ShareNode[] = [];
  for (const node of nodes) {
    const level =
      node.kind === 'level' && node.segments.length + 1 < depth && root.descend(node.segments);
    shared.push(level ? { ...node, childNames: [...level.children.keys()] } : node);
    yield;
  }
  return shared;
}

export function inPathOrder(a: TreeNode, b: TreeNode): number {
  return comparePaths(a.segments, b.segments) || KIND_RANKS[a.kind] - KIND_RANKS[b.kind];
}

/** Level by level from the root, with a level's series before its roll-ups. */
export function inSearchOrder(a: TreeNode, b: TreeNode): number {
  return (
    compareByDepth(a.segments.slice(0, -1), b.segments.slice(0, -1)) ||
    KIND_RANKS[a.kind] - KIND_RANKS[b.kind] ||
    comparePaths(a.segments, b.segments)
  );
}

/** In the order of paths. Counts are added up, and a series hides the roll-up of its name. */
export function* mergeNodes(nodes: readonly ShareNode[]): Work<TreeNode[]> {
  holdObjects(NODE_BYTES * nodes.length);
  const merged: TreeNode[] = [];
  let childNames = new Set<string>();
  for (const { childNames: names, ...node } of yield* sortBy(nodes, inPathOrder)) {
    yield;
    const last = merged.at(-1);
    const hasSamePath = last !== undefined && comparePaths(last.segments, node.segments) === 0;
    if (!hasSamePath || (node.kind === 'level' && last.kind !== 'level')) {
      merged.push(node);
      if (names) childNames = new Set(names);
    } else if (last.kind !== 'series') {
      for (const name of names ?? []) childNames.add(name);
      const count = names ? childNames.size : (last.count ?? 0) + (node.count ?? 0);
      merged[merged.length - 1] = { ...last, count };
    }
  }
  return merged;
}

// The lists of Graphite's query editor and variables.
import type { Work } from '../../base/work.js';
import { sortNatural } from '../../paths/natural-order.js';
import type { Querier } from '../../query/querier.js';
import type { Form } from './form.js';
import { globSelector, formatName, formatArgument } from './paths.js';

export interface Node {
  readonly text: string;
  readonly id: string;
  readonly expandable: number;
  readonly leaf: number;
  readonly allowChildren: number;
}

/** Lists the last segments of the matches. A name that is a level and a metric is listed twice. */
export function* findNodes(querier: Querier, query: string): Work<Node[]> {
  const levels = new Map<string, string>();
  const metrics = new Map<string, string>();
  for (const { kind, segments } of yield* querier.findNodes(globSelector(querier.limits, query))) {
    const ids = kind === 'level' ? levels : metrics;
    const name = segments.at(-1)!;
    if (!ids.has(name)) ids.set(name, formatArgument(segments));
    yield;
  }
  const nodes: Node[] = [];
  for (const [leaf, ids] of [levels, metrics].entries()) {
    for (const name of yield* sortNatural([...ids.keys()])) {
      const expandable = 1 - leaf;
      nodes.push({
        text: formatName(name),
        id: ids.get(name)!,
        expandable,
        leaf,
        allowChildren: expandable,
      });
      yield;
    }
  }
  return nodes;
}

export function* expandPaths(querier: Querier, form: Form): Work<Set<string>> {
  const wantsLevels = !form.isOn('leavesOnly');
  const paths = new Set<string>();
  for (const query of form.all('query')) {
    for (const { kind, segments } of yield* querier.findNodes(
      globSelector(querier.limits, query),
    )) {
      if (wantsLevels || kind !== 'level') paths.add(formatArgument(segments));
      yield;
    }
  }
  return paths;
}

/**
 * Grafana posts `query=` followed by a pattern that is not URL-encoded, so `+`, `&` and `%` stand for
 * themselves. Other clients encode the form, so the decoded value is tried if that finds nothing.
 */
export function* findByRequest(querier: Querier, form: Form): Work<Node[]> {
  const query = form.one('query') ?? '';
  const { bodyText } = form;
  const bare = bodyText.startsWith('query=') ? bodyText.slice('query='.length) : query;
  const nodes = bare === query ? [] : yield* findNodes(querier, bare);
  return nodes.length > 0 ? nodes : yield* findNodes(querier, query);
}

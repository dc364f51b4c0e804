// The lists of Graphite's query editor and variables.
import type { Work } from '../../base/work.js';
import { sortNatural } from '../../paths/natural-order.js';
import { each } from '../../query/expressions/curve.js';
import { formatArgument, formatName, globSelector } from '../../query/glob-paths.js';
import { listByCall } from '../../query/name-lists.js';
import type { Querier } from '../../query/querier.js';
import { listJobsByCall } from '../annotations/job-lists.js';
import type { AnnotationParts } from '../annotations/targets.js';
import type { Form } from './form.js';

/**
 * How Grafana's editor asks while a person types into a segment after the first. Other wildcards
 * list no roll-ups, as those would turn up among the hosts of a variable such as `fritz.f*`.
 */
const TYPED_SEGMENT = /\.\*[^*.]+\*$/;

export interface Node {
  readonly text: string;
  readonly id: string;
  readonly expandable: number;
  readonly leaf: number;
  readonly allowChildren: number;
}

/** Lists the last segments of the matches. A name that is a level and a metric is listed twice. */
function* findNodes(querier: Querier, query: string): Work<Node[]> {
  const selector = globSelector(querier.limits, query);
  const withRollUps = TYPED_SEGMENT.test(selector.pattern);
  const levels = new Map<string, string>();
  const metrics = new Map<string, string>();
  for (const { kind, segments } of yield* querier.findNodes({ ...selector, withRollUps })) {
    const ids = kind === 'level' ? levels : metrics;
    const name = segments.at(-1)!;
    if (!ids.has(name)) ids.set(name, formatArgument(segments));
    yield;
  }
  const nodes: Node[] = [];
  for (const [leaf, ids] of [levels, metrics].entries()) {
    for (const name of yield* sortNatural([...ids.keys()])) {
      nodes.push(toNode(name, ids.get(name)!, leaf));
      yield;
    }
  }
  return nodes;
}

/** Answers a pattern, or a variable's query such as `levels(fritz.*)`, whose names are all leaves. */
function* answerQuery(parts: AnnotationParts, query: string): Work<Node[]> {
  const { querier } = parts;
  const names =
    listByCall(querier, query, (pattern) => globSelector(querier.limits, pattern)) ??
    listJobsByCall(parts, query);
  if (names === undefined) return yield* findNodes(querier, query);
  return yield* each(yield* names, (name) => toNode(name, formatArgument([name]), 1));
}

function toNode(name: string, id: string, leaf: number): Node {
  return { text: formatName(name), id, expandable: 1 - leaf, leaf, allowChildren: 1 - leaf };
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
export function* findByRequest(parts: AnnotationParts, form: Form): Work<Node[]> {
  const query = form.one('query') ?? '';
  const { bodyText } = form;
  const bare = bodyText.startsWith('query=') ? bodyText.slice('query='.length) : query;
  const nodes = bare === query ? [] : yield* answerQuery(parts, bare);
  return nodes.length > 0 ? nodes : yield* answerQuery(parts, query);
}

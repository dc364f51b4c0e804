// What several dashboards have in common.
import type { Annotation, GraphPanel, Link, ListPanel, Row, StatPanel, Variable } from './model.js';

export const CLUSTER_VARIABLE: Variable = {
  kind: 'list',
  name: 'cluster',
  label: 'Cluster',
  query: 'tag_values(cluster)',
};

export const AGGREGATE_VARIABLE: Variable = {
  kind: 'choice',
  name: 'aggregate',
  label: 'Over time',
  description: 'How the samples within one point become its value.',
  choices: ['average', 'max', 'min'],
};

export const HOST_LINK: Link = {
  title: 'Open this host',
  dashboard: 'host',
  variable: 'host',
  keeps: ['cluster'],
};

/** Consolidates as `AGGREGATE_VARIABLE` says. */
export function overTime(target: string): string {
  return `consolidateBy(${target}, '$aggregate')`;
}

export function peak(target: string): string {
  return `consolidateBy(${target}, 'max')`;
}

export function stat(title: string, target: string): StatPanel {
  return { kind: 'stat', title, target };
}

/** A graph with a line for each of the targets, by their names in the legend. */
export function namedLines(
  title: string,
  lines: Readonly<Record<string, string>>,
  description?: string,
): GraphPanel {
  const targets = Object.entries(lines).map(([name, target]) => `alias(${target}, '${name}')`);
  return { kind: 'graph', title, description, targets, lines: targets.length > 1 ? 'few' : 'one' };
}

/** What happened at a level, given as variables from the cluster down. */
export function alertsAndEvents(...level: string[]): Annotation[] {
  return [
    { name: 'Alerts', color: 'red', target: `@alerts path=${level.join('.')}` },
    { name: 'Events', color: 'blue', target: `@events affects=${level.join('.')}` },
    // Graphite's tags cannot tell the two apart. The braces hold a name with spaces together.
    {
      name: 'Alerts and events',
      color: 'red',
      eventTags: level.map((name) => `{${name}}`).join(' '),
    },
  ];
}

/** The jobs that pass the filters of `@jobs`, or in Graphite, that have the tags. */
export function jobs(name: string, filters: string, tags: string): Annotation {
  return { name, color: 'green', target: `@jobs ${filters}`, eventTags: `job ${tags}` };
}

/** It starts folded, as it is mostly empty, and the graphs show a firing alert anyway. */
export function firingAlerts(path: string): Row {
  const table: ListPanel = {
    kind: 'list',
    title: 'Firing alerts',
    target: `@alerts state=firing path=${path}`,
    columns: {
      time: 'since',
      level: 'level',
      rule: 'rule',
      path: 'path',
      host: 'host',
      value: 'value',
      worst: 'worst',
    },
    link: HOST_LINK,
    linkColumn: 'host',
    emptyText: 'None',
  };
  return { heading: 'Alerts', isFolded: true, height: 6, panels: [table] };
}

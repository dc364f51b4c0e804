import type { Dashboard, GraphPanel } from './model.js';
import {
  AGGREGATE_VARIABLE,
  alertsAndEvents,
  CLUSTER_VARIABLE,
  firingAlerts,
  HOST_LINK,
  namedLines,
  overTime,
} from './parts.js';

/** No graph has more lines than this, however many hosts there are. */
const MAX_LINES = 32;

const HOSTS = "rollUp($cluster.$host.$metric, '$rollup')";

function someHosts(title: string, description: string, target: string): GraphPanel {
  const targets = [`aliasByNode(${overTime(target)}, 1)`];
  return { kind: 'graph', title, description, targets, lines: 'few', link: HOST_LINK };
}

export const CLUSTER: Dashboard = {
  name: 'cluster',
  title: 'Cluster',
  description: 'One metric across the hosts of a cluster.',
  variables: [
    CLUSTER_VARIABLE,
    { kind: 'list', name: 'host', label: 'Hosts', query: 'levels($cluster.*)', all: 'wildcard' },
    { kind: 'list', name: 'metric', label: 'Metric', query: 'metrics($cluster.$host)' },
    {
      kind: 'choice',
      name: 'rollup',
      label: 'Combine by',
      description: "auto is the metric's own aggregation, or avg where it has none.",
      choices: ['auto', 'sum', 'avg'],
    },
    AGGREGATE_VARIABLE,
    { kind: 'filters', name: 'filters', label: 'Filters' },
  ],
  annotations: alertsAndEvents('$cluster'),
  rows: [
    {
      height: 8,
      panels: [
        {
          kind: 'graph',
          title: '$metric of the whole cluster',
          description: 'All hosts, whichever are selected, combined as "Combine by" says.',
          targets: [`aliasByNode(${overTime("rollUp($cluster.$metric, '$rollup')")}, 0)`],
          lines: 'one',
        },
        namedLines(
          'Spread of the hosts',
          {
            highest: overTime(`maxSeries(${HOSTS})`),
            '95th percentile': overTime(`percentileOfSeries(${HOSTS}, 95)`),
            median: overTime(`percentileOfSeries(${HOSTS}, 50)`),
            '5th percentile': overTime(`percentileOfSeries(${HOSTS}, 5)`),
            lowest: overTime(`minSeries(${HOSTS})`),
          },
          'At each moment, over the hosts that have a value.',
        ),
      ],
    },
    {
      height: 8,
      panels: [
        someHosts(
          'The five highest',
          'By their average in the range.',
          `highestAverage(${HOSTS}, 5)`,
        ),
        someHosts(
          'The five lowest',
          'By their average in the range.',
          `lowestAverage(${HOSTS}, 5)`,
        ),
      ],
    },
    {
      height: 10,
      panels: [
        {
          ...someHosts(
            `Each host, up to ${MAX_LINES}`,
            'Choose others under "Hosts". Click a line to open its host.',
            `limit(${HOSTS}, ${MAX_LINES})`,
          ),
          lines: 'many',
        },
        {
          kind: 'statistics',
          title: 'Hosts by $metric',
          description: 'Over the range shown.',
          target: `aliasByNode(${HOSTS}, 1)`,
          nameColumn: 'host',
          link: HOST_LINK,
        },
      ],
    },
    firingAlerts('$cluster'),
  ],
};

import type { Dashboard } from './model.js';
import {
  AGGREGATE_VARIABLE,
  alertsAndEvents,
  CLUSTER_VARIABLE,
  firingAlerts,
  jobs,
  overTime,
} from './parts.js';

const LEVELS = 'rollUp($cluster.$host.*.$detail)';

export const HOST: Dashboard = {
  name: 'host',
  title: 'Host',
  description: 'Everything that one host reports.',
  variables: [
    CLUSTER_VARIABLE,
    { kind: 'list', name: 'host', label: 'Host', query: 'levels($cluster.*)' },
    {
      kind: 'list',
      name: 'metric',
      label: 'Metrics',
      query: 'metrics($cluster.$host)',
      all: 'names',
    },
    {
      kind: 'list',
      name: 'detail',
      label: 'In detail',
      query: 'metrics($cluster.$host.*)',
      all: 'names',
    },
    AGGREGATE_VARIABLE,
  ],
  annotations: [
    ...alertsAndEvents('$cluster', '$host'),
    jobs('Jobs', 'path=$cluster.$host', '{$cluster} {$host}'),
  ],
  rows: [
    firingAlerts('$cluster.$host'),
    {
      heading: 'The whole host',
      height: 6,
      panels: [
        {
          kind: 'graph',
          title: '$metric',
          description: 'Cores and sockets are combined by its aggregation, or else averaged.',
          targets: [`aliasByNode(${overTime('rollUp($cluster.$host.$metric)')}, 2)`],
          lines: 'one',
          repeat: 'metric',
        },
      ],
    },
    {
      heading: '$detail in detail',
      repeat: 'detail',
      // A host without threads or sockets has nothing to show here.
      isFolded: true,
      height: 8,
      panels: [
        {
          kind: 'graph',
          title: '$detail of each level',
          description: 'A line for each thread, socket or other level that has this metric.',
          targets: [`aliasByNode(${overTime(LEVELS)}, 2)`],
          lines: 'many',
        },
        {
          kind: 'statistics',
          title: 'Levels by $detail',
          description: 'Over the range shown.',
          target: `aliasByNode(${LEVELS}, 2)`,
          nameColumn: 'level',
        },
      ],
    },
  ],
};

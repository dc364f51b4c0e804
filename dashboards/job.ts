import type { Dashboard, ListPanel } from './model.js';
import {
  AGGREGATE_VARIABLE,
  alertsAndEvents,
  CLUSTER_VARIABLE,
  HOST_LINK,
  jobs,
  namedLines,
  overTime,
} from './parts.js';

/** No graph has more lines than this, however many hosts a job has. */
const MAX_LINES = 32;

/** The hosts are a list of names, which only the glob format keeps whole in either of the plugin's editors. */
const HOSTS = 'rollUp($cluster.${host:glob}.$metric)';

const JOB_LIST: ListPanel = {
  kind: 'list',
  title: 'Jobs in this range',
  description: "Click a job's id to show it from its start to its end.",
  target: '@jobs cluster=$cluster',
  columns: {
    time: 'start',
    timeEnd: 'end',
    job: 'job',
    name: 'name',
    state: 'state',
    user: 'user',
    project: 'project',
    hosts: 'hosts',
  },
  link: {
    title: 'Show this job',
    dashboard: 'job',
    variable: 'job',
    keeps: ['cluster'],
    range: ['start', 'end'],
  },
  linkColumn: 'job',
  emptyText: '-',
};

export const JOB: Dashboard = {
  name: 'job',
  title: 'Job',
  description: "What the hosts of one batch job report. It needs the scheduler's job events.",
  variables: [
    CLUSTER_VARIABLE,
    { kind: 'list', name: 'job', label: 'Job', query: 'job_ids($cluster)' },
    {
      kind: 'list',
      name: 'host',
      label: 'Hosts',
      query: 'job_hosts($cluster, $job)',
      all: 'names',
    },
    {
      kind: 'list',
      name: 'metric',
      label: 'Metrics',
      query: 'metrics($cluster.$host)',
      all: 'names',
    },
    AGGREGATE_VARIABLE,
  ],
  annotations: [
    jobs('This job', 'cluster=$cluster id=$job', '{$cluster} {$job}'),
    ...alertsAndEvents('$cluster', '${host:glob}'),
  ],
  rows: [
    { height: 7, panels: [JOB_LIST] },
    {
      heading: '$metric',
      repeat: 'metric',
      height: 7,
      panels: [
        namedLines(
          'Spread of $metric',
          {
            highest: overTime(`maxSeries(${HOSTS})`),
            average: overTime(`averageSeries(${HOSTS})`),
            lowest: overTime(`minSeries(${HOSTS})`),
          },
          "At each moment, over the job's hosts. A host counts as a whole, also if the job shares it.",
        ),
        {
          kind: 'graph',
          title: `$metric of each host, up to ${MAX_LINES}`,
          description: 'Choose others under "Hosts". Click a line to open its host.',
          targets: [`aliasByNode(${overTime(`limit(${HOSTS}, ${MAX_LINES})`)}, 1)`],
          lines: 'many',
          link: HOST_LINK,
        },
      ],
    },
  ],
};

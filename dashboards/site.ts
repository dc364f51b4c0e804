// The metrics are those that src/telemetry/own-health.ts records in a site.
import type { Dashboard, GraphPanel } from './model.js';
import { namedLines, peak, stat } from './parts.js';

function eachInstance(title: string, metric: string, description?: string): GraphPanel {
  const targets = [`aliasByNode(${peak(`ringtree.*.${metric}`)}, 1)`];
  return { kind: 'graph', title, description, targets, lines: 'few' };
}

export const SITE: Dashboard = {
  name: 'site',
  title: 'Ringtree site',
  description: 'Members, lag and moves. It needs "site" and "collect-host".',
  variables: [],
  annotations: [{ name: 'Alerts', color: 'red', target: '@alerts path=ringtree' }],
  rows: [
    {
      height: 3,
      panels: [
        stat('Members up', 'maxSeries(ringtree.*.site_members_up)'),
        stat('Members down', 'minSeries(ringtree.*.site_members_down)'),
        stat('Largest lag', 'maxSeries(ringtree.*.site_lag)'),
        stat('Partitions to get', 'ringtree.site_partitions_incoming'),
        stat('Size of the log', 'ringtree.site_log'),
      ],
    },
    {
      height: 8,
      panels: [
        namedLines(
          'Members',
          {
            up: 'maxSeries(ringtree.*.site_members_up)',
            down: peak('minSeries(ringtree.*.site_members_down)'),
          },
          'As the instance that reaches the most of them sees it.',
        ),
        eachInstance('Lag', 'site_lag', 'Entries of the log that an instance has not stored yet.'),
        namedLines(
          'Moves',
          {
            'to get': peak('ringtree.site_partitions_incoming'),
            'to hand over': peak('ringtree.site_partitions_outgoing'),
          },
          'Partitions. Both are 0 once the site has settled.',
        ),
      ],
    },
    {
      height: 8,
      panels: [
        eachInstance('Partitions', 'site_partitions_held', 'Those that it has whole, of 256.'),
        eachInstance('Series', 'series'),
        eachInstance('Samples stored', 'samples_stored', 'Each second.'),
      ],
    },
    {
      height: 8,
      panels: [
        eachInstance('Processor', 'process_cpu', 'Of one core.'),
        eachInstance('Memory', 'process_memory', 'Of the whole process.'),
        eachInstance('Longest stall', 'longest_stall'),
      ],
    },
  ],
};

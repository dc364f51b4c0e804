// The metrics are those of src/telemetry/own-health.ts. In a site, these paths are roll-ups of all instances.
import type { Dashboard } from './model.js';
import { namedLines, peak, stat } from './parts.js';

const total = (path: string): string => `consolidateBy(${path}, 'sum')`;

export const HEALTH: Dashboard = {
  name: 'ringtree',
  // Grafana does not provision a dashboard that has the name of its folder, which is "Ringtree".
  title: 'Ringtree health',
  description: 'Ringtree\'s own health. It needs "collect-host".',
  variables: [],
  annotations: [{ name: 'Alerts', color: 'red', target: '@alerts path=ringtree' }],
  rows: [
    {
      height: 3,
      panels: [
        stat('Series', 'ringtree.series'),
        stat('Samples stored', 'ringtree.samples_stored'),
        stat('Memory for series', 'ringtree.memory_used'),
        stat('Its limit', 'ringtree.memory_limit'),
        stat('Alerts firing', 'ringtree.alerts_firing'),
        stat('Longest stall', 'ringtree.longest_stall'),
      ],
    },
    {
      height: 8,
      panels: [
        namedLines(
          'Samples',
          {
            stored: 'ringtree.samples_stored',
            skipped: 'ringtree.samples_skipped',
            refused: 'ringtree.samples_refused',
          },
          'Each second. The log and /metrics give the reasons.',
        ),
        namedLines('Series', { series: 'ringtree.series' }),
        namedLines(
          'Memory',
          {
            'reserved for series': 'ringtree.memory_used',
            process: 'ringtree.process_memory',
            heap: 'ringtree.heap_used',
          },
          'The process takes the memory reserved for series as their rings fill.',
        ),
      ],
    },
    {
      height: 8,
      panels: [
        namedLines(
          'Disk tier',
          { used: 'ringtree.disk_used', limit: 'ringtree.disk_limit' },
          'At about 80 % of limits.disk, the oldest data gives way. Both are 0 with --memory-only.',
        ),
        namedLines(
          'Given up for the disk limit',
          { 'summarized or deleted': total('ringtree.disk_given_up') },
          'Raise limits.disk to keep more.',
        ),
        namedLines(
          'Disk tier faults',
          {
            'damage found': total('ringtree.disk_damaged'),
            'blocks not written': total('ringtree.disk_failures'),
          },
          "The server's log has the details.",
        ),
      ],
    },
    {
      height: 8,
      panels: [
        namedLines('Requests', { all: 'ringtree.requests', failed: 'ringtree.requests_failed' }),
        namedLines(
          'Waiting',
          {
            'average request': 'ringtree.request_time',
            'longest stall': peak('ringtree.longest_stall'),
          },
          'During a stall no request is served. It should stay under 50 ms.',
        ),
        namedLines('Processor', { 'of one core': 'ringtree.process_cpu' }, 'Of one core.'),
      ],
    },
    {
      height: 8,
      panels: [
        namedLines('Alerts', {
          firing: peak('ringtree.alerts_firing'),
          pending: peak('ringtree.alerts_pending'),
        }),
        namedLines('Notifications', {
          sent: total('ringtree.notifications_sent'),
          'failed or dropped': total('ringtree.notifications_lost'),
        }),
      ],
    },
  ],
};

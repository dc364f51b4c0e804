// The panels of the Cluster dashboard: as they are shipped, in MetricsQL, and what they must show.
import { readFileSync } from 'node:fs';
import type { Answer } from '../client.js';
import { CLUSTER } from '../workload.js';
import { checkLines, ourLines, parse, peerLines, type Line } from './answers.js';
import { count } from './data.js';

/** What a refresh is about: each host's total in the range, and the cluster's. */
export interface View {
  readonly hostTotals: readonly Float64Array[];
  readonly total: Float64Array;
}

export interface Panel {
  /** For Ringtree's `/query`, without the range. */
  readonly request: object;
  /** Grafana sends VictoriaMetrics a request for each. */
  readonly peerQueries: readonly string[];
  checkOurs(who: string, answer: Answer, view: View): void;
  checkPeer(who: string, answers: readonly Answer[], view: View): void;
}

interface Translation {
  readonly peerQueries: readonly string[];
  /** Lines of hosts come in the hosts' order. */
  expect(view: View, isPeer: boolean): readonly Float64Array[];
}

const DASHBOARD = new URL('../../../grafana/cluster.json', import.meta.url);
const VARIABLES = {
  cluster: CLUSTER,
  host: '*',
  metric: 'flops',
  rollup: 'auto',
  aggregate: 'average',
};
/** About the width of a panel in pixels. */
const POINT_COUNT = 900;
const HOSTS = 'sum(flops_value) by (hostname)';
const SHARES = [1, 0.95, 0.5, 0.05, 0];

/** By the panels' titles. */
const TRANSLATIONS: Readonly<Record<string, Translation>> = {
  '$metric of the whole cluster': {
    peerQueries: ['sum(flops_value)'],
    expect: ({ total }) => [total],
  },
  'Spread of the hosts': {
    peerQueries: [
      `max(${HOSTS})`,
      ...SHARES.slice(1, -1).map((share) => `quantile(${share}, ${HOSTS})`),
      `min(${HOSTS})`,
    ],
    expect({ hostTotals, total }, isPeer) {
      const sorted = count(total.length).map((step) =>
        Float64Array.from(hostTotals, (values) => values[step]!).sort(),
      );
      const quantile = isPeer ? prometheusQuantile : graphiteQuantile;
      return SHARES.map((share) => Float64Array.from(sorted, (values) => quantile(values, share)));
    },
  },
  'The five highest': {
    peerQueries: [`topk_avg(5, ${HOSTS})`],
    expect: ({ hostTotals }) => fiveOf(hostTotals, -1),
  },
  'The five lowest': {
    peerQueries: [`bottomk_avg(5, ${HOSTS})`],
    expect: ({ hostTotals }) => fiveOf(hostTotals, 1),
  },
  'Each host, up to 32': {
    peerQueries: [`limit_offset(32, 0, sort_by_label(${HOSTS}, "hostname"))`],
    expect: ({ hostTotals }) => hostTotals.slice(0, 32),
  },
  // With VictoriaMetrics, Grafana works the table out from the lines.
  'Hosts by $metric': { peerQueries: [HOSTS], expect: ({ hostTotals }) => hostTotals },
};

/** Those that are open when the dashboard loads, with all hosts selected. */
export function readPanels(): Panel[] {
  interface Shipped {
    readonly title: string;
    readonly type: string;
    readonly maxDataPoints?: number;
    readonly targets?: readonly object[];
  }
  const { panels } = JSON.parse(readFileSync(DASHBOARD, 'utf8')) as { panels: Shipped[] };
  return panels.flatMap(({ title, type, maxDataPoints = POINT_COUNT, targets }): Panel[] => {
    if (targets === undefined) return [];
    const translation = TRANSLATIONS[title];
    if (translation === undefined) throw new Error(`the panel "${title}" lacks MetricsQL`);
    const filled = JSON.stringify(targets).replace(
      /\$\{?(\w+)(?::glob\})?/g,
      (_, name: keyof typeof VARIABLES) => VARIABLES[name],
    );
    const panel: Panel = {
      request: { maxDataPoints, targets: JSON.parse(filled) as unknown },
      peerQueries: translation.peerQueries,
      checkOurs(who, answer, view) {
        const expected = translation.expect(view, false);
        if (type === 'table') checkTable(who, answer, expected);
        else checkLines(who, inHostOrder(ourLines(answer), 'host'), expected);
      },
      checkPeer(who, answers, view) {
        const lines = inHostOrder(answers.flatMap(peerLines), 'hostname');
        checkLines(who, lines, translation.expect(view, true));
      },
    };
    return [panel];
  });
}

/** Each row ends with the last value, the minimum, the maximum and the average. */
function checkTable(who: string, answer: Answer, lines: readonly Float64Array[]): void {
  const [{ rows }] = parse(answer) as [{ rows: number[][] }];
  checkLines(
    who,
    rows.map((row) => ({ values: row.slice(-4) })),
    lines.map((line) => [line.at(-1)!, Math.min(...line), Math.max(...line), averageOf(line)]),
  );
}

function inHostOrder(lines: readonly Line[], tag: string): Line[] {
  return lines.toSorted((a, b) => (a.tags[tag] ?? '').localeCompare(b.tags[tag] ?? ''));
}

function fiveOf(lines: readonly Float64Array[], direction: 1 | -1): Float64Array[] {
  const five = lines.toSorted((a, b) => direction * (averageOf(a) - averageOf(b))).slice(0, 5);
  return lines.filter((line) => five.includes(line));
}

function averageOf(values: Float64Array): number {
  return values.reduce((sum, value) => sum + value) / values.length;
}

function graphiteQuantile(sorted: Float64Array, share: number): number {
  const rank = Math.ceil(share * (sorted.length + 1));
  return sorted[Math.min(Math.max(rank, 1), sorted.length) - 1]!;
}

function prometheusQuantile(sorted: Float64Array, share: number): number {
  const rank = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(rank)]!, sorted[Math.ceil(rank)]!];
  return below + (rank % 1) * (above - below);
}

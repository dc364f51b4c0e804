// A cluster of 200 hosts with 460 series each, as ClusterCockpit's collector reports it.

export const CLUSTER = 'bench';
export const STEP_SEC = 60;
export const HOSTS = hostNames(200);

export function hostNames(count: number): string[] {
  return Array.from({ length: count }, (_, n) => `n${String(n + 1).padStart(4, '0')}`);
}

const KINDS = [
  { type: 'hwthread', count: 72, metrics: 'clock cpu_user flops_any flops_dp flops_sp ipc' },
  { type: 'socket', count: 2, metrics: 'cpu_power mem_power mem_bw cpu_temp' },
  {
    type: 'node',
    count: 1,
    metrics:
      'cpu_load load_five mem_used mem_cached swap_used proc_run ib_recv ib_xmit ib_recv_pkts ' +
      'ib_xmit_pkts net_bytes_in net_bytes_out nfs4_read nfs4_write nfs4_total lustre_read ' +
      'lustre_write lustre_open disk_free node_power',
  },
];

/** One host's series, in the order of its report. */
export const HOST_SERIES = KINDS.flatMap(({ type, count, metrics }) =>
  metrics
    .split(' ')
    .flatMap((metric) => Array.from({ length: count }, (_, id) => ({ metric, type, id }))),
);

/** For Ringtree's configuration. */
export const METRICS = Object.fromEntries(
  HOST_SERIES.map(({ metric }) => [metric, { frequency: STEP_SEC }]),
);

export const SERIES_COUNT = HOSTS.length * HOST_SERIES.length;

export interface Sample {
  readonly host: string;
  readonly series: (typeof HOST_SERIES)[number];
  readonly timeSec: number;
  readonly value: number;
}

export interface Round {
  /** One for each host and step. */
  readonly bodies: readonly Buffer[];
  readonly sampleCount: number;
  /** A few of its samples, picked at random, to look for afterwards. */
  readonly probes: readonly Sample[];
}

const PROBES_PER_ROUND = 20;

/** The time of a step in the past. */
export function stepsAgo(count: number): number {
  return (Math.floor(Date.now() / 1000 / STEP_SEC) - count) * STEP_SEC;
}

/** Half of them have all 17 digits. */
export function randomValue(): number {
  const exact = Math.random() * 3000;
  return Math.random() < 0.5 ? exact : Math.round(exact * 100) / 100;
}

export function createRound(
  hosts: readonly string[],
  firstSec: number,
  steps: number,
  shuffles = false,
  format = formatLines,
): Round {
  const bodies: Buffer[] = [];
  const probes: Sample[] = [];
  const sampleCount = steps * hosts.length * HOST_SERIES.length;
  for (let step = 0; step < steps; step++) {
    for (const host of hosts) {
      const samples = samplesOf(host, firstSec + step * STEP_SEC);
      if (shuffles) shuffle(samples);
      bodies.push(format(samples));
      if (probes.length === 0 || Math.random() * steps * hosts.length < PROBES_PER_ROUND) {
        probes.push(samples[Math.floor(Math.random() * samples.length)]!);
      }
    }
  }
  return { bodies, sampleCount, probes };
}

/** One request of one host. */
export function reportOf(host: string, timeSec: number): Buffer {
  return formatLines(samplesOf(host, timeSec));
}

function samplesOf(host: string, timeSec: number): Sample[] {
  return HOST_SERIES.map((series) => ({ host, series, timeSec, value: randomValue() }));
}

function shuffle(items: unknown[]): void {
  for (let last = items.length - 1; last > 0; last--) {
    const other = Math.floor(Math.random() * (last + 1));
    [items[last], items[other]] = [items[other], items[last]];
  }
}

export function formatLines(samples: readonly Sample[]): Buffer {
  return Buffer.from(samples.map(formatLine).join(''));
}

export function formatLine({ host, series: { metric, type, id }, timeSec, value }: Sample): string {
  const level = type === 'node' ? 'type=node' : `type=${type},type-id=${id}`;
  return `${metric},cluster=${CLUSTER},hostname=${host},${level} value=${value} ${timeSec}000000000\n`;
}

export function pathOf({ host, series: { metric, type, id } }: Sample): string {
  return [CLUSTER, host, ...(type === 'node' ? [] : [`${type}${id}`]), metric].join('.');
}

// What becomes of each cost at ten times the series, and how long Grafana's lists take.
import { fillFolder } from './filling.js';
import { postAll } from './load.js';
import { check, printRatio, printRow } from './report.js';
import { startRingtree, type Server } from './servers.js';
import type { Stage } from './stage.js';
import { CLUSTER, createRound, hostNames, METRICS, STEP_SEC, stepsAgo } from './workload.js';

const HOST_COUNTS = [220, 2200];
const FILLED_STEPS = 60;
const ROUNDS = 5;
const OPTIONS = '/metric-payload-options';
const COMPLETE = '/graphite/tags/autoComplete';
const ON_SOCKETS = [{ key: 'type', operator: '=', value: 'socket' }];

/** Each with the length that its answer must have. */
const LISTS: [
  label: string,
  route: string,
  body: object | undefined,
  length: (hosts: number) => number,
][] = [
  ["The builder's metrics", '/metrics', {}, () => 34],
  ['Its hosts', OPTIONS, { name: 'host', metric: 'clock' }, (hosts) => hosts + 1],
  ['Its levels, of all hosts', OPTIONS, { name: 'level', metric: 'clock' }, () => 73],
  ['/search for the hosts', '/search', { target: `${CLUSTER}.*` }, (hosts) => hosts],
  ['/search, cut', '/search', {}, () => 10_000],
  ["A tag's values", '/tag-values', { key: 'type-id' }, () => 72],
  ['The same, filtered', '/tag-values', { key: 'host', filters: ON_SOCKETS }, (hosts) => hosts],
  ['The metrics, filtered', '/tag-values', { key: 'metric', filters: ON_SOCKETS }, () => 4],
  ['Completing a tag', `${COMPLETE}/tags?expr=type=hwthread`, undefined, () => 5],
  ['Completing a value', `${COMPLETE}/values?tag=host&expr=metric=clock`, undefined, () => 100],
  [
    'A metric by its tag',
    '/graphite/tags/findSeries?expr=metric=cpu_load',
    undefined,
    (hosts) => hosts,
  ],
];

interface Site extends Server {
  readonly hosts: string[];
  readonly startSec: number;
  nextSec: number;
}

export async function benchGrowth(stage: Stage): Promise<void> {
  const endSec = stepsAgo(10 * (ROUNDS + 1));
  const sites: Site[] = [];
  for (const hosts of HOST_COUNTS.map(hostNames)) {
    const given = { metrics: METRICS, 'retention-in-memory': '3h' };
    const settings = await fillFolder(stage.folder, given, hosts, FILLED_STEPS, endSec);
    const startMs = performance.now();
    const server = await stage.add(startRingtree(stage.folder, settings));
    sites.push({
      ...server,
      hosts,
      startSec: (performance.now() - startMs) / 1000,
      nextSec: endSec + STEP_SEC,
    });
  }
  const compare = async (
    label: string,
    unit: string,
    measure: (site: Site) => Promise<number>,
  ): Promise<void> => {
    const figures = sites.map((): number[] => []);
    for (let round = 0; round <= ROUNDS; round++) {
      for (const [index, site] of sites.entries()) figures[index]!.push(await measure(site));
    }
    const [small, large] = figures.map((all) => all.slice(1)) as [number[], number[]];
    console.log(`\n${label}`);
    printRow('101,200 series', small, unit, 2);
    printRow('1,012,000 series', large, unit, 2);
    printRatio(large, small);
  };

  await compare('The start', ' s', ({ startSec }) => Promise.resolve(startSec));
  await compare('A sample', ' ns', async (site) => {
    const steps = HOST_COUNTS[1]! / site.hosts.length;
    const { bodies, sampleCount } = createRound(site.hosts, site.nextSec, steps);
    site.nextSec += steps * STEP_SEC;
    const seconds = await postAll(site.client, bodies);
    await site.process.settle();
    return (seconds * 1e9) / sampleCount;
  });
  await compare("A host's 72 threads", ' ms', async ({ client, hosts }) => {
    const times: number[] = [];
    for (const host of hosts.slice(-100)) {
      const fromSec = endSec - (FILLED_STEPS - 1) * STEP_SEC;
      const { lines, durationMs } = await client.query(
        `${CLUSTER}.${host}.*.clock`,
        fromSec,
        endSec,
      );
      check('Ringtree', lines.flat().filter(Number.isFinite).length, 72 * FILLED_STEPS);
      times.push(durationMs);
    }
    return times.sort((a, b) => a - b)[times.length >> 1]!;
  });
  for (const [label, route, body, length] of LISTS) {
    await compare(label, ' ms', async ({ client, hosts }) => {
      const { value, durationMs } = await client.json(route, body);
      check(label, (value as unknown[]).length, length(hosts.length));
      return durationMs;
    });
  }
}

// Asks Ringtree and VictoriaMetrics for 30 days, in turns, and starts Ringtree on 3 days and on 31.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import path from 'node:path';
import { floorTo } from '#built/base/time.js';
import { check, printRatio, printRow } from '../report.js';
import { startRingtree, startVictoriaMetrics, type Server } from '../servers.js';
import type { Stage } from '../stage.js';
import { CLUSTER, hostNames, STEP_SEC, stepsAgo } from '../workload.js';
import { fillTier, type History } from './filling.js';

const HOSTS = hostNames(32);
const THREADS = 72;
const SERIES = HOSTS.length * THREADS;
const STEPS = 31 * 1440;
const POINTS = 1440;
const STEPS_PER_POINT = 30;
const POINT_SEC = STEPS_PER_POINT * STEP_SEC;
const ROUNDS = 5;

const SETTINGS = {
  metrics: { flops: { frequency: STEP_SEC, aggregation: 'sum' } },
  'retention-in-memory': '2h',
  'retention-on-disk': '40d',
};

interface Answer {
  readonly values: readonly number[];
  readonly durationMs: number;
}

export async function benchReading(stage: Stage): Promise<void> {
  const all = Array.from({ length: SERIES }, hundredths);
  const history: History = {
    paths: all.map((_, n) => [
      CLUSTER,
      HOSTS[Math.floor(n / THREADS)]!,
      `hwthread${n % THREADS}`,
      'flops',
    ]),
    firstSec: floorTo(stepsAgo(STEPS), POINT_SEC),
    steps: STEPS,
    valueAt: (series, step) => all[series]![step]! / 100,
  };
  const short = await fillTier(stage.folder, SETTINGS, { ...history, steps: STEPS / 10 });
  const long = await fillTier(stage.folder, SETTINGS, history);
  await benchStart(stage, [short, long]);
  const theirs = await stage.add(startVictoriaMetrics(stage.folder));
  await fillTheirs(theirs, history);
  dropFromCache(long);
  const ours = await stage.add(startRingtree(stage.folder, long));

  const means = all.map(meansOf);
  const totals = means[0]!.map((_, point) => means.reduce((sum, own) => sum + own[point]!, 0));
  /** Without a series' number, it asks for the cluster's total. */
  async function ask(server: Server, series?: number): Promise<number> {
    const firstPoint = Math.floor(Math.random() * (STEPS / STEPS_PER_POINT - POINTS + 1));
    const fromSec = history.firstSec + firstPoint * POINT_SEC;
    const segments = series === undefined ? undefined : history.paths[series];
    const { values, durationMs } = await (server === ours ? askOurs : askTheirs)(
      server,
      segments,
      fromSec,
    );
    const expected = series === undefined ? totals : means[series]!;
    for (let point = 0; point < POINTS; point++)
      check(server.name, values[point], expected[firstPoint + point]!);
    return durationMs;
  }

  console.log('\nAfter a start, with no block in any cache\n');
  printRow("The cluster's total", [await ask(ours)], ' ms', 0);
  printRow('One series', [await ask(ours, SERIES - 1)], ' ms', 0);
  printRow('The longest /healthz', [await longestWaitDuringColdRead(ours, history)], ' ms', 0);
  const works: [title: string, calls: number, pick: () => number | undefined][] = [
    ['One series', 200, () => Math.floor(Math.random() * SERIES)],
    ["A cluster's total, of 2,304 series,", 1, () => undefined],
  ];
  for (const [title, callCount, pick] of works) {
    const times = new Map([ours, theirs].map((server): [Server, number[]] => [server, []]));
    for (let round = 0; round <= ROUNDS; round++) {
      for (const server of round % 2 === 0 ? [ours, theirs] : [theirs, ours]) {
        await server.process.settle();
        const calls: number[] = [];
        while (calls.length < callCount) calls.push(await ask(server, pick()));
        if (round > 0) times.get(server)!.push(calls.sort((a, b) => a - b)[calls.length >> 1]!);
      }
    }
    console.log(`\n${title} over 30 days, as 1,440 averages\n`);
    for (const [{ name }, figures] of times) printRow(name, figures, ' ms', 2);
    printRatio(times.get(theirs)!, times.get(ours)!);
  }
}

/** A load that changes now and then, with noise around it. */
function hundredths(): Int32Array {
  let level = 0;
  return new Int32Array(STEPS).map((_, step) => {
    if (step === 0 || Math.random() < 0.002) level = 1000 + Math.random() * 100_000;
    return level * (1 + Math.random() / 20);
  });
}

function meansOf(values: Int32Array): Float64Array {
  const means = new Float64Array(STEPS / STEPS_PER_POINT);
  for (let step = 0; step < STEPS; step++)
    means[Math.floor(step / STEPS_PER_POINT)]! += values[step]!;
  return means.map((sum) => sum / 100 / STEPS_PER_POINT);
}

async function benchStart(stage: Stage, folders: readonly object[]): Promise<void> {
  const [seconds, megabytes] = [folders.map((): number[] => []), folders.map((): number[] => [])];
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, settings] of folders.entries()) {
      const startMs = performance.now();
      const { process, client } = await stage.add(startRingtree(stage.folder, settings));
      seconds[index]!.push((performance.now() - startMs) / 1000);
      await process.settle();
      megabytes[index]!.push(process.residentBytes() / 1e6);
      client.close();
      await process.stop();
    }
  }
  for (const [title, figures, unit] of [
    ['The start', seconds, ' s'],
    ['The memory', megabytes, ' MB'],
  ] as const) {
    console.log(`\n${title}\n`);
    printRow('With 3.1 days on disk', figures[0]!, unit, 2);
    printRow('With 31 days', figures[1]!, unit, 2);
    printRatio(figures[1]!, figures[0]!);
  }
}

async function fillTheirs({ client, process }: Server, history: History): Promise<void> {
  const steps = Array.from({ length: STEPS }, (_, step) => step);
  const times = steps.map((step) => (history.firstSec + step * STEP_SEC) * 1000).join();
  for (const [series, [, hostname, thread]] of history.paths.entries()) {
    const metric = JSON.stringify({ __name__: 'flops', hostname, thread });
    const values = steps.map((step) => history.valueAt(series, step)).join();
    await client.ask(
      '/api/v1/import',
      `{"metric":${metric},"values":[${values}],"timestamps":[${times}]}`,
    );
  }
  for (const route of ['force_flush', 'force_merge']) await client.ask(`/internal/${route}`);
  await process.waitFor(async () =>
    /^vm_active_force_merges 0/m.test((await client.ask('/metrics')).text()),
  );
  await process.settle();
}

/** GNU dd can take a file out of the system's cache without special rights. */
function dropFromCache(settings: { 'data-dir'?: string }): void {
  const folder = path.join(settings['data-dir']!, 'blocks');
  for (const name of readdirSync(folder)) {
    const { status } = spawnSync('dd', [
      `if=${path.join(folder, name)}`,
      'iflag=nocache',
      'count=0',
    ]);
    if (status !== 0) console.log(`${name} may still be in the system's cache`);
  }
}

/** While each host's total is read for the first time, which goes through every sample. */
async function longestWaitDuringColdRead(
  { client }: Server,
  { firstSec }: History,
): Promise<number> {
  const state = { isDone: false };
  const reading = client
    .query(`${CLUSTER}.*.flops`, firstSec, firstSec + POINTS * POINT_SEC - 1)
    .finally(() => (state.isDone = true));
  let longestMs = 0;
  while (!state.isDone) longestMs = Math.max(longestMs, (await client.ask('/healthz')).durationMs);
  check('the count of hosts', (await reading).lines.length, HOSTS.length);
  return longestMs;
}

async function askOurs(
  { client }: Server,
  segments: string[] | undefined,
  fromSec: number,
): Promise<Answer> {
  const target = segments?.join('.') ?? `${CLUSTER}.flops`;
  const { lines, durationMs } = await client.query(
    target,
    fromSec,
    fromSec + POINTS * POINT_SEC - 1,
  );
  return { values: lines[0]!, durationMs };
}

/** A point of its answer covers the time up to itself. */
async function askTheirs(
  { client }: Server,
  segments: string[] | undefined,
  fromSec: number,
): Promise<Answer> {
  const query = segments
    ? `avg_over_time(flops{hostname="${segments[1]!}",thread="${segments[2]!}"}[30m])`
    : 'sum(avg_over_time(flops[30m]))';
  const range = `start=${fromSec + POINT_SEC - 1}&end=${fromSec + POINTS * POINT_SEC - 1}&step=${POINT_SEC}`;
  const { value, durationMs } = await client.json(
    `/api/v1/query_range?query=${encodeURIComponent(query)}&${range}&latency_offset=1ms`,
  );
  const [line] = (value as { data: { result: { values: [number, string][] }[] } }).data.result;
  return { values: line!.values.map(([, text]) => Number(text)), durationMs };
}

// Asks Ringtree and VictoriaMetrics for the same day of one metric, in turns.
import { postAll } from './load.js';
import { check, printRatio, printRow } from './report.js';
import { startRingtree, startVictoriaMetrics, type Server } from './servers.js';
import type { Stage } from './stage.js';
import { CLUSTER, formatLine, hostNames, randomValue, STEP_SEC, stepsAgo } from './workload.js';

const HOSTS = hostNames(32);
const THREADS = 72;
const POINTS = 1440;
/** Room for the range to move in. */
const STEPS = POINTS + 200;
const ROUNDS = 7;

interface Work {
  readonly title: string;
  readonly callsPerRound: number;
  ours(host: number, thread: number): string;
  theirs(host: number, thread: number): string;
  /** The series, by their number, that make each line of the answer. */
  lines(host: number, thread: number): number[][];
}

const count = (length: number, first = 0): number[] => Array.from({ length }, (_, n) => first + n);

const WORKS: Work[] = [
  {
    title: 'One series',
    callsPerRound: 400,
    ours: (host, thread) => `${CLUSTER}.${HOSTS[host]!}.hwthread${thread}.flops`,
    theirs: (host, thread) => `flops_value{hostname="${HOSTS[host]!}",type\\-id="${thread}"}`,
    lines: (host, thread) => [[host * THREADS + thread]],
  },
  {
    title: "A host's 72 threads",
    callsPerRound: 10,
    ours: (host) => `${CLUSTER}.${HOSTS[host]!}.*.flops`,
    theirs: (host) => `flops_value{hostname="${HOSTS[host]!}"}`,
    lines: (host) => count(THREADS, host * THREADS).map((series) => [series]),
  },
  {
    title: 'The sum over 32 hosts of 72 threads',
    callsPerRound: 8,
    ours: () => `${CLUSTER}.flops`,
    theirs: () => 'sum(flops_value)',
    lines: () => [count(HOSTS.length * THREADS)],
  },
];

export async function benchQueries(stage: Stage): Promise<void> {
  const metrics = { flops: { frequency: STEP_SEC, aggregation: 'sum' } };
  const ours = await stage.add(startRingtree(stage.folder, { metrics }));
  const theirs = await stage.add(startVictoriaMetrics(stage.folder));
  const firstSec = stepsAgo(STEPS + 10);
  const values = count(HOSTS.length * THREADS).map(() =>
    Float64Array.from({ length: STEPS }, randomValue),
  );
  const bodies = count(STEPS).map((step) => bodyOf(values, step, firstSec + step * STEP_SEC));
  for (const { client } of [ours, theirs]) await postAll(client, bodies, { connectionCount: 1 });
  for (const path of ['force_flush', 'force_merge']) await theirs.client.ask(`/internal/${path}`);

  for (const work of WORKS) {
    const times = new Map([ours, theirs].map((server): [Server, number[]] => [server, []]));
    for (let round = 0; round <= ROUNDS; round++) {
      for (const server of round % 2 === 0 ? [ours, theirs] : [theirs, ours]) {
        await server.process.settle();
        const calls: number[] = [];
        while (calls.length < work.callsPerRound * (round === 0 ? 4 : 1)) {
          const [host, thread, step] = [pick(HOSTS.length), pick(THREADS), pick(STEPS - POINTS)];
          const fromSec = firstSec + step * STEP_SEC;
          const toSec = fromSec + (POINTS - 1) * STEP_SEC;
          const { lines, durationMs } = await (server === ours
            ? server.client.query(work.ours(host, thread), fromSec, toSec)
            : askTheirs(server, work.theirs(host, thread), fromSec, toSec));
          checkLines(server.name, lines, work.lines(host, thread), values, step);
          calls.push(durationMs);
        }
        if (round > 0) times.get(server)!.push(calls.sort((a, b) => a - b)[calls.length >> 1]!);
      }
    }
    console.log(`\n${work.title}, 1,440 points\n`);
    for (const [{ name }, figures] of times) printRow(name, figures, ' ms', 2);
    printRatio(times.get(theirs)!, times.get(ours)!);
  }
  const floats = values.map((series) => Float32Array.from(series));
  printRow(
    'A plain loop',
    count(ROUNDS).map(() => timePlainSum(floats)),
    ' ms',
    2,
  );
}

function pick(length: number): number {
  return Math.floor(Math.random() * length);
}

function bodyOf(values: readonly Float64Array[], step: number, timeSec: number): Buffer {
  const lines = values.map((all, n) => {
    const series = { metric: 'flops', type: 'hwthread', id: n % THREADS };
    return formatLine({
      host: HOSTS[Math.floor(n / THREADS)]!,
      series,
      timeSec,
      value: all[step]!,
    });
  });
  return Buffer.from(lines.join(''));
}

async function askTheirs(
  { client }: Server,
  query: string,
  fromSec: number,
  toSec: number,
): Promise<{ lines: number[][]; durationMs: number }> {
  const { value, durationMs } = await client.json(
    `/api/v1/query_range?query=${encodeURIComponent(query)}&start=${fromSec}&end=${toSec}&step=${STEP_SEC}`,
  );
  type Result = { metric: Record<string, string>; values: [number, string][] }[];
  const lines = (value as { data: { result: Result } }).data.result
    .sort((a, b) => Number(a.metric['type-id']) - Number(b.metric['type-id']))
    .map(({ values }) => values.map(([, text]) => Number(text)));
  return { lines, durationMs };
}

function checkLines(
  name: string,
  lines: readonly number[][],
  expected: readonly number[][],
  values: readonly Float64Array[],
  firstStep: number,
): void {
  check(name, lines.flat().length, expected.length * POINTS);
  for (const [index, members] of expected.entries()) {
    for (let point = 0; point < POINTS; point++) {
      const sum = members.reduce((total, series) => total + values[series]![firstStep + point]!, 0);
      check(name, lines[index]![point], sum);
    }
  }
}

function timePlainSum(all: readonly Float32Array[]): number {
  const startMs = performance.now();
  const sums = new Float64Array(POINTS);
  for (const series of all)
    for (let point = 0; point < POINTS; point++) sums[point]! += series[point]!;
  return performance.now() - startMs;
}

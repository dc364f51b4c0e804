// Asks Ringtree and VictoriaMetrics for the same day of one metric, in turns.
import { postAll } from '../load.js';
import { printRatio, printRow } from '../report.js';
import { OUR_NAME, startRingtree, startVictoriaMetrics, type Server } from '../servers.js';
import type { Stage } from '../stage.js';
import { CLUSTER } from '../workload.js';
import { checkLines, ourLines, peerLines, peerPathOf } from './answers.js';
import { count, METRICS, ThreadData, THREADS, VALUE_KINDS } from './data.js';

const HOST_COUNT = 32;
const POINTS = 1440;
/** Room for the range to move in. */
const STEPS = POINTS + 200;
const ROUNDS = 7;
/** The first round only warms up, and is so many times as long. */
const WARM_UP_FACTOR = 4;

interface Question {
  readonly ours: string;
  readonly theirs: string;
  /** Each line of the answer, for all steps. */
  readonly expected: readonly Float64Array[];
  readonly firstStep: number;
}

interface Work {
  readonly title: string;
  readonly callsPerRound: number;
  /** Ringtree, and then its peer. */
  readonly servers: readonly [Server, Server];
  /** Calls are counted through all rounds. */
  questionOf(call: number): Question;
}

export async function benchQueries(stage: Stage): Promise<void> {
  for (const [kind, randomValue] of VALUE_KINDS) {
    const data = new ThreadData(HOST_COUNT, STEPS, randomValue);
    const { folder } = stage;
    // This one forgets each sum at once, so it does all the work of a first time at every call.
    const forgetful = { metrics: METRICS, limits: { 'roll-up-cache': 1 } };
    const servers = {
      ours: await stage.add(startRingtree(folder, { metrics: METRICS })),
      oursUncached: await stage.add(startRingtree(folder, forgetful)),
      theirs: await stage.add(startVictoriaMetrics(folder)),
      theirsCached: await stage.add(startVictoriaMetrics(folder, { cachesResults: true })),
    };
    const bodies = count(STEPS).map((step) => Buffer.concat(data.reportsOf(step)));
    for (const { client, name } of Object.values(servers)) {
      await postAll(client, bodies, { connectionCount: 1 });
      if (name === OUR_NAME) continue;
      for (const path of ['force_flush', 'force_merge']) await client.ask(`/internal/${path}`);
    }
    for (const { process } of Object.values(servers)) await process.settle();

    for (const work of worksOf(data, servers)) {
      console.log(`\n${work.title}: 1,440 points, ${kind}\n`);
      await compare(work, data);
    }
    const floats = data.threads.flat().map((values) => Float32Array.from(values));
    const times = count(ROUNDS).map(() => timePlainSum(floats));
    console.log();
    printRow('The sum as a plain loop', times, ' ms', 2);
    for (const { process } of Object.values(servers)) await process.stop();
  }
}

function worksOf(
  { hosts, threads, total }: ThreadData,
  servers: Record<'ours' | 'oursUncached' | 'theirs' | 'theirsCached', Server>,
): Work[] {
  const { ours, oursUncached, theirs, theirsCached } = servers;
  const sumFrom = (firstStep: number): Question => ({
    ours: `${CLUSTER}.flops`,
    theirs: 'sum(flops_value)',
    expected: [total],
    firstStep,
  });
  const sumCallCount = 8;
  const movingCallCount = sumCallCount * (WARM_UP_FACTOR + ROUNDS);
  return [
    {
      title: 'One series',
      callsPerRound: 400,
      servers: [ours, theirs],
      questionOf() {
        const [host, thread] = [pick(hosts.length), pick(THREADS)];
        return {
          ours: `${CLUSTER}.${hosts[host]!}.hwthread${thread}.flops`,
          theirs: `flops_value{hostname="${hosts[host]!}",type\\-id="${thread}"}`,
          expected: [threads[host]![thread]!],
          firstStep: pick(STEPS - POINTS),
        };
      },
    },
    {
      title: "A host's 72 threads",
      callsPerRound: 6,
      servers: [ours, theirs],
      questionOf() {
        const host = pick(hosts.length);
        return {
          ours: `${CLUSTER}.${hosts[host]!}.*.flops`,
          theirs: `flops_value{hostname="${hosts[host]!}"}`,
          expected: threads[host]!,
          firstStep: pick(STEPS - POINTS),
        };
      },
    },
    {
      title: 'The sum of 32 hosts of 72 threads, asked for the first time',
      callsPerRound: sumCallCount,
      servers: [oursUncached, theirs],
      questionOf: () => sumFrom(pick(STEPS - POINTS)),
    },
    {
      title: 'The same, asked again with a range that moves on by a step',
      callsPerRound: sumCallCount,
      servers: [ours, theirs],
      questionOf: sumFrom,
    },
    {
      title: "The same, with VictoriaMetrics' result cache on",
      callsPerRound: sumCallCount,
      servers: [ours, theirsCached],
      // It goes on from the work before, so that each call's last step is new to both servers.
      questionOf: (call) => sumFrom(movingCallCount + call),
    },
  ];
}

async function compare(work: Work, data: ThreadData): Promise<void> {
  const { servers } = work;
  const times = new Map(servers.map((server): [Server, number[]] => [server, []]));
  for (let round = 0, firstCall = 0; round <= ROUNDS; round++) {
    const callCount = work.callsPerRound * (round === 0 ? WARM_UP_FACTOR : 1);
    const questions = count(callCount).map((call) => work.questionOf(firstCall + call));
    firstCall += callCount;
    for (const server of round % 2 === 0 ? servers : servers.toReversed()) {
      for (const { process } of servers) await process.settle();
      const calls: number[] = [];
      for (const question of questions) calls.push(await timeQuestion(server, question, data));
      if (round > 0) times.get(server)!.push(calls.sort((a, b) => a - b)[calls.length >> 1]!);
    }
  }
  for (const [{ name }, figures] of times) printRow(name, figures, ' ms', 2);
  printRatio(times.get(servers[1])!, times.get(servers[0])!);
}

async function timeQuestion(
  { name, client }: Server,
  { ours, theirs, expected, firstStep }: Question,
  data: ThreadData,
): Promise<number> {
  const [fromSec, toSec] = [data.timeOf(firstStep), data.timeOf(firstStep + POINTS - 1)];
  const range = { from: fromSec * 1000, to: toSec * 1000 };
  const request = { range, maxDataPoints: POINTS, targets: [{ target: ours }] };
  const isOurs = name === OUR_NAME;
  const answer = await (isOurs
    ? client.ask('/query', JSON.stringify(request))
    : client.ask(peerPathOf(theirs, fromSec, toSec)));
  const lines = isOurs
    ? ourLines(answer)
    : peerLines(answer).sort((a, b) => Number(a.tags['type-id']) - Number(b.tags['type-id']));
  const inRange = expected.map((values) => values.subarray(firstStep, firstStep + POINTS));
  checkLines(name, lines, inRange);
  return answer.durationMs;
}

function pick(length: number): number {
  return Math.floor(Math.random() * length);
}

function timePlainSum(all: readonly Float32Array[]): number {
  const startMs = performance.now();
  const sums = new Float64Array(POINTS);
  for (const series of all)
    for (let point = 0; point < POINTS; point++) sums[point]! += series[point]!;
  return performance.now() - startMs;
}

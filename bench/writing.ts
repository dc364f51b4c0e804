// Writes the same samples to Ringtree and to VictoriaMetrics, in turns.
import { postAll } from './load.js';
import { printRow } from './report.js';
import { startRingtree, startVictoriaMetrics, type Server } from './servers.js';
import type { Stage } from './stage.js';
import {
  createRound,
  HOST_SERIES,
  METRICS,
  SERIES_COUNT,
  STEP_SEC,
  type Round,
} from './workload.js';

const ROUNDS = 7;
const STEPS_PER_ROUND = 30;

/** Returns samples a second, once the server has shown that it holds them. */
async function measure(server: Server, round: Round): Promise<number> {
  const seconds = await postAll(server.port, round.bodies);
  await server.flush();
  await server.process.settle();
  for (const probe of round.probes) {
    const held = await server.lookUp(probe);
    if (typeof held !== 'number' || Math.abs(held - probe.value) > probe.value * 1e-6) {
      throw new Error(`${server.name} holds ${String(held)} for ${JSON.stringify(probe)}`);
    }
  }
  await server.process.settle();
  return round.sampleCount / seconds;
}

/** Each server's rate in each round. A first round makes the series, and is not counted. */
async function runRounds(servers: readonly Server[]): Promise<number[][]> {
  const rates = new Map(servers.map((server): [Server, number[]] => [server, []]));
  const roundSec = STEPS_PER_ROUND * STEP_SEC;
  const firstSec = Math.floor(Date.now() / 1000 / STEP_SEC) * STEP_SEC - (ROUNDS + 1) * roundSec;
  for (let index = 0; index <= ROUNDS; index++) {
    console.error(index === 0 ? 'Warming up…' : `Round ${index} of ${ROUNDS}…`);
    const round = createRound(firstSec + index * roundSec, STEPS_PER_ROUND);
    for (const server of index % 2 === 0 ? servers : servers.toReversed()) {
      const rate = await measure(server, round);
      if (index > 0) rates.get(server)!.push(rate);
    }
  }
  return [...rates.values()];
}

export async function benchWriting(stage: Stage, declaresMetrics: boolean): Promise<void> {
  const [ours = [], theirs = []] = await runRounds([
    await stage.add(startRingtree(stage.folder, declaresMetrics ? { metrics: METRICS } : {})),
    await stage.add(startVictoriaMetrics(stage.folder)),
  ]);
  console.log(
    `\nWriting ${SERIES_COUNT.toLocaleString('en')} series, ${HOST_SERIES.length} lines a request, ` +
      `${declaresMetrics ? 'declared at 60 s' : 'into the default scheme'}; median of ${ROUNDS} rounds\n`,
  );
  printRow('Ringtree', ours, ' samples/s', 0);
  printRow('VictoriaMetrics', theirs, ' samples/s', 0);
  const ratios = ours.map((rate, round) => rate / theirs[round]!);
  printRow('Ratio', ratios, '×', 2);
}

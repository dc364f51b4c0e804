// Writes the same samples to Ringtree and to VictoriaMetrics, in turns. See docs/performance.md.
import { mkdtempSync, rmSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { postAll } from './load.js';
import { pinLoad } from './processes.js';
import { startRingtree, startVictoriaMetrics, type Server } from './servers.js';
import { createRound, HOST_SERIES, SERIES_COUNT, STEP_SEC, type Round } from './workload.js';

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

function printRow(label: string, figures: number[], unit: string, digits: number): void {
  const sorted = figures.toSorted((a, b) => a - b);
  const [median, low, high] = [sorted.length >> 1, 0, -1].map((index) =>
    sorted
      .at(index)!
      .toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits }),
  );
  console.log(`${label.padEnd(16)}${median!.padStart(11)}${unit}  (${low!} to ${high!})`);
}

const { values: flags } = parseArgs({
  options: { undeclared: { type: 'boolean', default: false } },
});
const folder = mkdtempSync(path.join(os.tmpdir(), 'ringtree-bench-'));
const servers: Server[] = [];
try {
  servers.push(await startRingtree(folder, !flags.undeclared));
  servers.push(await startVictoriaMetrics(folder));
  const isPinned = pinLoad();
  for (const server of servers) await server.process.waitFor(server.readyUrl);
  const [ours = [], theirs = []] = await runRounds(servers);

  console.log(`\n${os.cpus()[0]?.model ?? os.arch()}, Node ${process.version}`);
  console.log(isPinned ? 'Servers on one core, the load on another' : 'Not pinned to cores');
  console.log(
    `Writing ${SERIES_COUNT.toLocaleString('en')} series, ${HOST_SERIES.length} lines a request, ` +
      `${flags.undeclared ? 'into the default scheme' : 'declared at 60 s'}; median of ${ROUNDS} rounds\n`,
  );
  printRow('Ringtree', ours, ' samples/s', 0);
  printRow('VictoriaMetrics', theirs, ' samples/s', 0);
  printRow(
    'Ratio',
    ours.map((rate, round) => rate / theirs[round]!),
    '×',
    2,
  );
} catch (error) {
  console.error(`bench: ${(error as Error).message}`);
  process.exitCode = 1;
} finally {
  await Promise.all(servers.map((server) => server.process.stop()));
  rmSync(folder, { recursive: true });
}

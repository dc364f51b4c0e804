// What the disk tier costs the write path, and what it saves in memory.
import { longestWait, postAll } from '../load.js';
import { check, printRow } from '../report.js';
import { startRingtree, type Server } from '../servers.js';
import type { Stage } from '../stage.js';
import {
  createRound,
  hostNames,
  METRICS,
  pathOf,
  randomValue,
  STEP_SEC,
  stepsAgo,
} from '../workload.js';
import { fillTier } from './filling.js';

const HOSTS = hostNames(20);
/** Together, they are twice the default ring and more, so that every series seals again and again. */
const ROUNDS = 10;
const STEPS_PER_ROUND = 220;

const SETTINGS = {
  'The default scheme': {},
  'Declared, 2 h in memory': { metrics: METRICS, 'retention-in-memory': '2h' },
};

/** Counts processor time until a server is idle again, so that merging in the background is included. */
export async function benchSealing(stage: Stage): Promise<void> {
  const servers: Server[] = [];
  for (const settings of Object.values(SETTINGS)) {
    for (const onDisk of [0, '30d']) {
      const own = { ...settings, 'retention-on-disk': onDisk };
      servers.push(await stage.add(startRingtree(stage.folder, own)));
    }
  }
  const cpuSec = servers.map(() => 0);
  let [sampleCount, longestMs] = [0, 0];
  const firstSec = stepsAgo((ROUNDS + 1) * STEPS_PER_ROUND);
  // A first round makes the series and warms the code up. The last also times `/healthz`.
  for (let index = 0; index <= ROUNDS; index++) {
    const round = createRound(
      HOSTS,
      firstSec + index * STEPS_PER_ROUND * STEP_SEC,
      STEPS_PER_ROUND,
    );
    const isCounted = index > 0 && index < ROUNDS;
    if (isCounted) sampleCount += round.sampleCount;
    for (const server of index % 2 === 0 ? servers : servers.toReversed()) {
      const { client, process, name } = server;
      const [number, beforeSec] = [servers.indexOf(server), process.cpuSec()];
      const probing = index === ROUNDS && number % 2 === 1 ? longestWait(client, 2000) : 0;
      await postAll(client, round.bodies);
      longestMs = Math.max(longestMs, await probing);
      await process.settle();
      if (isCounted) cpuSec[number]! += process.cpuSec() - beforeSec;
      for (const probe of number % 2 === 1 ? round.probes : []) {
        check(
          name,
          (await client.query(pathOf(probe), probe.timeSec, probe.timeSec)).lines[0]?.[0],
          probe.value,
        );
      }
    }
  }
  for (const [index, title] of Object.keys(SETTINGS).entries()) {
    const [off, on] = [cpuSec[2 * index]!, cpuSec[2 * index + 1]!];
    console.log(`\n${title}: writing 9,200 series\n`);
    printRow('Without the disk tier', [sampleCount / off], ' samples/s', 0);
    printRow('With it', [sampleCount / on], ' samples/s', 0);
    printRow('Its cost', [100 * (on / off - 1)], ' %', 0);
  }
  console.log();
  printRow('The longest /healthz', [longestMs], ' ms', 0);
}

/** The difference between two servers whose rings are full, so that what a process needs anyway cancels out. */
export async function benchSeriesMemory(stage: Stage): Promise<void> {
  const counts = [4000, 24_000];
  const [resident, counted]: number[][] = [[], []];
  for (const length of counts) {
    const paths = Array.from({ length }, (_, n) => [
      'bench',
      `n${Math.floor(n / 100)}`,
      `metric${n % 100}`,
    ]);
    const history = { paths, firstSec: stepsAgo(1200), steps: 1200, valueAt: randomValue };
    const settings = await fillTier(stage.folder, {}, history);
    const { client, process } = await stage.add(startRingtree(stage.folder, settings));
    await process.settle();
    resident!.push(process.residentBytes());
    counted!.push(await client.figure('memory_used_bytes'));
  }
  const perSeries = (bytes: readonly number[]): number =>
    (bytes[1]! - bytes[0]!) / (counts[1]! - counts[0]!) / 1000;
  console.log('\nA full series of the default scheme\n');
  printRow('Against limits.memory', [perSeries(counted!)], ' kB', 1);
  printRow('In the process', [perSeries(resident!)], ' kB', 1);
}

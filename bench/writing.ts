// Writes the same samples to Ringtree, to VictoriaMetrics and to Koa alone, in turns.
import { postAll } from './load.js';
import { check, printRatio, printRow } from './report.js';
import { startDiscarder, startRingtree, startVictoriaMetrics, type Server } from './servers.js';
import type { Stage } from './stage.js';
import {
  createRound,
  HOSTS,
  METRICS,
  pathOf,
  STEP_SEC,
  stepsAgo,
  type Round,
  type Sample,
} from './workload.js';

const ROUNDS = 7;
const STEPS_PER_ROUND = 15;

type LookUp = (sample: Sample) => Promise<number | undefined>;

export async function benchWriting(stage: Stage, declaresMetrics: boolean): Promise<void> {
  const ours = await stage.add(
    startRingtree(stage.folder, declaresMetrics ? { metrics: METRICS } : {}),
  );
  const theirs = await stage.add(startVictoriaMetrics(stage.folder));
  const floor = await stage.add(startDiscarder());
  const turns: [Server, LookUp?][] = [
    [ours, lookUpOurs(ours)],
    [theirs, lookUpTheirs(theirs)],
    [floor],
  ];

  let timeSec = stepsAgo(2 * (ROUNDS + 1) * STEPS_PER_ROUND);
  for (const shuffles of [false, true]) {
    const rates = new Map(turns.map(([server]): [Server, number[]] => [server, []]));
    // A first round makes the series and warms the code up, and is not counted.
    for (let index = 0; index <= ROUNDS; index++, timeSec += STEPS_PER_ROUND * STEP_SEC) {
      const round = createRound(HOSTS, timeSec, STEPS_PER_ROUND, shuffles);
      for (const [server, lookUp] of index % 2 === 0 ? turns : turns.toReversed()) {
        const rate = await measure(server, round, lookUp);
        if (index > 0) rates.get(server)!.push(rate);
      }
    }
    const order = shuffles ? 'a new random order each time' : "a collector's order";
    console.log(`\nWriting 92,000 ${declaresMetrics ? '' : 'undeclared '}series in ${order}\n`);
    for (const [{ name }, figures] of rates) printRow(name, figures, ' samples/s', 0);
    printRatio(rates.get(ours)!, rates.get(theirs)!);
  }
}

/** Returns samples a second, once the server has shown that it holds them. */
async function measure(server: Server, round: Round, lookUp: LookUp | undefined): Promise<number> {
  const seconds = await postAll(server.client, round.bodies);
  if (server.name === 'VictoriaMetrics') await server.client.ask('/internal/force_flush');
  await server.process.settle();
  for (const probe of lookUp ? round.probes : [])
    check(server.name, await lookUp!(probe), probe.value);
  await server.process.settle();
  return round.sampleCount / seconds;
}

function lookUpOurs({ client }: Server): LookUp {
  return async (sample) =>
    (await client.query(pathOf(sample), sample.timeSec, sample.timeSec)).lines[0]?.[0];
}

function lookUpTheirs({ client }: Server): LookUp {
  return async ({ host, series: { metric, type, id }, timeSec }) => {
    const level = type === 'node' ? '' : `,type\\-id="${id}"`;
    const match = encodeURIComponent(`${metric}_value{hostname="${host}"${level}}`);
    const { value } = await client.json(
      `/api/v1/export?match[]=${match}&start=${timeSec}&end=${timeSec + 1}`,
    );
    return (value as { values: number[] }).values[0];
  };
}

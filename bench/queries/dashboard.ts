// Refreshes the Cluster dashboard over 1,000 hosts, while they write.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '../client.js';
import { postAll } from '../load.js';
import { printRatio, printRow } from '../report.js';
import { OUR_NAME, startRingtree, startVictoriaMetrics, type Server } from '../servers.js';
import type { Stage } from '../stage.js';
import { STEP_SEC } from '../workload.js';
import { peerPathOf } from './answers.js';
import { METRICS, ThreadData, VALUE_KINDS } from './data.js';
import { readPanels, type Panel } from './panels.js';

const HOST_COUNT = 1000;
/** The dashboard's own range of an hour. */
const POINTS = 61;
const WARM_UP_ROUNDS = 3;
const ROUNDS = 5;

export async function benchDashboard(stage: Stage): Promise<void> {
  const panels = readPanels();
  for (const [kind, randomValue] of VALUE_KINDS) {
    const data = new ThreadData(HOST_COUNT, POINTS + WARM_UP_ROUNDS + ROUNDS, randomValue);
    const ours = await stage.add(startRingtree(stage.folder, { metrics: METRICS }));
    const theirs = await stage.add(startVictoriaMetrics(stage.folder));
    const cached = await stage.add(startVictoriaMetrics(stage.folder, { cachesResults: true }));
    const servers = [ours, theirs, cached];
    for (let step = 0; step < POINTS; step++) {
      const body = Buffer.concat(data.reportsOf(step));
      for (const { client } of servers) await postAll(client, [body]);
    }

    const times = new Map(servers.map((server): [Server, number[]] => [server, []]));
    for (let round = 0; round < WARM_UP_ROUNDS + ROUNDS; round++) {
      const reports = data.reportsOf(POINTS + round);
      for (const server of round % 2 === 0 ? servers : servers.toReversed()) {
        const { client } = server;
        if (server !== ours) await client.ask('/internal/force_flush');
        for (const { process } of servers) await process.settle();
        const refreshing = refresh(server, panels, data, round);
        const sentCount = await reportUntil(refreshing, client, reports);
        if (round >= WARM_UP_ROUNDS) times.get(server)!.push(await refreshing);
        else await refreshing;
        await postAll(client, reports.slice(sentCount));
      }
    }
    console.log(`\nA refresh of the Cluster dashboard, 1,000 hosts of 72 threads, ${kind}\n`);
    printRow(ours.name, times.get(ours)!, ' ms', 0);
    printRow(theirs.name, times.get(theirs)!, ' ms', 0);
    printRatio(times.get(theirs)!, times.get(ours)!);
    printRow('With its result cache on', times.get(cached)!, ' ms', 0);
    printRatio(times.get(cached)!, times.get(ours)!);
    for (const { process } of servers) await process.stop();
  }
}

/** Asks for all panels at once, as Grafana does. Returns the time until the last answer has come. */
async function refresh(
  { name, client }: Server,
  panels: readonly Panel[],
  data: ThreadData,
  firstStep: number,
): Promise<number> {
  const [fromSec, toSec] = [data.timeOf(firstStep), data.timeOf(firstStep + POINTS - 1)];
  const range = { from: fromSec * 1000, to: toSec * 1000 };
  const startMs = performance.now();
  const answers = await Promise.all(
    panels.map(({ request, peerQueries }) =>
      Promise.all(
        name === OUR_NAME
          ? [client.ask('/query', JSON.stringify({ ...request, range }))]
          : peerQueries.map((query) => client.ask(peerPathOf(query, fromSec, toSec))),
      ),
    ),
  );
  const durationMs = performance.now() - startMs;

  const inRange = (values: Float64Array): Float64Array =>
    values.slice(firstStep, firstStep + POINTS);
  const view = { hostTotals: data.hostTotals.map(inRange), total: inRange(data.total) };
  for (const [index, panel] of panels.entries()) {
    if (name === OUR_NAME) panel.checkOurs(name, answers[index]![0]!, view);
    else panel.checkPeer(name, answers[index]!, view);
  }
  return durationMs;
}

/** Sends the hosts' reports at their real pace, spread over a step. Returns how many it has sent. */
async function reportUntil(
  done: Promise<unknown>,
  client: Client,
  reports: readonly Buffer[],
): Promise<number> {
  const ended = Promise.allSettled([done]).then(() => true);
  for (const [index, report] of reports.entries()) {
    const pause = sleep((STEP_SEC * 1000) / reports.length, false);
    const answer = await client.ask('/write', report);
    if (answer.status !== 204) throw new Error(`a write was refused: ${answer.text()}`);
    if (await Promise.race([ended, pause])) return index + 1;
  }
  return reports.length;
}

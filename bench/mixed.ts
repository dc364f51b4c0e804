// Writes at half the top rate, 20 dashboards, a rule over every host, and snapshots, all at once.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from './client.js';
import { fillFolder } from './filling.js';
import { postAll } from './load.js';
import { check, printRow } from './report.js';
import { startRingtree } from './servers.js';
import type { Stage } from './stage.js';
import {
  CLUSTER,
  createRound,
  HOST_SERIES,
  HOSTS,
  METRICS,
  STEP_SEC,
  stepsAgo,
} from './workload.js';

const FILLED_STEPS = 720;
const SENT_STEPS = 150;
const TRIAL_STEPS = 15;
const DASHBOARDS = 20;
const REFRESH_MS = 5000;
/** Nine small panels, and one of a host's 72 threads. */
const PANELS = [...HOST_SERIES.slice(-9).map(({ metric }) => metric), '*.clock'];

export async function benchMixed(stage: Stage): Promise<void> {
  const endSec = stepsAgo(SENT_STEPS + 2 * TRIAL_STEPS);
  const rule = {
    path: `${CLUSTER}.*.cpu_load`,
    every: 5,
    period: 'now-4h:now',
    type: 'isAbove',
    params: 1500,
  };
  const given = { metrics: METRICS, alerts: [rule], checkpoints: { interval: '10s' } };
  const settings = await fillFolder(stage.folder, given, HOSTS, FILLED_STEPS, endSec);
  const steps = createRound(HOSTS, endSec + STEP_SEC, 2 * TRIAL_STEPS + SENT_STEPS)
    .bodies as Buffer[];
  const { client } = await stage.add(startRingtree(stage.folder, settings));
  const trial = (): Promise<number> => postAll(client, steps.splice(0, TRIAL_STEPS * HOSTS.length));
  await trial();
  const bodyMs = (2 * 1000 * (await trial())) / (TRIAL_STEPS * HOSTS.length);

  const state = { isWriting: true };
  const startMs = performance.now();
  const waits: number[] = [];
  const viewers = Array.from({ length: DASHBOARDS }, async (_, index) => {
    await sleep((index * REFRESH_MS) / DASHBOARDS);
    while (state.isWriting)
      await Promise.all([sleep(REFRESH_MS), view(client, HOSTS[index]!, endSec, waits)]);
  });
  const seconds = await postAll(client, steps, { dueMs: (index) => startMs + index * bodyMs });
  state.isWriting = false;
  await Promise.all(viewers);

  waits.sort((a, b) => a - b);
  console.log(`\nMixed load for ${seconds.toFixed(0)} s, with no write refused\n`);
  printRow('Writes', [(steps.length * HOST_SERIES.length) / seconds], ' samples/s', 0);
  printRow('Snapshots', [await client.figure('snapshots_total')], '', 0);
  printRow('Small queries', [waits.length], '', 0);
  printRow('Their median', [waits[waits.length >> 1]!], ' ms', 1);
  printRow('Their p99', [waits[Math.floor(waits.length * 0.99)]!], ' ms', 1);
}

/** A browser asks for all panels at once. */
async function view(client: Client, host: string, endSec: number, waits: number[]): Promise<void> {
  const fromSec = endSec - (FILLED_STEPS - 1) * STEP_SEC;
  const panels = PANELS.map(async (panel) => {
    const { lines, durationMs } = await client.query(
      `${CLUSTER}.${host}.${panel}`,
      fromSec,
      endSec,
    );
    check('Ringtree', lines.at(-1)?.filter(Number.isFinite).length, FILLED_STEPS);
    if (lines.length === 1) waits.push(durationMs);
  });
  await Promise.all(panels);
}

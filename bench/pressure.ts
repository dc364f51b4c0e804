// Whether memory stays flat: with hosts that come and go, and with a flood.
import { setTimeout as sleep } from 'node:timers/promises';
import { postAll } from './load.js';
import { printRow } from './report.js';
import { startRingtree } from './servers.js';
import type { Stage } from './stage.js';
import { HOST_SERIES, HOSTS, METRICS, reportOf, stepsAgo } from './workload.js';

const LAP_SEC = 6;
const LAPS = 30;
const HOSTS_PER_SECOND = 10;

export async function benchSoak(stage: Stage): Promise<void> {
  const metrics = Object.fromEntries(HOST_SERIES.map(({ metric }) => [metric, { frequency: 1 }]));
  const settings = { metrics, 'retention-in-memory': LAP_SEC, checkpoints: { interval: 10 } };
  const { client, process } = await stage.add(startRingtree(stage.folder, settings));
  const sizes: number[] = [];
  for (let second = 0; second < LAPS * LAP_SEC; second++) {
    // Each host reports twice, and is never heard of again.
    const hosts = Array.from(
      { length: 2 * HOSTS_PER_SECOND },
      (_, n) => `h${second * HOSTS_PER_SECOND + n}`,
    );
    const bodies = hosts.map((host) => reportOf(host, Math.floor(Date.now() / 1000)));
    await Promise.all([postAll(client, bodies), sleep(1000)]);
    if (second % LAP_SEC === LAP_SEC - 1) sizes.push(Math.round(process.residentBytes() / 1e6));
  }
  console.log(
    `\nHosts that come and expire: ${await client.figure('series_expired_total')} series went\n`,
  );
  console.log(`MB after each lap of ${LAP_SEC} s: ${sizes.join(' ')}`);
}

export async function benchFlood(stage: Stage): Promise<void> {
  const { client, process } = await stage.add(startRingtree(stage.folder, { metrics: METRICS }));
  const body = Buffer.concat(HOSTS.map((host) => reportOf(host, stepsAgo(1))));
  await postAll(client, [body]);
  const before = process.residentBytes();
  await postAll(
    client,
    Array.from({ length: 100 }, () => body),
    { connectionCount: 100 },
  );
  console.log(`\n100 bodies of ${(body.length / 1e6).toFixed(0)} MB at once\n`);
  printRow('Growth at the peak', [(process.residentBytes('VmHWM') - before) / 1e6], ' MB', 0);
}

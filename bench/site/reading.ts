// What it costs that the series are at another instance: in time for a host, and in bytes for a total.
import { printRow } from '../report.js';
import { startRingtree, type Server } from '../servers.js';
import type { Stage } from '../stage.js';
import { hostNames } from '../workload.js';
import { KnownValues, settingsFor, THREADS } from './known-values.js';
import { Site } from './site.js';

const DAY_STEPS = 1440;
const HOUR_STEPS = 60;
const HOP_HOSTS = hostNames(4);
/** As many rounds again warm up. */
const HOP_QUERIES = [
  { label: 'One series', read: 'readThread', rounds: 200 },
  { label: "A host's total", read: 'readHost', rounds: 100 },
  { label: "A host's 72 threads", read: 'readThreads', rounds: 20 },
] as const;

const INSTANCE_COUNTS = [2, 4];
const HOST_COUNTS = [100, 1000];
const TOTAL_ROUNDS = 9;

export async function benchSiteHop(stage: Stage): Promise<void> {
  const settings = settingsFor('26h');
  const site = await Site.start(stage, { instanceCount: 2, replicas: 1, natsCount: 3 }, settings);
  const single = await stage.add(startRingtree(stage.folder, settings));
  const values = new KnownValues(DAY_STEPS, THREADS);
  const ways: { host: string; servers: Server[] }[] = [];
  for (const host of HOP_HOSTS) {
    const holder = await site.holderOf(host);
    ways.push({ host, servers: [single, holder, site.instances.find((one) => one !== holder)!] });
    for (const server of [single, holder]) await values.writeAll(server, [host]);
  }
  await site.catchUp();

  for (const { label, read, rounds } of HOP_QUERIES) {
    const timesMs: [number[], number[], number[]] = [[], [], []];
    for (let round = 0; round < 2 * rounds; round++) {
      const { host, servers } = ways[round % ways.length]!;
      for (const [at, server] of servers.entries()) {
        const durationMs = await values[read](server, host);
        if (round >= rounds) timesMs[at]!.push(durationMs);
      }
    }
    const [alone, near, far] = timesMs;
    console.log(`\n${label} in a site, 1,440 points`);
    printRow('A single server', alone, ' ms', 2);
    printRow('Through its holder', near, ' ms', 2);
    printRow('Through another instance', far, ' ms', 2);
    printRow(
      'The difference',
      far.map((farMs, round) => farMs - near[round]!),
      ' ms',
      2,
    );
  }
}

export async function benchSiteTotal(stage: Stage): Promise<void> {
  console.log("\nBytes between instances for a cluster's total, 60 points");
  for (const instanceCount of INSTANCE_COUNTS) {
    const shape = { instanceCount, replicas: 1, natsCount: 1 };
    const site = await Site.start(stage, shape, settingsFor('2h'));
    const asked = site.instances[0]!;
    const values = new KnownValues(HOUR_STEPS, THREADS);
    let writtenCount = 0;
    for (const hosts of HOST_COUNTS.map(hostNames)) {
      await values.writeAll(asked, hosts.slice(writtenCount));
      writtenCount = hosts.length;
      await site.catchUp();
      const bytes: number[] = [];
      for (let round = 0; round < TOTAL_ROUNDS; round++) {
        const before = await asked.client.figure('site_call_bytes_total');
        await values.readCluster(asked, hosts);
        bytes.push((await asked.client.figure('site_call_bytes_total')) - before);
      }
      const seriesCount = (hosts.length * THREADS.length).toLocaleString('en');
      printRow(`${instanceCount} instances, ${seriesCount} series`, bytes, ' bytes', 0);
    }
    await stage.stopServers();
  }
}

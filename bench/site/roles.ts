// What a sample and a series cost an instance in each role, from which a larger site can be worked out.
import { printRow } from '../report.js';
import type { Server } from '../servers.js';
import type { Stage } from '../stage.js';
import { HOST_SERIES, hostNames } from '../workload.js';
import { KnownValues, settingsFor } from './known-values.js';
import { Site } from './site.js';
import { microsPerSample } from './writing.js';

const SHAPE = { instanceCount: 3, replicas: 1, natsCount: 3 };
const ROLES = ['Taking the write', 'Holding the series', 'Neither', '3 NATS servers'];
const STEPS = 6;

export async function benchSiteRoles(stage: Stage, wantedSeries: number): Promise<void> {
  const site = await Site.start(stage, SHAPE, settingsFor('15m'));
  const [taker, holder] = site.instances as [Server, Server];
  const hosts = await hostsOf(site, holder, Math.ceil(wantedSeries / HOST_SERIES.length));
  const seriesCount = hosts.length * HOST_SERIES.length;
  const groups = [...site.instances.map((instance) => [instance]), site.nats];
  const values = new KnownValues(STEPS);
  const bytesBefore = site.instances.map(({ process }) => process.residentBytes());
  const publishedBefore = await site.figure('site_published_bytes_total');

  const micros: number[][] = [];
  for (let step = 0; step < STEPS; step++) {
    const write = async (): Promise<void> => {
      await values.writeStep([taker], hosts, step);
      await site.catchUp();
    };
    micros.push(await microsPerSample(groups, seriesCount, write));
  }
  const grown = site.instances.map(({ process }, at) => process.residentBytes() - bytesBefore[at]!);
  const published = (await site.figure('site_published_bytes_total')) - publishedBefore;
  await values.readCluster(taker, hosts);

  console.log(`\nEach role in a site, with ${seriesCount.toLocaleString('en')} series`);
  printRow('The log, for a sample', [published / (STEPS * seriesCount)], ' bytes', 1);
  console.log('Memory for a series');
  for (const [at, bytes] of grown.slice(0, 2).entries())
    printRow(ROLES[at]!, [bytes / seriesCount], ' bytes', 0);
  for (const [kind, steps] of [
    ['new', micros.slice(0, 1)],
    ['known', micros.slice(1)],
  ] as const) {
    console.log(`Processor time for a sample of a ${kind} series`);
    for (const [at, role] of ROLES.entries())
      printRow(
        role,
        steps.map((step) => step[at]!),
        ' µs',
        2,
      );
  }
}

async function hostsOf(site: Site, holder: Server, count: number): Promise<string[]> {
  const hosts: string[] = [];
  for (const host of hostNames(2 * site.instances.length * count)) {
    if (hosts.length < count && (await site.holderOf(host)) === holder) hosts.push(host);
  }
  return hosts;
}

// Whether four instances take millions of series, and how evenly they share them.
import { check, printRow } from '../report.js';
import type { Stage } from '../stage.js';
import { HOST_SERIES, hostNames } from '../workload.js';
import { KnownValues, settingsFor } from './known-values.js';
import { Site, sum } from './site.js';

const SHAPE = { instanceCount: 4, replicas: 1, natsCount: 1 };
const STEP_LABELS = ['Writing, new series', 'Writing, known series'];
const READ_HOSTS = 100;

export async function benchSiteSize(stage: Stage, wantedSeries: number): Promise<void> {
  const hosts = hostNames(Math.ceil(wantedSeries / HOST_SERIES.length));
  const seriesCount = hosts.length * HOST_SERIES.length;
  console.log(`\nA site of four instances, with ${seriesCount.toLocaleString('en')} series`);
  const site = await Site.start(stage, SHAPE, settingsFor('15m'));
  const { instances, nats } = site;
  const values = new KnownValues(STEP_LABELS.length);

  for (const [step, label] of STEP_LABELS.entries()) {
    const startMs = performance.now();
    await values.writeStep(instances, hosts, step);
    await site.catchUp();
    const seconds = (performance.now() - startMs) / 1000;
    printRow(label, [seriesCount / seconds], ` samples/s, in ${seconds.toFixed(0)} s`, 0);
  }

  const counts = (await site.describe()).instances.map(({ series }) => series!);
  if (sum(counts) !== seriesCount) throw new Error(`the site has ${sum(counts)} series`);
  check('the site', await site.figure('samples_stored_total'), values.stepCount * seriesCount);
  const excess = Math.max(...counts) / (seriesCount / counts.length) - 1;
  printRow('The fullest instance', [100 * excess], ' % above the average', 1);

  const hostMs: number[] = [];
  for (let at = 0; at < READ_HOSTS; at++) {
    const host = hosts[Math.floor(Math.random() * hosts.length)]!;
    hostMs.push(await values.readThreads(instances[at % instances.length]!, host));
  }
  printRow("A host's 72 threads", hostMs, ' ms', 1);
  const totalMs: number[] = [];
  for (const instance of instances) totalMs.push(await values.readCluster(instance, hosts));
  printRow("The cluster's total", totalMs, ' ms', 0);

  const peaks = [...instances, ...nats].map(
    ({ process }) => process.residentBytes('VmHWM') / 2 ** 30,
  );
  printRow("An instance's peak memory", peaks.slice(0, instances.length), ' GiB', 2);
  printRow('All peaks, with NATS', [sum(peaks)], ' GiB', 2);
}

// The processor time of a whole site for a sample, against a single server's.
import { check, printRatio, printRow } from '../report.js';
import { startRingtree, type Server } from '../servers.js';
import type { Stage } from '../stage.js';
import { createRound, hostNames, pathOf, STEP_SEC, stepsAgo, type Round } from '../workload.js';
import { settingsFor } from './known-values.js';
import { postToAll, Site, sum } from './site.js';

const SHAPE = { instanceCount: 3, replicas: 2, natsCount: 3 };
/** A multiple of the instances, so that each host keeps to one of them. */
const HOSTS = hostNames(201);
const STEPS = 10;
const ROUNDS = 5;
/** How many requests are under way at a time. */
const CONNECTION_COUNTS = [3, 48];

export async function benchSiteWriting(stage: Stage): Promise<void> {
  const settings = settingsFor('48h');
  const site = await Site.start(stage, SHAPE, settings);
  const single = await stage.add(startRingtree(stage.folder, settings));
  let nextSec = stepsAgo(CONNECTION_COUNTS.length * (ROUNDS + 1) * STEPS);

  for (const connectionCount of CONNECTION_COUNTS) {
    const micros = { single: [] as number[], instances: [] as number[], nats: [] as number[] };
    for (let turn = 0; turn <= ROUNDS; turn++, nextSec += STEPS * STEP_SEC) {
      const round = createRound(HOSTS, nextSec, STEPS);
      const [alone] = await microsPerSample([[single]], round.sampleCount, () =>
        postToAll([single], round.bodies, connectionCount),
      );
      const groups = [site.instances, site.nats];
      const [instances, nats] = await microsPerSample(groups, round.sampleCount, async () => {
        await postToAll(site.instances, round.bodies, connectionCount);
        await site.catchUp();
      });
      for (const server of [single, ...site.instances]) await checkProbes(server, round);
      if (turn === 0) continue;
      micros.single.push(alone!);
      micros.instances.push(instances!);
      micros.nats.push(nats!);
    }
    console.log(`\nProcessor time for a sample, over ${connectionCount} connections`);
    printRow('A single server', micros.single, ' µs', 2);
    printRow('3 instances, 2 replicas', micros.instances, ' µs', 2);
    printRow('3 NATS servers', micros.nats, ' µs', 2);
    printRatio(
      micros.instances.map((own, at) => own + micros.nats[at]!),
      micros.single,
    );
  }
  const stored = await single.client.figure('samples_stored_total');
  check('the site', await site.figure('samples_stored_total'), SHAPE.replicas * stored);
}

/** The processor time that each group of servers uses while the work runs. */
export async function microsPerSample(
  groups: readonly (readonly Server[])[],
  sampleCount: number,
  work: () => Promise<void>,
): Promise<number[]> {
  const read = (): number[] => groups.map((group) => sum(group.map((one) => one.process.cpuSec())));
  const before = read();
  await work();
  return read().map((cpuSec, at) => (1e6 * (cpuSec - before[at]!)) / sampleCount);
}

async function checkProbes({ name, client }: Server, { probes }: Round): Promise<void> {
  for (const probe of probes) {
    const { lines } = await client.query(pathOf(probe), probe.timeSec, probe.timeSec);
    check(name, lines[0]?.[0], probe.value);
  }
}

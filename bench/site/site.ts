import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import type { SiteOverview } from '#built/site/overview.js';
import { partitionOf } from '#built/site/partitions.js';
import { Client } from '../client.js';
import { postAll } from '../load.js';
import { freePort, ServerProcess } from '../processes.js';
import { startRingtree, type Server } from '../servers.js';
import type { Stage } from '../stage.js';
import { CLUSTER, formatLines, HOST_SERIES, stepsAgo } from '../workload.js';

const NATS_PROGRAM = fileURLToPath(
  new URL('../../../.cache/unstable/nats-server/usr/sbin/nats-server', import.meta.url),
);
const DEFAULT_DEPTH = 2;

export interface SiteShape {
  readonly instanceCount: number;
  readonly replicas: number;
  readonly natsCount: number;
}

/** Instances and their NATS servers, all on loopback. */
export class Site {
  private readonly holders = new Map<number, Server>();

  private constructor(
    readonly instances: readonly Server[],
    readonly nats: readonly Server[],
  ) {}

  /** Resolves once every instance has its partitions. */
  static async start(stage: Stage, shape: SiteShape, settings: object): Promise<Site> {
    const { servers, address } = await startNats(stage, shape.natsCount);
    const instances: Server[] = [];
    for (let at = 0; at < shape.instanceCount; at++) {
      const site = { nats: { address }, instance: `i${at}`, replicas: shape.replicas };
      const server = await stage.add(startRingtree(stage.folder, { ...settings, site }));
      instances.push({ ...server, name: site.instance });
    }
    const site = new Site(instances, servers);
    await site.catchUp();
    return site;
  }

  async describe(): Promise<SiteOverview> {
    return (await this.instances[0]!.client.json('/api/site')).value as SiteOverview;
  }

  /** Waits until nothing moves, and every instance has stored the whole log. */
  catchUp(): Promise<void> {
    return this.instances[0]!.process.waitFor(async () => {
      const { isSettled, instances } = await this.describe();
      return isSettled && instances.filter(({ lag }) => lag === 0).length === this.instances.length;
    });
  }

  /** The sum of one of Ringtree's own metrics over all instances. */
  async figure(name: string): Promise<number> {
    return sum(await Promise.all(this.instances.map(({ client }) => client.figure(name))));
  }

  /**
   * For a site with one replica, and a host that has no series yet. It may write one of the host's
   * series, to see which instance gets it.
   */
  async holderOf(host: string): Promise<Server> {
    const partition = partitionOf([CLUSTER, host], DEFAULT_DEPTH);
    if (!this.holders.has(partition)) {
      const before = (await this.describe()).instances;
      const sample = { host, series: HOST_SERIES.at(-1)!, timeSec: stepsAgo(0), value: 0 };
      await postAll(this.instances[0]!.client, [formatLines([sample])], { connectionCount: 1 });
      const { instances } = await this.describe();
      const grown = instances.find(({ series }, at) => series! > before[at]!.series!);
      const holder = this.instances.find(({ name }) => name === grown?.name);
      if (!holder) throw new Error(`no instance has stored the sample of ${host}`);
      this.holders.set(partition, holder);
    }
    return this.holders.get(partition)!;
  }
}

/** Deals the bodies out to the servers, always in the same way, as a balancer by address does. */
export async function postToAll(
  servers: readonly Server[],
  bodies: readonly Buffer[],
  connectionCount: number,
): Promise<void> {
  const post = ({ client }: Server, at: number): Promise<number> =>
    postAll(
      client,
      bodies.filter((_, index) => index % servers.length === at),
      { connectionCount: connectionCount / servers.length },
    );
  await Promise.all(servers.map(post));
}

export function sum(figures: readonly number[]): number {
  return figures.reduce((total, figure) => total + figure, 0);
}

async function startNats(
  stage: Stage,
  count: number,
): Promise<{ servers: Server[]; address: string }> {
  if (spawnSync(NATS_PROGRAM, ['--version']).error) {
    throw new Error('NATS is missing; run scripts/unpack-unstable.sh nats-server');
  }
  const ports: { client: number; route: number; monitor: number }[] = [];
  while (ports.length < count) {
    ports.push({ client: await freePort(), route: await freePort(), monitor: await freePort() });
  }
  const urlOf = (port: number): string => `nats://127.0.0.1:${port}`;
  const routes = ports.map(({ route }) => urlOf(route)).join();
  const servers = ports.map(({ client, route, monitor }): Server => {
    const files = path.join(stage.folder, `nats-${client}`);
    const own = ['-a', '127.0.0.1', '-p', `${client}`, '-m', `${monitor}`, '-n', `n${client}`];
    const cluster = ['--cluster_name', 'bench', '--cluster', urlOf(route), '--routes', routes];
    const flags = [
      ...own,
      '-js',
      '-sd',
      files,
      '-l',
      `${files}.log`,
      ...(count > 1 ? cluster : []),
    ];
    return {
      name: 'NATS',
      process: new ServerProcess([NATS_PROGRAM, ...flags]),
      client: new Client(monitor),
      readyPath: '/healthz',
    };
  });
  await Promise.all(servers.map((server) => stage.add(Promise.resolve(server))));
  return { servers, address: ports.map(({ client }) => urlOf(client)).join() };
}

// Samples whose values follow from their host, series and step, so that any answer can be checked
// without keeping them.
import { check } from '../report.js';
import type { Server } from '../servers.js';
import { CLUSTER, formatLines, HOST_SERIES, METRICS, STEP_SEC, stepsAgo } from '../workload.js';
import { postToAll, sum } from './site.js';

type Series = (typeof HOST_SERIES)[number];

/** The metric that is read back. */
export const METRIC = 'flops_any';
export const THREADS = HOST_SERIES.filter(({ metric }) => metric === METRIC);

/** Bodies are made for so many hosts at a time. It is a multiple of each number of instances. */
const HOSTS_AT_ONCE = 600;
const CONNECTIONS_PER_SERVER = 4;

export function settingsFor(retention: string): object {
  const metrics = { ...METRICS, [METRIC]: { frequency: STEP_SEC, aggregation: 'sum' } };
  return { metrics, 'retention-in-memory': retention };
}

/** So many steps, which end now. */
export class KnownValues {
  private readonly firstSec: number;

  constructor(
    readonly stepCount: number,
    private readonly series: readonly Series[] = HOST_SERIES,
  ) {
    this.firstSec = stepsAgo(stepCount - 1);
  }

  /** One request for each host. */
  async writeStep(
    servers: readonly Server[],
    hosts: readonly string[],
    step: number,
  ): Promise<void> {
    for (let first = 0; first < hosts.length; first += HOSTS_AT_ONCE) {
      const bodies = hosts.slice(first, first + HOSTS_AT_ONCE).map((one) => this.report(one, step));
      await postToAll(servers, bodies, CONNECTIONS_PER_SERVER * servers.length);
    }
  }

  /** All steps, in one request for each host. */
  async writeAll(server: Server, hosts: readonly string[]): Promise<void> {
    const bodyOf = (host: string): Buffer =>
      Buffer.concat(this.steps((at) => this.report(host, at)));
    await postToAll([server], hosts.map(bodyOf), CONNECTIONS_PER_SERVER);
  }

  // Each of these checks every value, and returns the milliseconds that the answer took.

  readThread(server: Server, host: string): Promise<number> {
    const line = this.steps((step) => valueOf(host, 0, step));
    return this.read(server, `${CLUSTER}.${host}.hwthread0.${METRIC}`, [line]);
  }

  readThreads(server: Server, host: string): Promise<number> {
    const lines = THREADS.map(({ id }) => this.steps((step) => valueOf(host, id, step)));
    return this.read(server, `${CLUSTER}.${host}.*.${METRIC}`, lines);
  }

  readHost(server: Server, host: string): Promise<number> {
    const line = this.steps((step) => totalOf(host, step));
    return this.read(server, `${CLUSTER}.${host}.${METRIC}`, [line]);
  }

  /** `hosts` are all that have been written. */
  readCluster(server: Server, hosts: readonly string[]): Promise<number> {
    const line = this.steps((step) => sum(hosts.map((host) => totalOf(host, step))));
    return this.read(server, `${CLUSTER}.${METRIC}`, [line]);
  }

  private async read(server: Server, target: string, expected: number[][]): Promise<number> {
    const { firstSec, stepCount } = this;
    const lastSec = firstSec + (stepCount - 1) * STEP_SEC;
    const { lines, durationMs } = await server.client.query(target, firstSec, lastSec);
    const [found, who] = [lines.flat(), `${server.name}, for ${target},`];
    check(who, found.length, expected.length * stepCount);
    for (const [at, value] of expected.flat().entries()) check(who, found[at], value);
    return durationMs;
  }

  private report(host: string, step: number): Buffer {
    const timeSec = this.firstSec + step * STEP_SEC;
    return formatLines(
      this.series.map((series) => ({
        host,
        series,
        timeSec,
        value: valueOf(host, series.id, step),
      })),
    );
  }

  private steps<T>(make: (step: number) => T): T[] {
    return Array.from({ length: this.stepCount }, (_, step) => make(step));
  }
}

function valueOf(host: string, id: number, step: number): number {
  return ((7 * Number(host.slice(1)) + 3 * id + step) % 1000) + 0.25;
}

function totalOf(host: string, step: number): number {
  return sum(THREADS.map(({ id }) => valueOf(host, id, step)));
}

import os from 'node:os';
import { Refusal } from '../base/refusal.js';
import type { Clock } from '../base/time.js';
import type { Tags } from '../paths/tags.js';
import type { Address, Batch } from './appender.js';

export const HOST_INTERVAL_MS = 10_000;

/** What is read of the machine. */
export type Machine = Pick<typeof os, 'hostname' | 'loadavg' | 'totalmem' | 'freemem' | 'cpus'>;

type CpuTimes = os.CpuInfo['times'];

/** Named as ClusterCockpit's collector names them, so that one dashboard fits both. */
const METRICS = {
  cpu_load: { aggregation: 'avg' },
  mem_used: { aggregation: 'sum', unit: 'bytes' },
  mem_total: { aggregation: 'sum', unit: 'bytes' },
  cpu_user: { aggregation: 'avg', unit: 'percent' },
  cpu_system: { aggregation: 'avg', unit: 'percent' },
  cpu_idle: { aggregation: 'avg', unit: 'percent' },
} as const satisfies Record<string, Address['declaration']>;

/** Records this machine's load, memory and per-thread CPU under `local.<hostname>`. */
export class HostMetrics {
  readonly path: readonly string[];
  private readonly tags: readonly Tags[];
  private previous: CpuTimes[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly machine: Machine = os,
  ) {
    const host = machine.hostname() || 'localhost';
    this.path = ['local', host];
    this.tags = [{ cluster: 'local' }, { host }];
  }

  /** CPU shares cover the time since the previous call, so the first call records none. */
  collect(batch: Batch): Refusal[] {
    const { machine } = this;
    const nowMs = this.clock();
    const refusals: Refusal[] = [];
    const record = (metric: keyof typeof METRICS, value: number, thread?: number): void => {
      const levels = thread === undefined ? [] : [`hwthread${thread}`];
      const address = {
        path: [...this.path, ...levels, metric],
        tags: [...this.tags, { type: 'hwthread', 'type-id': String(thread) }],
        declaration: METRICS[metric],
      };
      // Several instances of a site can read the same machine, and no scheme may add those readings up.
      const sample = { timeSec: nowMs / 1000, value, modifier: 'last' } as const;
      const outcome = batch.append(address, sample, nowMs);
      if (outcome instanceof Refusal) refusals.push(outcome);
    };

    record('cpu_load', machine.loadavg()[0] ?? 0);
    record('mem_used', machine.totalmem() - machine.freemem());
    record('mem_total', machine.totalmem());
    const current = machine.cpus().map((cpu) => cpu.times);
    for (const [thread, now] of current.entries()) {
      const before = this.previous[thread] ?? now;
      const user = now.user + now.nice - before.user - before.nice;
      const system = now.sys + now.irq - before.sys - before.irq;
      const idle = now.idle - before.idle;
      const total = user + system + idle;
      if (total <= 0 || Math.min(user, system, idle) < 0) continue;
      record('cpu_user', (100 * user) / total, thread);
      record('cpu_system', (100 * system) / total, thread);
      record('cpu_idle', (100 * idle) / total, thread);
    }
    this.previous = current;
    return refusals;
  }
}

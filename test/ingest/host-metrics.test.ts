import { expect, it } from 'vitest';
import { HostMetrics } from '../../src/ingest/host-metrics.js';
import { createStore } from '../support/store.js';

it('records load, memory and the CPU shares since the last reading, with their own aggregation', () => {
  const { store, batch, clock, read, open, paths } = createStore({
    metrics: { other: { frequency: 60 } },
  });
  const times = [0, 1].map(() => ({ user: 5000, nice: 0, sys: 100, irq: 0, idle: 900 }));
  const host = new HostMetrics(store.clock, {
    hostname: () => 'pi.home',
    loadavg: () => [0.5, 9, 9],
    totalmem: () => 8e9 + 1,
    freemem: () => 5e9,
    cpus: () => times.map((times) => ({ times: { ...times } })),
  });
  host.collect(batch);
  expect(paths()).toHaveLength(3);

  Object.assign(times[0], { user: 5050, nice: 10, sys: 115, irq: 5, idle: 920 });
  Object.assign(times[1], { idle: 1000 });
  clock.nowMs += 10_000;
  expect(host.collect(batch)).toEqual([]);
  const now = (name) =>
    read(`local.pi\\.home.${name}`, clock.nowMs / 1000, clock.nowMs / 1000, 10)[0];
  const names = [
    'cpu_load',
    'mem_used',
    'hwthread0.cpu_user',
    'hwthread0.cpu_system',
    'hwthread1.cpu_idle',
    'cpu_user',
  ];
  expect(names.map(now)).toEqual([0.5, 3e9 + 1, 60, 20, 100, 30]);
  expect(open('local.cpu_user').unit).toBe('percent');
});

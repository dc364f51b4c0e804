import { expect, it } from 'vitest';
import { LineWriter } from '../../src/ingest/line-protocol/writer.js';
import { StoreAppender } from '../../src/ingest/store-appender.js';
import { createLog } from '../support/log.js';
import { createStore, T0 } from '../support/store.js';

function start(entry) {
  const parts = createStore({
    metrics: { io_reads: { frequency: 60, aggregation: 'sum', ...entry } },
  });
  const { log, logged } = createLog();
  const appender = new StoreAppender(parts.store, parts.config, log);
  const writer = new LineWriter(appender);
  const lineOf = ([host, tags, value, timeSec = T0]) =>
    `io_reads,cluster=c,hostname=${host},type=node,source=iostat,${tags} value=${value} ${timeSec}\n`;
  const send = (...lines) =>
    appender.write((batch) => writer.write(batch, [Buffer.from(lines.map(lineOf).join(''))]));
  return { ...parts, send, logged };
}

it("split-by keeps a declared metric's disks apart, and the host has their total", async () => {
  const { send, paths, read, logged } = start({ 'split-by': ['device'] });
  await send(['h', 'device=sda', 1], ['h', 'device=sdb', 2]);
  expect(paths()).toEqual(['c.h.device=sda.io_reads', 'c.h.device=sdb.io_reads']);
  expect(read('c.h.io_reads', T0, T0, 60)).toEqual([3]);
  expect(logged).toEqual([]);
});

it('without it, the log says once that the samples collide', async () => {
  const { send, paths, logged } = start({});
  for (const host of ['g', 'h']) await send([host, 'device=sda', 1], [host, 'device=sdb', 2]);
  expect(paths()).toEqual(['c.g.io_reads', 'c.h.io_reads']);
  expect(logged).toMatchObject([
    { metric: 'io_reads', tags: ['device'], msg: expect.stringContaining('split-by') },
  ]);
});

it('a tag that differs between hosts, or changes over time, is no collision', async () => {
  const { send, logged } = start({});
  await send(['g', 'rack=1', 1], ['h', 'rack=2', 1], ['h', 'rack=3', 1, T0 + 60]);
  expect(logged).toEqual([]);
});

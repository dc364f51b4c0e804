import { InfluxDB, Point } from '@influxdata/influxdb-client';
import { expect, it } from 'vitest';
import { getFieldDisplayName, isTimeSeriesFrame, toDataFrame } from '../support/grafana.js';
import { serve } from '../support/process.js';
import { range, T0 } from '../support/store.js';

it("Grafana's toDataFrame reads each series as a time series named by its path", async () => {
  const { post, query } = await serve({
    metrics: { power: { frequency: 10, aggregation: 'sum', unit: 'watt' } },
  });
  const lines = ['a', 'web-1.a'].flatMap((host) =>
    [0, 20].map((at) => `power,cluster=c,host=${host} value=1.5 ${T0 + at}`),
  );
  await post('/api/write', lines.join('\n'));

  const frames = (await query(T0, T0 + 20, 100, 'c.*.power', 'c.power')).map(toDataFrame);
  const names = frames.map((frame) => getFieldDisplayName(frame.fields[1], frame, frames));
  expect(names).toEqual(['c.a.power', 'c.web-1\\.a.power', 'c.power']);
  expect(frames.every(isTimeSeriesFrame)).toBe(true);
  expect(frames[2]).toMatchObject({
    refId: 'B',
    fields: [
      { type: 'time', values: [0, 10, 20].map((at) => (T0 + at) * 1000) },
      {
        type: 'number',
        values: [3, null, 3],
        labels: { cluster: 'c', metric: 'power' },
        config: { unit: 'watt' },
      },
    ],
  });
});

it.each(['ns', 'us', 'ms', 's'])(
  "InfluxDB's client writes with precision %s, plain and in gzip",
  async (precision) => {
    const { url, query } = await serve({});
    const client = new InfluxDB({ url, token: 'any' }).getWriteApi('org', 'bucket', precision, {
      maxRetries: 0,
    });
    const pointAt = (step) =>
      new Point('disk io')
        .tag('host', 'web 1')
        .tag('path', '/a,b=c')
        .floatField('value', step + 0.5)
        .intField('bytes', 1e12 + step)
        .booleanField('ok', step % 2 === 1)
        .stringField('note', 'a "quoted"\ntext')
        .timestamp(new Date((T0 + step * 10) * 1000));
    client.writePoint(pointAt(0));
    await client.flush();
    // The client packs a body of over 1,000 bytes.
    client.writePoints(range(99, (n) => pointAt(n + 1)));
    await client.close();

    const lines = await query(T0, T0 + 990, 100, 'default.web 1.*.*');
    expect(lines.map((line) => [line.target, line.datapoints.map(([value]) => value)])).toEqual([
      ['default.web 1.path=/a,b=c.disk io', range(100, (n) => n + 0.5)],
      ['default.web 1.path=/a,b=c.disk io_bytes', range(100, (n) => 1e12 + n)],
      ['default.web 1.path=/a,b=c.disk io_ok', range(100, (n) => n % 2)],
    ]);
  },
);

it("InfluxDB's client shows why a line was refused", async () => {
  const { url } = await serve({});
  const options = { maxRetries: 0, writeFailed: (error) => Promise.reject(error) };
  const client = new InfluxDB({ url }).getWriteApi('org', 'bucket', 's', options);
  client.writeRecord('m value=oops');
  await expect(client.close()).rejects.toThrow(/line 1: expected a value for "value"/);
});

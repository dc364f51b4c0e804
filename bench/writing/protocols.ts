// The same reports in each protocol, and the names under which each server then has their series.
import { postAll, streamAll } from '../load.js';
import type { Server } from '../servers.js';
import { CLUSTER, formatLines, HOST_SERIES, pathOf, type Sample } from '../workload.js';
import { packSnappy, varint } from './snappy.js';

export interface Protocol {
  readonly name: string;
  /** One host's report. */
  readonly format: (samples: readonly Sample[]) => Buffer;
  /** Returns the seconds until the server has taken all of them. */
  send(server: Server, bodies: readonly Buffer[]): Promise<number>;
  ourPath(sample: Sample): string;
  theirSelector(sample: Sample): string;
}

export const LINE_PROTOCOL: Protocol = {
  name: 'line protocol',
  format: formatLines,
  send: ({ client }, bodies) => postAll(client, bodies),
  ourPath: pathOf,
  theirSelector: ({ host, series: { metric, type, id } }) =>
    `${metric}_value{hostname="${host}"${type === 'node' ? '' : `,type\\-id="${id}"`}}`,
};

export const CARBON: Protocol = {
  name: 'Carbon',
  format: (samples) =>
    Buffer.from(samples.map((one) => `${pathOf(one)} ${one.value} ${one.timeSec}\n`).join('')),
  send: ({ carbonPort }, bodies) => streamAll(carbonPort!, bodies),
  ourPath: pathOf,
  theirSelector: (sample) => `{__name__="${pathOf(sample)}"}`,
};

const REMOTE_WRITE_ROUTE = {
  path: '/api/v1/write',
  headers: { 'Content-Encoding': 'snappy', 'Content-Type': 'application/x-protobuf' },
};

export const REMOTE_WRITE: Protocol = {
  name: 'remote write',
  format: (samples) => packSnappy(Buffer.concat(samples.flatMap(timeSeriesOf))),
  send: ({ client }, bodies) => postAll(client, bodies, { route: REMOTE_WRITE_ROUTE }),
  ourPath: ({ host, series: { metric, type, id } }) =>
    [CLUSTER, host, ...(type === 'node' ? [] : [`${type}=${id}`]), metric].join('.'),
  theirSelector: ({ host, series: { metric, type, id } }) =>
    `${metric}{instance="${host}"${type === 'node' ? '' : `,${type}="${id}"`}}`,
};

/** By a series, and then by its host. */
const knownLabels = new Map(HOST_SERIES.map((series) => [series, new Map<string, Buffer>()]));

/** The parts of one `TimeSeries`. */
function timeSeriesOf(sample: Sample): Uint8Array[] {
  const labels = labelsOf(sample);
  const time = varint(sample.timeSec * 1000);
  const rest = Buffer.from([0x12, 10 + time.length, 0x09, 0, 0, 0, 0, 0, 0, 0, 0, 0x10, ...time]);
  rest.writeDoubleLE(sample.value, 3);
  return [Buffer.from([0x0a, ...varint(labels.length + rest.length)]), labels, rest];
}

/** In the order of their names, as the specification asks. */
function labelsOf({ host, series }: Sample): Buffer {
  const known = knownLabels.get(series)!;
  if (known.has(host)) return known.get(host)!;
  const { metric, type, id } = series;
  const own = type === 'node' ? {} : { [type]: String(id) };
  const fields = Object.entries({ __name__: metric, instance: host, job: CLUSTER, ...own })
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, value]) => field(1, Buffer.concat([field(1, name), field(2, value)])));
  return known.set(host, Buffer.concat(fields)).get(host)!;
}

function field(number: number, content: string | Buffer): Buffer {
  const bytes = Buffer.from(content);
  return Buffer.concat([Buffer.from([8 * number + 2, ...varint(bytes.length)]), bytes]);
}

import { describe, expect, it } from 'vitest';
import { RingtreeError } from '../../src/base/errors.js';
import { drive } from '../../src/base/work.js';
import { lineFormatOf } from '../../src/ingest/line-protocol/line-format.js';
import { RemoteWriter } from '../../src/ingest/remote-write/writer.js';
import { openBlock } from '../../src/system/snappy/unpacker.js';
import { startApp } from '../support/app.js';
import { seededRandom } from '../support/random.js';
import {
  delimited,
  HEADERS,
  label,
  pack,
  sample,
  series,
  STALE,
  varint,
} from '../support/remote-write.js';
import { createStore, range, T0 } from '../support/store.js';

const MS = T0 * 1000;
const UP = { __name__: 'up', instance: 'a', job: 'node' };

async function start(file = {}, durability?) {
  const app = await startApp(file, undefined, durability);
  const post = (body, headers = {}) => app.post('/api/v1/write', body, { ...HEADERS, ...headers });
  return {
    ...app,
    post,
    write: async (...fields) => (await post(pack(...fields))).status,
    counters: () => JSON.parse(JSON.stringify(app.store.counters)),
  };
}

describe('a series', () => {
  it.each([
    [
      { ...UP, instance: 'a.org:9100' },
      'node.a\\.org:9100.up',
      { cluster: 'node', host: 'a.org:9100' },
    ],
    [
      { ...UP, cluster: 'c', mode: 'idle', cpu: '0' },
      'c.a.cpu=0.job=node.mode=idle.up',
      { host: 'a' },
    ],
    [
      { ...UP, type: 'node', unit: 's' },
      'node.a.type=node.unit=s.up',
      { cluster: 'node', host: 'a' },
    ],
    [{ __name__: 'job:up.sum', job: 'node' }, 'node.job:up\\.sum', { cluster: 'node' }],
    [{ __name__: 'total' }, 'default.total', { cluster: 'default' }],
  ])('%j is at %s, and has every label as a tag', async (labels, path, more) => {
    // Unlike in line protocol, a declared metric keeps its tags.
    const { write, paths, open } = await start({
      metrics: { up: {} },
      'undeclared-metrics': 'store',
    });
    expect(await write(series({ ...labels, empty: '' }, [1, MS]))).toBe(204);
    expect(paths()).toEqual([path]);
    const { __name__: metric, ...others } = labels;
    expect(open(path).tags).toEqual({ ...others, ...more, metric });
  });

  it('is exported with its tags, and has its labels also beneath a host of line protocol', async () => {
    const labels = { ...UP, mode: 'idle' };
    const [first, second] = [await start(), await start()];
    await first.write(series(labels, [1, MS]));
    const segments = ['node', 'a', 'mode=idle', 'up'];
    const { level } = first.store.find(segments);
    const levelTags = level.lineage.map(({ ownTags }) => ownTags);
    const line = lineFormatOf({ segments, levelTags, isRaw: true }, first.appender)(1, MS);
    expect(line).toBe(`up,cluster=node,hostname=a,mode=idle value=1 ${T0}\n`);
    second.send(line);
    await second.write(series({ ...labels, __name__: 'down' }, [1, MS]));
    expect(second.open('node.a.mode=idle.down').tags).toMatchObject({ job: 'node', instance: 'a' });
  });

  it('loses the labels that drop-tags names', async () => {
    const { write, paths } = await start({ 'drop-tags': ['*_uid', '__*'] });
    await write(series({ ...UP, pod: 'p', pod_uid: '7' }, [1, MS]));
    expect(paths()).toEqual(['node.a.pod=p.up']);
  });

  it('keeps all digits and milliseconds, when it is new and when it is known', async () => {
    const { write, read } = await start();
    const values = [2 ** 53 - 1, 0, -0.1, 1e-300];
    await write(series(UP, [values[0], MS + 999], [values[1], MS + 1000]));
    await write(series(UP, [values[2], MS + 2999]), series(UP, [values[3], MS + 3000]));
    expect(read('node.a.up', T0, T0 + 3, 1, 'max')).toEqual(values);
  });

  it('ends at a stale marker, which is no value', async () => {
    const { write, query, counters } = await start();
    await write(series(UP, [1, MS], [2, MS + 15_000], [3, MS + 30_000]));
    expect(await write(series(UP, [STALE, MS + 45_000]), series(UP, [NaN, MS + 60_000]))).toBe(204);
    await write(series(UP, ...range(3, (n) => [4 + n, MS + 90_000 + n * 15_000])));
    expect(await write(series({ __name__: 'new' }, [STALE, MS], [NaN, MS]))).toBe(204);
    const { body } = await query(T0, T0 + 120, 100, 'node.a.up');
    expect(body[0].datapoints.map(([value]) => value)).toEqual([
      1,
      2,
      3,
      null,
      null,
      null,
      4,
      5,
      6,
    ]);
    expect(counters()).toMatchObject({ stored: 6, skipped: { stale: 2, nan: 2 } });
  });

  it.each([
    ['perSecond(node.a.up)', [1, 1, 1, 1, 1, 1, 1, null, null, null, null]],
    ['interpolate(node.a.up)', [0, 15, 30, 45, 60, 75, 90, 105, null, null, null]],
    ['keepLastValue(node.a.up)', [0, 15, 30, 30, 30, 75, 90, 105, 105, 105, 105]],
    ['keepLastValue(node.a.up, 1)', [0, 15, 30, null, null, 75, 90, 105, null, null, null]],
  ])('has a gap like any other after a stale marker, in %s', async (target, values) => {
    const { write, query } = await start();
    const at = (sec) => [sec === 45 || sec === 120 ? STALE : sec, MS + sec * 1000];
    await write(series(UP, ...[0, 15, 30, 45, 75, 90, 105, 120].map(at)));
    const { body } = await query(T0, T0 + 150, 100, target);
    expect(body[0].datapoints.map(([value]) => value)).toEqual(values);
  });

  it('is made again after it was deleted', async () => {
    const { write, http, read } = await start();
    await write(series(UP, [1, MS]));
    await http
      .post(`/api/free?to=${T0 + 5}`)
      .send([['node']])
      .expect(200);
    await write(series(UP, [NaN, MS + 5000], [2, MS + 10_000]));
    expect(read('node.a.up', T0, T0 + 10, 10)).toEqual([null, 2]);
  });

  it('may have any number of samples', async () => {
    const { write, counters } = await start();
    const long = series(UP, ...range(5000, (n) => [n, MS + n * 1000]));
    expect(await write(series(UP, [1, MS - 1000]), long, series(UP, [1, MS + 5e6]))).toBe(204);
    expect(counters().stored).toBe(5002);
  });
});

describe('the status', () => {
  it('is 204 with metadata, exemplars, histograms and undeclared metrics', async () => {
    const { write, counters } = await start({ metrics: { up: {} } });
    const labels = Object.entries(UP).map(label);
    for (const timeMs of [MS, MS + 1000]) {
      const rich = delimited(1, ...labels, sample([1, timeMs]), delimited(3, 'x'), delimited(4));
      const other = series({ __name__: 'other' }, [1, timeMs]);
      expect(await write(delimited(3, 'metadata'), rich, other)).toBe(204);
    }
    expect(await write()).toBe(204);
    expect(counters()).toMatchObject({ stored: 2, skipped: { histogram: 2, undeclared: 2 } });
  });

  const named = (...labels) => delimited(1, ...labels.map(label), sample([1, MS]));
  it.each([
    ['name', /at byte \d+: the label __name__ is missing/, series({ job: 'x' }, [1, MS])],
    ['name', /control character/, series({ ...UP, text: 'a\nb' }, [1, MS])],
    ['syntax', /"a" is given twice/, named(['__name__', 'm'], ['a', '1'], ['a', '2'])],
    ['syntax', /has no name/, named(['__name__', 'm'], ['', '1'])],
    ['syntax', /not UTF-8/, named(['__name__', [0xff]])],
    ['line', /limits.line/, series({ ...UP, text: 'x'.repeat(70_000) }, [1, MS])],
    ['tags', /limits.tags/, named(['__name__', 'm'], ...range(257, (n) => [`l${n}`, 'x']))],
    ['out-of-range', /"up" of "a": .*Infinity/, series(UP, [Infinity, MS + 1000])],
    ['future', /"up" of "a": .*limits.future/, series(UP, [1, MS * 2])],
    ['syntax', /no WriteRequest/, series(UP, [1, MS + 1000]).subarray(0, -1)],
  ])('is 400 for %s (%s), and the good samples are stored', async (reason, message, bad) => {
    const { post } = await start();
    for (let round = 0; round < 2; round++) {
      const response = await post(pack(series(UP, [1, MS]), bad));
      expect(response.status).toBe(400);
      expect(await response.json()).toMatchObject({
        message: expect.stringMatching(message),
        stored: 1,
        refused: { [reason]: 1 },
      });
    }
  });

  it.each([
    [400, 'a body that is not packed', series(UP, [1, MS]), {}],
    [400, 'no body', Buffer.alloc(0), {}],
    [413, 'a body that would unpack to too much', varint(2 ** 26 + 1), {}],
    [415, 'zstd', pack(), { 'Content-Encoding': 'zstd' }],
    [
      415,
      'version 2.0',
      pack(),
      { 'Content-Type': 'application/x-protobuf;proto=io.prometheus.write.v2.Request' },
    ],
    [
      204,
      'version 1.0 by its name',
      pack(),
      { 'Content-Type': 'application/x-protobuf; proto=prometheus.WriteRequest' },
    ],
  ])('is %i for %s', async (status, _, body, headers) => {
    const { post, write, paths } = await start();
    expect((await post(body, headers)).status).toBe(status);
    expect(paths()).toEqual([]);
    expect(await write(series(UP, [1, MS]))).toBe(204);
  });

  it('is 503 while the disk fails, so that the sender retries', async () => {
    const check = () => {
      throw new RingtreeError('ERR_DISK', 'the disk is full');
    };
    const { write } = await start({}, { check, commit() {} });
    expect(await write(series(UP, [1, MS]))).toBe(503);
  });
});

describe('the fast path', () => {
  const contentOf = ({ paths, read }) =>
    paths().map((path) => [path, read(path, T0, T0 + 40, 1, 'max')]);
  const writeTo = (writer, { batch }, body) => drive(writer.write(batch, openBlock([body])));

  it('stores what the slow path stores, also of damaged requests', async () => {
    const random = seededRandom();
    const below = (count) => Math.floor(random() * count);
    const pick = (list) => list[below(list.length)];
    const file = { schemes: [{ pattern: '*', retentions: 'raw:64' }] };
    const [fast, slow] = [createStore(file), createStore(file)];
    const fastWriter = new RemoteWriter(fast.appender);
    const makeSeries = () => {
      const labels = [
        ['__name__', pick(['a', 'b'])],
        ['job', 'j'],
        ['x', '1'],
      ].slice(0, 1 + below(3));
      const samples = range(below(3), () => [
        pick([0, 1.5, below(99), NaN, STALE]),
        MS + below(40) * 1000,
      ]);
      const fields = [...labels.map(label), ...samples.map(sample)];
      return delimited(1, ...(random() < 0.1 ? fields.toReversed() : fields));
    };
    for (let run = 0; run < 150; run++) {
      const request = Buffer.concat(range(1 + below(8), makeSeries));
      if (run % 2) request[below(request.length)] = below(256);
      // A new writer knows no labels, and takes the whole of a short request by the slow path.
      const expected = await writeTo(new RemoteWriter(slow.appender), slow, pack(request));
      expect(await writeTo(fastWriter, fast, pack(request))).toEqual(expected);
    }
    expect(contentOf(fast)).toEqual(contentOf(slow));
    expect(fast.store.counters.stored).toBeGreaterThan(200);
  });

  it('keeps apart the requests that pause within each other', async () => {
    const parts = createStore();
    const writer = new RemoteWriter(parts.appender);
    const bodyOf = (job) => pack(...range(20, (n) => series({ __name__: `m${n}`, job }, [n, MS])));
    const pause = () => Promise.resolve();
    await Promise.all(
      ['a', 'b'].map((job) => drive(writer.write(parts.batch, openBlock([bodyOf(job)])), pause)),
    );
    expect(parts.paths()).toHaveLength(40);
  });
});

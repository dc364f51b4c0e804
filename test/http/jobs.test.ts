import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { writeStream } from '../../src/ingest/line-protocol/stream.js';
import { startApp } from '../support/app.js';
import { FakeDisk } from '../support/fake-disk.js';
import { rowsOf } from '../support/grafana.js';
import { quoted, SCRIPT, startLine, stopLine } from '../support/jobs.js';
import { createStore, range, T0 } from '../support/store.js';
import { openStored } from '../support/stored.js';

const ms = (offsetSec) => (T0 + offsetSec) * 1000;

async function start(lines, file = {}) {
  const app = await startApp(file, { nowMs: ms(5000) });
  await app.http.post('/api/write').send(lines.join('\n')).expect(200);
  const rows = async (target = '@jobs', fromSec = T0) =>
    rowsOf((await app.query(fromSec, T0 + 9000, 1, target).expect(200)).body[0]);
  /** Each job as its id, its start and end after `T0`, and its state. */
  const runs = async (...args) =>
    (await rows(...args)).map(
      ({ job, time, timeEnd, state }) =>
        `${job} ${time / 1000 - T0}-${timeEnd / 1000 - T0} ${state}`,
    );
  return { ...app, rows, runs };
}

it('a start and a stop are one region on the hosts of the job, in all three protocols', async () => {
  const name = { metaData: { jobName: '<run>' }, partition: 'big' };
  const { rows, http, timeline } = await start([
    startLine(7, T0 + 200, ['n10', 'n2', 'n2'], name),
    stopLine(7, T0 + 800, 'timeout'),
  ]);
  const title = 'Job 7: &lt;run&gt;';
  const text = 'State: timeout. User: ada. Project: climate. Hosts: n2, n10.';
  const tags = ['job', '7', 'ada', 'climate', 'timeout', 'c'];
  const region = { time: ms(200), timeEnd: ms(800), title, text, tags };
  expect(await rows()).toMatchObject([
    { ...region, job: '7', name: '<run>', partition: 'big', hosts: 'n2, n10', nodes: 2 },
  ]);
  expect(await rows('@jobs', T0 + 801)).toEqual([]);
  const body = { range: { from: ms(0), to: ms(300) }, annotation: { query: '@jobs' } };
  expect((await http.post('/annotations').send(body)).body).toMatchObject([
    { ...region, isRegion: true },
  ]);

  const events = async (tags) => (await http.get('/graphite/events/get_data').query({ tags })).body;
  expect(await events('job c {n1,n10}')).toEqual([
    { when: T0 + 200, what: title, data: text, tags },
    { when: T0 + 800, what: `Ended: ${title}`, data: text, tags },
  ]);
  expect([await events('job ctl'), await events('c'), timeline.events.size]).toEqual([[], [], 0]);
});

it('filters and variables select jobs', async () => {
  const { rows, http, search } = await start([
    startLine(1, T0, ['old']),
    startLine(1, T0 + 10, ['n1', 'n2']),
    startLine(2, T0 + 20, ['n2', 'a.org'], { user: 'bob' }),
    startLine(3, T0 + 30, [], { project: 'quarks' }),
    startLine(1, T0 + 40, ['g1'], { cluster: 'gpu' }),
    stopLine(2, T0 + 50),
  ]);
  const adHoc = { filters: [{ key: 'host', operator: '=', value: 'n2' }] };
  for (const [filters, ids, payload] of [
    ['path=c', '1 2 3'],
    ['path=c.n1', '1'],
    ['path=c.n2.socket0.power', '1 2'],
    ['path=*.{a.org,g1}.*', '2 1'],
    ['path=c.ctl', ''],
    ['user=bob', '2'],
    ['project=qu*', '3'],
    ['state=running cluster=c', '1 3'],
    ['id=(2|3)', '2 3'],
    ['host=n1', '1'],
    ['', '1 2', adHoc],
  ]) {
    const found = await rows({ target: `@jobs ${filters}`, payload }, T0 + 11);
    expect(found.map(({ job }) => job).join(' '), filters).toBe(ids);
  }

  for (const [target, names] of [
    ['job_hosts(c, 1)', ['n1', 'n2']],
    [' Job_Hosts( "c" ,2 ) ', ['a.org', 'n2']],
    ['job_hosts({c,gpu}, {1,2})', ['a.org', 'g1', 'n1', 'n2']],
    ['job_hosts(gpu, (1|2))', ['g1']],
    ['job_hosts(c, )', []],
    ['job_hosts(c)', []],
    ['job_ids(c)', ['3', '2', '1']],
  ]) {
    const { body } = await http.post('/variable').send({ payload: { target } }).expect(200);
    const found = await http.post('/graphite/metrics/find').send(`query=${target}`).expect(200);
    const lists = [body.map(({ __value }) => __value), found.body.map(({ text }) => text)];
    expect([...lists, await search(target)], target).toEqual([names, names, names]);
  }
});

const [BEGIN, END] = [startLine(7, T0 + 10, ['n1']), stopLine(7, T0 + 20)];
const AGAIN = startLine(7, T0 + 100, ['n2']);
const WHOLE = { cluster: 'c', jobId: 7, startTime: T0 + 10, resources: [{ hostname: 'n1' }] };

it.each([
  ['a job without a stop reaches to the present', [BEGIN], ['7 10-5000 running']],
  ['a batch sent twice changes nothing', [BEGIN, END, BEGIN, END], ['7 10-20 completed']],
  [
    'an id is used again',
    [BEGIN, END, AGAIN, BEGIN, END],
    ['7 10-20 completed', '7 100-5000 running'],
  ],
  [
    'a missed stop shows at the next start',
    [BEGIN, AGAIN],
    ['7 10-100 unknown', '7 100-5000 running'],
  ],
  ['so it does in the other order', [AGAIN, BEGIN], ['7 10-100 unknown', '7 100-5000 running']],
  ['or well after the time limit', [startLine(7, T0, [], { walltime: 60 })], ['7 0-60 unknown']],
  ['but not just after it', [startLine(7, T0, [], { walltime: 4900 })], ['7 0-5000 running']],
  [
    'a stop after the time limit still counts',
    [startLine(7, T0, [], { walltime: 60 }), stopLine(7, T0 + 4000)],
    ['7 0-4000 completed'],
  ],
  [
    "another cluster's stop is another job's",
    [BEGIN, stopLine(7, T0 + 20, '', 'd')],
    ['7 10-5000 running'],
  ],
  [
    "the library's form needs no start",
    [`stop_job event=${quoted({ ...WHOLE, duration: 5, jobState: 'failed' })} ${T0 + 10}`],
    ['7 10-15 failed'],
  ],
  [
    'the JSON may be unquoted',
    [`start_job event=${JSON.stringify(WHOLE)} ${T0}`],
    ['7 10-5000 running'],
  ],
])('%s', async (_, lines, expected) => {
  expect(await (await start(lines)).runs()).toEqual(expected);
});

it('what cannot be used is counted, and is kept neither as a job nor as an event', async () => {
  const { runs, timeline } = await start([
    END,
    BEGIN.slice(0, -40),
    startLine(null, T0, []),
    startLine(8, 0, []),
    'start_job event="[]"',
    BEGIN.replace('start_job', 'other'),
  ]);
  expect([await runs(), timeline.events.size]).toEqual([[], 0]);
  expect(timeline.jobs.ignored.toJSON()).toEqual({ 'not-running': 1, unreadable: 5 });
});

it('many short jobs push out the oldest that have ended, and none that runs', async () => {
  const short = range(20, (n) => [startLine(n, T0 + 1 + n, []), stopLine(n, T0 + 30)]).flat();
  const { rows } = await start([startLine(99, T0, []), ...short], { limits: { jobs: 4000 } });
  expect((await rows()).map(({ job }) => job)).toEqual(['99', '18', '19']);
});

it('an open job survives a kill and can then end, and its script never reaches the disk', async () => {
  async function open(disk) {
    const stored = await openStored(disk);
    finish(stored.timeline.open(stored.data));
    return stored;
  }
  const disks = [new FakeDisk()];
  await (await open(disks[0])).write(BEGIN);
  disks.push(disks[0].afterKill());
  const second = await open(disks[1]);
  await second.write(END);
  await second.snapshot();
  expect([...(await open(disks[1].afterKill())).timeline.jobs.all()]).toMatchObject([
    { id: '7', hosts: ['n1'], startSec: T0 + 10, stopSec: T0 + 20, state: 'completed' },
  ]);
  for (const { files } of disks) {
    const stored = Buffer.concat([...files.values()].map(({ bytes }) => bytes));
    expect([stored.includes('climate'), stored.includes('secret')]).toEqual([true, false]);
  }
});

describe('a long script', () => {
  const withScript = (count) =>
    startLine(7, T0, ['n1'], { metaData: { jobScript: SCRIPT.repeat(count) } });

  it('costs the batch nothing', async () => {
    const { runs, paths } = await start([`a value=1 ${T0}`, withScript(3000), `b value=1 ${T0}`]);
    expect([await runs(), paths()]).toEqual([['7 0-5000 running'], ['a', 'b']]);
  });

  it('is taken from a file too', async () => {
    const { appender, timeline, paths } = createStore();
    const text = Buffer.from(`a value=1\n${withScript(30_000)}\nb value=1\n`);
    const chunks = range(Math.ceil(text.length / 2 ** 16), (n) =>
      text.subarray(n << 16, (n + 1) << 16),
    );
    for await (const report of writeStream(appender, Readable.from(chunks), {})) {
      expect(report.badLines).toBe(0);
    }
    expect([timeline.jobs.running.size, paths()]).toEqual([1, ['a', 'b']]);
  });

  it.each([
    [withScript(200), 'message-line'],
    [`m text="${'x'.repeat(2000)}"`, 'line'],
    [`m,a=b\\ event=${'x'.repeat(2000)} value=1`, 'line'],
    [`m,a=${'x'.repeat(2000)} event="a"`, 'line'],
    [`m event="a",${range(300, (n) => `f${n}=1`)}`, 'line'],
  ])('lifts the limit only for its own text, and has one itself (%#)', (line, limit) => {
    const { send } = createStore({ limits: { line: 1000, 'message-line': 5000 } });
    expect(send(`${line}\nb value=1`)).toMatchObject({ stored: 1, refused: { [limit]: 1 } });
  });
});

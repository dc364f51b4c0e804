import { describe, expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { HOT, startAlerting } from '../support/alerts.js';
import { FakeDisk } from '../support/fake-disk.js';
import { rowsOf, toDataFrame } from '../support/grafana.js';
import { range, T0 } from '../support/store.js';
import { openStored } from '../support/stored.js';

const ms = (offsetSec) => (T0 + offsetSec) * 1000;

async function start(file = {}) {
  const app = await startAlerting(file);
  const add = async (event) => (await app.http.post('/api/events').send(event).expect(200)).body.id;
  const rows = async (target = '@events', fromSec = T0, toSec = T0 + 3600) =>
    rowsOf((await app.query(fromSec, toSec, 1, target).expect(200)).body[0]);
  const graphite = async (query) =>
    (
      await app.http
        .get('/graphite/events/get_data')
        .query({ until: T0 + 3600, ...query })
        .expect(200)
    ).body;
  return { ...app, add, rows, graphite };
}

it('an event shows in all three protocols, as text, until it is deleted', async () => {
  const { add, rows, annotations, graphite, query, http } = await start();
  const id = await add({
    title: '<b>Fan</b>',
    text: 'a & "b"',
    tags: ['<i>', 'repair'],
    time: ms(10) + 250,
    timeEnd: ms(70),
    path: 'c.n1\\.org',
  });
  const [title, text] = ['&lt;b&gt;Fan&lt;/b&gt;', 'a &amp; &quot;b&quot;'];
  const tags = ['<i>', 'repair', 'c', 'n1.org'];
  const shown = { time: ms(10) + 250, timeEnd: ms(70), title, text, tags };
  expect(await rows()).toEqual([
    { ...shown, id, path: 'c.n1\\.org', cluster: 'c', host: 'n1.org' },
  ]);
  const { fields } = toDataFrame((await query(T0, T0 + 99, 1, '@Events')).body[0]);
  expect(fields.slice(0, 2)).toMatchObject([{ type: 'time' }, { type: 'time' }]);
  expect(await annotations('@events')).toMatchObject([{ ...shown, isRegion: true }]);
  expect(await graphite({ tags: 'repair' })).toEqual([
    { when: T0 + 10, what: title, data: text, tags },
    { when: T0 + 70, what: `Ended: ${title}`, data: text, tags },
  ]);
  expect([await annotations(''), await rows('@alerts')]).toEqual([[], []]);

  await http.delete(`/api/events/${id}`).expect(200);
  expect(await rows()).toEqual([]);
  await http.delete(`/api/events/${id}`).expect(404, /there is no event/);
});

it('an event without a time is an instant at the present, and a repeated one is kept once', async () => {
  const { add, annotations, clock } = await start();
  expect(await add({ title: 'a' })).toBe(await add({ title: 'a', timeEnd: 0, path: ' ' }));
  const instant = { time: clock.nowMs, timeEnd: clock.nowMs, isRegion: false };
  expect(await annotations('@events')).toMatchObject([instant]);
});

it.each([
  [0, 9, []],
  [0, 10, ['region']],
  [25, 30, ['region', 'instant']],
  [31, 40, ['region']],
  [41, 99, []],
])('the range from %d to %d s has %j, the oldest first', async (from, to, titles) => {
  const { add, rows } = await start();
  await add({ title: 'instant', time: new Date(ms(30) + 500).toISOString() });
  await add({ title: 'region', time: String(ms(10)), timeEnd: ms(40) });
  expect((await rows('@events', T0 + from, T0 + to)).map(({ title }) => title)).toEqual(titles);
});

it.each([
  [{}, 'give it a title'],
  [{ title: 'a', time: 'soon' }, 'milliseconds since 1970'],
  [{ title: 'a', time: ms(0) * 1e6 }, 'milliseconds since 1970'],
  [{ title: 'a', time: T0 }, 'not seconds'],
  [{ title: 'a', time: ms(2), timeEnd: ms(1) }, 'swap them'],
  [{ title: 'a', tags: [{}] }, 'tags'],
  [{ title: 'a', when: T0 }, 'when'],
  [{ title: 'a', path: 'c..n1' }, 'empty segment'],
  [{ title: 'a', tags: range(5, String) }, 'limits.tags is 4'],
  [{ title: 'a', text: 'ü'.repeat(500) }, 'limits.line is 1000'],
])('a wrong event is refused (%#)', async (event, message) => {
  const { http, timeline } = await start({ limits: { tags: 4, line: 1000 } });
  const { body } = await http.post('/api/events').send(event).expect(400);
  expect([body.message, timeline.events.size]).toEqual([expect.stringContaining(message), 0]);
});

it("Graphite's route takes its own fields, and its events come among the alerts", async () => {
  const { http, round, graphite } = await start({ alerts: [HOT] });
  round({ n1: 9 });
  const post = (path, event) =>
    http.post(path).type('form').send(JSON.stringify(event)).expect(200);
  await post('/graphite/events/', {
    what: 'late',
    tags: 'deploy  web',
    when: T0 + 20.5,
    data: 'v2',
  });
  await post('/graphite/events', { what: 'early', tags: ['deploy'], when: T0 + 1 });
  expect(await graphite({})).toMatchObject([
    { when: T0 + 1, what: 'early', data: '', tags: ['deploy'] },
    { when: T0 + 10, what: 'hot: c.n1.load' },
    { when: T0 + 20, what: 'late', data: 'v2', tags: ['deploy', 'web'] },
  ]);
});

describe('selecting', () => {
  async function startWithEvents() {
    const app = await start();
    const ids = [];
    for (const event of [
      { title: 'all', tags: ['level=info'] },
      { title: 'cluster', path: 'c', tags: ['power cut', 'danger'] },
      { title: 'a', path: 'c.a\\.example\\.org', tags: ['deploy'] },
      { title: 'web', path: 'c.web-1 (a)', tags: ['deploy', 'Ku\u0308che'] },
      { title: 'disk', path: 'c.web-1 (a).sda', tags: ['repair'] },
    ]) {
      ids.push(await app.add({ ...event, time: ms(ids.length) }));
    }
    return { ...app, ids };
  }

  it('by filters, on both routes', async () => {
    const { rows, annotations, ids } = await startWithEvents();
    for (const [filters, titles] of [
      ['tag=deploy', 'a web'],
      ['tag=repair tag=power cut', 'cluster disk'],
      ['TAG = Küche', 'web'],
      ['tag=de* host=a.example.org', 'a'],
      ['cluster=c', 'cluster a web disk'],
      ['host={a.example.org,web-1 (a)}', 'a web disk'],
      ['host=(a\\.example\\.org|web-1 \\(a\\))', 'a web disk'],
      ['path=c.{a.example.org,web-1 (a)}', 'a web disk'],
      ['path=c.web-1 (a).sda', 'disk'],
      ['affects=c.web-1 (a).load', 'all cluster web'],
      ['affects=c.*', 'all cluster a web disk'],
      ['affects=other.n1', 'all'],
      ['level=info,danger', 'all cluster'],
      [`id=${ids[2]}`, 'a'],
      ['state=firing', ''],
      ['ta', ''],
    ]) {
      for (const found of [
        await rows(`@events ${filters}`),
        await annotations(`@events ${filters}`),
      ]) {
        expect(found.map(({ title }) => title).join(' '), filters).toBe(titles);
      }
    }
    expect(await annotations('@eve')).toEqual([]);
  });

  it('by ad hoc filters', async () => {
    const { rows } = await startWithEvents();
    const payload = { filters: [{ key: 'host', operator: '=~', value: 'a.*' }] };
    expect(await rows({ target: '@events', payload })).toMatchObject([{ title: 'a' }]);
  });

  it("by Graphite's tags, in which a variable's values may have spaces", async () => {
    const { graphite } = await startWithEvents();
    for (const [tags, titles, set] of [
      ['{a.example.org,web-1 (a)}', 'a web disk'],
      ['deploy {a.example.org,web-1 (a)} c', 'a web'],
      ['web-1 (a) repair', 'disk'],
      ['c  power cut', 'cluster'],
      ['power', ''],
      ['web-1 repair', ''],
      ['power cut repair', 'cluster disk', 'union'],
    ]) {
      expect((await graphite({ tags, set })).map(({ what }) => what).join(' '), tags).toBe(titles);
    }
  });
});

it("the tags of a variable's All find alerts too", async () => {
  const { round, graphite } = await start({ alerts: [HOT] });
  round({ 'a.example.org': 9, 'web-1 (a)': 9, other: 9 });
  const found = await graphite({ tags: 'firing {a.example.org,web-1 (a)}' });
  expect(found.map(({ tags }) => tags[3])).toEqual(['a.example.org', 'web-1 (a)']);
});

describe('a line with the field event', () => {
  it('becomes an event at its level each time, and is answered as a skipped message', async () => {
    const { http, rows } = await start();
    for (const n of [1, 2, 2]) {
      const line = `deploy,cluster=c,host=n1,app=shop event="v${n}",value=${n} ${T0 + n}`;
      await http
        .post('/api/write')
        .send(line)
        .expect(200, { stored: 1, skipped: { message: 1 } });
    }
    const tags = ['deploy', 'app=shop', 'c', 'n1'];
    expect(await rows('@events tag=app=shop')).toMatchObject([
      { time: ms(1), timeEnd: ms(1), title: 'deploy', text: 'v1', path: 'c.n1', tags },
      { time: ms(2), text: 'v2' },
    ]);
  });

  it.each([
    [String.raw`m event="a \"b\"\nC:\\d\e" ${T0 + 5}`, 'a "b"\nC:\\d\\e', 5],
    ['m event="two\r\nlines"\r\n', 'two\r\nlines', 0],
    [`m event={"id": 3} ${T0 + 5}000 \r\n`, '{"id": 3}', 5],
    ['m event=3 nodes down in rack 7', '3 nodes down in rack 7', 0],
    ['m event="never closed', '"never closed', 0],
    [`m event="${'ü'.repeat(60)}" ${T0 + 5}`, `${'ü'.repeat(49)}… (cut at limits.line)`, 5],
  ])('%j has the text %j', async (line, text, offsetSec) => {
    const { send, timeline } = await start({ limits: { line: 99 } });
    expect(send(line)).toMatchObject({ badLines: 0, skipped: { message: 1 } });
    expect([...timeline.events.entries()]).toMatchObject([
      [expect.any(String), { text, startMs: ms(offsetSec) }],
    ]);
  });

  it('is none if the field is a number, a log or a control', async () => {
    const { send, timeline, paths } = await start();
    send('m event=3\nm log="a"\nm control=b c');
    expect([paths(), timeline.events.size]).toEqual([['m_event'], 0]);
  });
});

it('an answer is cut to the newest events, and says so', async () => {
  const { add, rows } = await start({ limits: { annotations: 2 } });
  for (const n of [4, 3, 2, 1]) await add({ title: n, time: ms(n) });
  const titles = (await rows()).map(({ title }) => title);
  expect(titles).toEqual(['2 earlier events are not shown', '3', '4']);
});

it.each(['the WAL', 'a snapshot'])(
  'events survive a kill in %s, within limits.events',
  async (place) => {
    async function open(disk, events) {
      const stored = await openStored(disk, { limits: { events } });
      finish(stored.timeline.open(stored.data));
      const texts = () => [...stored.timeline.events.entries()].map(([, { text }]) => text);
      return { ...stored, texts };
    }
    const disk = new FakeDisk();
    const first = await open(disk, 3000);
    await first.write(range(9, (n) => `m event="e${n}" ${T0}`).join('\n'));
    expect([first.texts(), first.timeline.events.evictedCount]).toEqual([
      ['e5', 'e6', 'e7', 'e8'],
      5,
    ]);
    first.batch.deleteEvent([...first.timeline.events.entries()][1][0]);
    await first.data.commit();
    if (place === 'a snapshot') await first.snapshot();

    expect((await open(disk.afterKill(), 1e6)).texts()).toEqual(['e5', 'e7', 'e8']);
    expect((await open(disk.afterKill(), 1500)).texts()).toEqual(['e7', 'e8']);
  },
);

it('a series named @events can still be read by its printed path', async () => {
  const { put, search, query } = await start();
  put('@events', 4, T0);
  const [path] = await search('*');
  expect((await query(T0, T0, 1, path)).body).toMatchObject([{ datapoints: [[4, ms(0)]] }]);
});

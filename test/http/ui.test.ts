import { describe, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { bearer, createKeys } from '../support/keys.js';

const BROWSER = 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8';
const pathsOf = ({ entries }) => entries.map(({ path }) => path);

async function startLab(config?) {
  const app = await startApp(config);
  app.send(
    [
      'load,cluster=lab,host=n10 value=1',
      'load,cluster=lab,host=n2,unit=% value=1',
      'load,cluster=lab,host=n2,type=core,type-id=0 value=1',
      'flops,cluster=lab,host=n2,type=core,type-id=0 value=1',
      'load,cluster=lab,host=Küche.org value=1',
    ].join('\n'),
  );
  const get = async (route, query) => (await app.http.get(route).query(query).expect(200)).body;
  return { ...app, get };
}

describe('GET /', () => {
  it('sends a browser to the page, even without its token', async () => {
    const { http } = await startApp(createKeys().config);
    const { status, headers } = await http.get('/?target=a').set('Accept', BROWSER);
    expect([status, headers.location, headers.vary]).toEqual([302, './ui/?target=a', 'Accept']);
  });

  it.each(['application/json, text/plain, */*', '*/*', 'text/html;q=0.5, */*', undefined])(
    'stays the guarded test of a datasource for Accept: %s',
    async (accept) => {
      const keys = createKeys();
      const { http } = await startApp(keys.config);
      const headers = accept ? { Accept: accept } : {};
      await http.get('/').set(headers).expect(401);
      await http
        .get('/')
        .set({ ...headers, ...bearer(await keys.token(['read'])) })
        .expect(200);
    },
  );
});

it("the page has a policy, its own files and uPlot's licence, and no other file", async () => {
  const { http } = await startApp();
  await http.get('/ui').expect(302).expect('Location', './ui/');
  await http.get('/ui/').expect('Content-Security-Policy', /default-src 'self'/);
  await http
    .get('/ui/main.js')
    .expect(200)
    .expect('Content-Type', /javascript/);
  await http.get('/ui/uplot-license.txt').expect(200, /MIT License/);
  for (const file of ['..%2Fcli.js', 'cli.js', 'main.ts', 'constructor', 'a%00.js']) {
    await http.get(`/ui/${file}`).expect(404);
  }
});

describe('GET /api/tree', () => {
  it("lists a level's series, the roll-ups that these do not hide, and its levels", async () => {
    const { get } = await startLab();
    const only = (kind, name, more) => {
      return { total: 1, entries: [{ kind, name, path: `lab.n2.${name}`, ...more }] };
    };
    expect(await get('/api/tree', { path: 'lab.n2' })).toEqual({
      series: only('series', 'load', { unit: '%' }),
      rollUps: only('roll-up', 'flops', { count: 1 }),
      levels: only('level', 'core0', { count: 0 }),
    });
    expect(pathsOf((await get('/api/tree', {})).levels)).toEqual(['lab']);
    expect((await get('/api/tree', { path: 'gone' })).levels).toEqual({ total: 0, entries: [] });
  });

  it('cuts lists in natural order, at the limit that is asked for or configured', async () => {
    const { get } = await startLab({ limits: { 'listed-series': 2 } });
    const { levels } = await get('/api/tree', { path: 'lab', limit: 50 });
    expect([levels.total, pathsOf(levels)]).toEqual([3, ['lab.Küche\\.org', 'lab.n2']]);
    expect((await get('/api/tree', { path: 'lab', limit: 1 })).levels.entries).toHaveLength(1);
  });

  it.each(['a.b', ' a ', '*', 'constructor'])(
    'reads back the path of the level %j',
    async (name) => {
      const { get, send } = await startLab();
      send(`m,cluster=odd,host=${name.replaceAll(' ', '\\ ')} value=1`);
      const [path] = pathsOf((await get('/api/tree', { path: 'odd' })).levels);
      expect(pathsOf((await get('/api/tree', { path })).series)).toEqual([`${path}.m`]);
    },
  );

  it.each(['0', '-1', '1.5', 'all'])('refuses the limit %s', async (limit) => {
    const { http } = await startApp();
    await http
      .get('/api/tree')
      .query({ limit })
      .expect(400, /whole number above 0/);
  });
});

describe('GET /api/find', () => {
  it.each([
    ['flops', ['lab.flops', 'lab.n2.flops', 'lab.n2.core0.flops']],
    ['LOAD n2', ['lab.n2.load', 'lab.n2.core0.load']],
    ['n2.lo', ['lab.n2.load']],
    ['küche.org', ['lab.Küche\\.org.load']],
    ['lab.Küche\\.org.load', ['lab.Küche\\.org.load']],
    ['lab.n*.load', ['lab.n2.load', 'lab.n10.load']],
    ['lab.{n', []],
    [' ', []],
  ])('for %j gives %j', async (text, paths) => {
    const { get } = await startLab();
    expect(pathsOf(await get('/api/find', { text }))).toEqual(paths);
  });

  it.each(['flops', 'lab.*.load'])('says whether %s has more than it gives', async (text) => {
    const { get } = await startLab();
    for (const [limit, hasMore] of [
      [2, true],
      [3, false],
    ]) {
      const found = await get('/api/find', { text, limit });
      expect([found.entries.length, found.hasMore]).toEqual([limit, hasMore]);
    }
  });
});

describe('POST /api/paths', () => {
  async function read(...targets) {
    const { http } = await startApp();
    return (await http.post('/api/paths').send({ targets }).expect(200)).body;
  }

  it.each([
    ['a.{b,c}.d', ['a.{b,c}.d']],
    ['a.(b|c).d', ['a.(b|c).d']],
    ['n(1|2).d', ['n(1|2).d']],
    ['sumSeries(a.{b,c}.d , a.(e|f).g)', ['a.{b,c}.d', 'a.(e|f).g']],
    ['alias(scale(a.<img src=x>.b, -1.5e3), "c.d, (e)")', ['a.<img src=x>.b']],
    ['summarize(a.\\(b\\,.c, "1h", \'max\', true)', ['a.\\(b\\,.c']],
    ['grep(a.*, "b|c")', ['a.*']],
    ['constantLine(5)', []],
    ['a.b | scale(factor=2)', ['a.b']],
    [' ', []],
  ])('the target %s reads %j', async (target, paths) => {
    expect((await read(target)).map(({ path }) => path)).toEqual(paths);
  });

  it.each([
    ['a.b\\.c.d\\\\.e', ['a', 'a.b\\.c', 'a.b\\.c.d\\\\']],
    ['a.*.c.d', ['a']],
    ['a', []],
  ])('the levels above %s are %j', async (path, levels) => {
    expect(await read(path)).toEqual([{ path, levels }]);
  });

  it('lists a path once, and leaves out a target with a mistake', async () => {
    expect(await read('scale(x.y)', 'a.b', 'absolute(a.b)')).toEqual([
      { path: 'a.b', levels: ['a'] },
    ]);
  });

  it('refuses a target that is no text, or too long', async () => {
    const { http } = await startApp({ limits: { target: 100 } });
    const send = (...targets) => http.post('/api/paths').send({ targets });
    await send('a', {}).expect(400, /targets\[1\]: expected a string/);
    await send('a'.repeat(101)).expect(400, /limits\.target/);
  });
});

it('GET /api/status has the memory that the limit is held against', async () => {
  const { get, store, clock } = await startLab({ limits: { memory: 1_000_000 } });
  expect(await get('/api/status', {})).toMatchObject({
    nowMs: clock.nowMs,
    series: 5,
    rules: 0,
    usedBytes: store.memory.usedBytes,
    limitBytes: 1_000_000,
  });
});

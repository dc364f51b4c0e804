// The requests that are hardest on the server, each against small limits.
import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { RingtreeError } from '../../src/base/errors.js';
import { Volatile } from '../../src/persistence/durability.js';
import { queryBody, startApp } from '../support/app.js';
import { range, T0 } from '../support/store.js';
import { fakeTime, pass, until } from '../support/time.js';

const MB = 1e6;
const GZIP = { 'content-encoding': 'gzip' };

async function start(limits = {}) {
  fakeTime();
  const app = await startApp({ schemes: [{ pattern: 'm', retentions: '1s:12d' }], limits });
  for (const back of [999_000, 3, 2, 1, 0]) app.put('m', 1, T0 - back);
  const held = (...lanes) => app.telemetry.total('request_memory_bytes', ...lanes);
  const queued = () => app.telemetry.total('requests_queued');
  const refused = (key) => app.store.counters.refused.get(key);

  /** A request on a connection of its own. Its answer is left unread. */
  const open = (method, path, headers = {}) => {
    const options = { method, agent: false, headers: { ...headers, connection: 'keep-alive' } };
    const sent = request(app.url + path, options).on('error', () => undefined);
    onTestFinished(() => void sent.destroy());
    return { sent, answer: new Promise((resolve) => sent.on('response', resolve)) };
  };
  const stallUpload = (path, bytes) => {
    const upload = open('POST', path, { 'content-length': bytes });
    upload.sent.write(Buffer.alloc(Math.min(bytes / 2, 1000), ' '));
    return upload;
  };
  const render = (...targets) => {
    const range = `from=${T0 - 999_000}&until=${T0}&maxDataPoints=1000000`;
    const reading = open('GET', `/graphite/render?${range}&target=${targets.join('&target=')}`);
    reading.sent.end();
    return reading;
  };
  const askSmall = async () => {
    expect((await app.post('/write', 'small value=1')).status).toBe(204);
    await app.query(T0 - 60, T0, 10, 'm').expect(200);
  };
  return { ...app, held, queued, refused, stallUpload, render, askSmall };
}

/** Moves the clock on in ticks until the promise has settled. */
async function whileTimePasses(promise, stepSec = 0.1) {
  let isSettled = false;
  const settled = Promise.resolve(promise).finally(() => (isSettled = true));
  await until(() => isSettled || pass(stepSec));
  return settled;
}

async function expectRefusal(response, status, key) {
  expect([response.statusCode, response.headers['retry-after']]).toEqual([status, '1']);
  expect((await json(response)).message).toContain(`limits.${key} is`);
}

describe('JSON bodies', () => {
  it.each([
    ['json-values', 413, gzipSync(`{"targets":[${'{},'.repeat(10_000_000)}{}]}`), GZIP],
    ['json-values', 413, `{"nodes":[${'0,'.repeat(100_000)}0]}`],
    ['nesting', 400, '['.repeat(33) + ']'.repeat(33)],
    ['target', 400, JSON.stringify({ other: 'x'.repeat(4 * 2 ** 20) })],
    [
      'json-values',
      413,
      JSON.stringify(queryBody(T0, T0, 1, { target: 'm', payload: `[${'0,'.repeat(2e5)}0]` })),
    ],
  ])('are refused by limits.%s before they are parsed', async (key, status, body, headers?) => {
    const { post, refused } = await start();
    const response = await post('/query', body, headers);
    expect((await response.json()).message).toContain(`limits.${key} is`);
    expect([response.status, refused(key)]).toEqual([status, 1]);
  });

  it('have a limit on what is sent back with each annotation', async () => {
    const { http } = await start();
    const annotation = { names: range(3, () => 'x'.repeat(MB / 2)) };
    const body = { ...queryBody(T0, T0, 1), annotation };
    await http
      .post('/annotations')
      .send(body)
      .expect(400, /limits.target/);
  });

  it("as large as a big job's are answered, even by a budget that is smaller", async () => {
    const { http } = await start({ requests: MB });
    const queries = range(2000, (n) => ({ metric: 'm', host: `h${n}`, 'type-ids': range(72) }));
    const { body } = await http.post('/api/query').send({ cluster: 'c', from: 0, to: 1, queries });
    expect(body.results).toHaveLength(2000);
  });

  it.each([0, 100_000])(
    'have the same encodings packed as plain, with %i spaces',
    async (count) => {
      const { post, put } = await start();
      put('größe', 1, T0);
      const text = `{"target": "größe"}${' '.repeat(count)}`;
      const utf16 = Buffer.from(`\uFEFF${text}`, 'utf16le');
      for (const [pack, headers] of [[(bytes) => bytes], [gzipSync, GZIP]]) {
        for (const bytes of [Buffer.from(`\uFEFF${text}`), utf16, Buffer.from(utf16).swap16()]) {
          expect(await (await post('/search', pack(bytes), headers)).json()).toEqual(['größe']);
        }
        const latin1 = await post('/search', pack(Buffer.from(text, 'latin1')), headers);
        expect([latin1.status, await latin1.text()]).toEqual([400, expect.stringMatching(/UTF-8/)]);
        const broken = await post('/search', pack(Buffer.from(`${text}}`)), headers);
        expect([broken.status, await broken.text()]).toEqual([
          400,
          expect.stringMatching(/not JSON/),
        ]);
      }
    },
  );
});

describe('uploads', () => {
  it.each(['/write', '/query', '/graphite/render', '/api/free'])(
    'to %s that stall are timed out, and their memory is freed',
    async (path) => {
      const { stallUpload, held, refused } = await start({ 'upload-timeout': 5 });
      const { answer } = stallUpload(path, 10 * MB);
      await until(() => held() > 10 * MB);
      pass(4);
      expect(refused('upload-timeout')).toBe(0);
      await expectRefusal(await whileTimePasses(answer), 408, 'upload-timeout');
      expect([held(), refused('upload-timeout')]).toEqual([0, 1]);
    },
  );

  it('twenty large ones that stall hold little, and give way to other writers', async () => {
    const { stallUpload, held, queued, askSmall, post } = await start({ requests: 8 * MB });
    const uploads = range(20, () => stallUpload('/write', 10 * MB));
    await until(() => queued() === 19);
    expect(held()).toBeLessThan(21 * MB);
    await askSmall();
    const whole = post('/write', 'large value=1\n'.padStart(5 * MB, `#${'x'.repeat(998)}\n`));
    await until(() => queued() === 20);
    pass(1);
    expect((await whole).status).toBe(204);
    await expectRefusal(await Promise.race(uploads.map(({ answer }) => answer)), 503, 'requests');
  });

  it('many small ones that stall do not starve a collector or a small query', async () => {
    const { stallUpload, held, queued, post, query } = await start({ requests: 2 * MB });
    range(100, () => stallUpload('/write', 20_000));
    // Each upload waits for memory, or holds room for the request and for two copies of its body.
    await until(() => queued() + Math.floor(held() / (8192 + 2 * 20_000)) >= 100);
    expect(queued()).toBeGreaterThan(85);
    expect(held()).toBeLessThan(MB / 2);
    const before = queued();
    const asked = Promise.all([
      post('/write', 'small value=1\n'.repeat(1200)),
      query(T0, T0, 1, 'm'),
    ]);
    await until(() => queued() > before);
    pass(0.3);
    expect((await asked).map(({ status }) => status)).toEqual([204, 200]);
  });

  it('that are held back are all stored in the end, packed or not', async () => {
    const { post, store, held } = await start({ requests: 8 * MB });
    const bodies = range(6, (n) => `#${'x'.repeat(9999)}\n`.repeat(500) + `m${n} value=1`);
    const answers = await Promise.all(
      bodies.map((body, n) => post('/write', n % 2 ? gzipSync(body) : body)),
    );
    expect([answers.map(({ status }) => status), store.seriesCount]).toEqual([
      range(6, () => 204),
      7,
    ]);
    await until(() => held() === 0);
  });
});

describe('queries', () => {
  const REGEX_FILTER = { key: 'host', operator: '=~', value: 'x{1000}' };
  const WIDE = range(3, (n) => `scale(m,${n})`);

  it('whose client stops reading are cut off, and their memory is freed', async () => {
    const { render, held, refused } = await start({ 'reader-timeout': 5, 'query-timeout': '1h' });
    const response = await render(...WIDE).answer;
    expect(held('queries')).toBeGreaterThan(3 * 8 * 999_000);
    await until(() => refused('reader-timeout') === 1 || pass(1));
    expect(held()).toBe(0);
    await expect(once(response.resume(), 'end')).rejects.toThrow('aborted');
  });

  it('that are not read starve no small request, and give way to a large one', async () => {
    const { render, queued, refused, askSmall } = await start({ requests: 8 * MB });
    await render(...WIDE).answer;
    const next = render('m');
    await until(() => queued() === 1);
    await askSmall();
    expect((await whileTimePasses(next.answer)).statusCode).toBe(200);
    expect(refused('requests')).toBe(1);
  });

  it('fifty at once wait in a bounded queue, which a client can leave', async () => {
    const app = await start({ requests: 8 * MB, 'queued-requests': 10 });
    const requests = range(50, () => app.render("movingAverage(m,'10min')"));
    await until(() => app.refused('queued-requests') === 39);
    expect(app.queued()).toBe(10);
    await expectRefusal(await requests.at(-1).answer, 429, 'queued-requests');
    await app.askSmall();
    await app.http.get('/healthz').expect(200);
    for (const { sent } of requests) sent.destroy();
    await until(() => app.held() + app.queued() === 0);
  });

  it.each([
    ['functions', { target: `group(${range(20, () => "grep(m,'x{1000}')")})` }],
    ['filters', { target: 'm', payload: { filters: range(20, () => REGEX_FILTER) } }],
    ['patterns', { target: 'm*'.repeat(20_000) }],
  ])('wait for the memory that their %s need', async (_, target) => {
    const { render, queued, query } = await start({ requests: 8 * MB });
    const { sent, answer } = render(...WIDE);
    await answer;
    const asked = query(T0, T0, 1, target).then(({ status }) => status);
    await until(() => queued() === 1);
    sent.destroy();
    expect(await asked).toBe(200);
  });

  it('that take too long are ended', async () => {
    const app = await startApp({
      schemes: [{ pattern: 'm', retentions: '1s:12d' }],
      limits: { 'query-timeout': 1 },
    });
    for (const back of [999_000, 3, 2, 1, 0]) app.put('m', 1, T0 - back);
    const target = `sumSeries(${range(5000, () => 'perSecond(m)')})`;
    await app
      .query(T0 - 999_000, T0, 10, target)
      .expect('Retry-After', '1')
      .expect(503, /limits.query-timeout/);
    expect(app.store.counters.refused.get('query-timeout')).toBe(1);
  });
});

it("without a key, another site's image is refused, and its link to the page works", async () => {
  const { http } = await startApp();
  const get = (path) => http.get(path).set({ 'Sec-Fetch-Site': 'cross-site', Accept: 'text/html' });
  await get('/graphite/render?target=m').expect(403);
  await get('/').expect(302);
  await get('/ui/').expect(200);
});

it('/readyz fails while starting, stopping or unable to write, and /healthz only at the start', async () => {
  const durability = new Volatile();
  const { http, status } = await startApp({}, undefined, durability);
  const ask = async () => [(await http.get('/readyz')).status, (await http.get('/healthz')).status];
  expect(await ask()).toEqual([200, 200]);
  Object.assign(status, { isReady: false });
  expect(await ask()).toEqual([503, 503]);
  Object.assign(status, { isReady: true, isStopping: true });
  expect(await ask()).toEqual([503, 200]);
  status.isStopping = false;
  durability.check = () => {
    throw new RingtreeError('ERR_DISK', 'cannot write to /secret');
  };
  expect(await ask()).toEqual([503, 200]);
  expect((await http.get('/readyz')).text).not.toContain('secret');
});

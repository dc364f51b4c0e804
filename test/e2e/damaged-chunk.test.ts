// Every answer that lacks the samples of a damaged chunk says so, and no other does.
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { expect, it } from 'vitest';
import { eventually, itInBrowser, openTab } from '../support/browser.js';
import { run, serve, tempFolder } from '../support/process.js';
import { range, T0 } from '../support/store.js';
import { minuteValue } from '../support/tiered.js';

const MINUTES = 8000;
const END = T0 + 60 * MINUTES;
const WARNING = /^c\.bad\.m lacks samples between \S+ and \S+, as a chunk on disk is damaged$/;
const WARNINGS = [expect.stringMatching(WARNING)];
const META = { notices: [{ severity: 'warning', text: WARNINGS[0] }] };

/** A folder in which the first chunk of `c.bad.m` is damaged, and `c.good.m` is whole. */
async function damagedFolder() {
  const folder = tempFolder();
  const lines = ['bad', 'good'].flatMap((host) =>
    range(MINUTES, (n) => `m,cluster=c,hostname=${host} value=${minuteValue(n)} ${T0 + 60 * n}\n`),
  );
  const importing = run(['import', '--data-dir', folder, '-']);
  importing.child.stdin.end(lines.join(''));
  expect((await importing.ended).code).toBe(0);
  const file = path.join(folder, 'blocks', fs.readdirSync(path.join(folder, 'blocks'))[0]);
  const bytes = fs.readFileSync(file);
  bytes[200] ^= 0xff;
  fs.writeFileSync(file, bytes);
  return folder;
}

/** `fetch` does not give trailers. */
const trailersOf = (url) =>
  new Promise((resolve) =>
    http.get(url, (answer) => answer.resume().on('end', () => resolve(answer.trailers))),
  );

it('each API names the samples that a damaged chunk has cost', async () => {
  const server = await serve(undefined, '--data-dir', await damagedFolder());
  const metaOf = async (target, from = T0) =>
    (await server.query(from, END, 100, target)).map(({ meta }) => meta);
  expect(await metaOf('c.*.m')).toEqual([META, undefined]);
  expect(await metaOf('c.*.m', END - 3 * 86_400)).toEqual([undefined, undefined]);
  for (const target of ['c.bad.m', 'sumSeries(c.*.m)', 'maximumAbove(c.bad.m, 1e9)']) {
    expect(await metaOf(target), target).toEqual([META]);
    expect(await metaOf({ target, type: 'table' }), target).toEqual([META]);
  }
  expect(await metaOf({ target: 'c.m', payload: { rollup: 'sum' } })).toEqual([META]);
  expect(await metaOf({ target: 'c.good.m', type: 'table' })).toEqual([undefined]);

  const render = (rest) => `/graphite/render?from=${T0}&until=${END}&${rest}`;
  const series = await server.getJson(
    render('target=c.*.m&target=sumSeries(c.*.m)&target=scale(c.good.m,2)'),
  );
  expect(series.map(({ warnings }) => warnings)).toEqual([
    WARNINGS,
    undefined,
    WARNINGS,
    undefined,
  ]);
  const headerOf = async (rest) =>
    (await server.get(render(`maxDataPoints=50&${rest}`))).headers.get('ringtree-incomplete');
  for (const format of ['json', 'csv', 'raw']) {
    expect(await headerOf(`format=${format}&target=c.bad.m`)).toBe('true');
    expect(await headerOf(`format=${format}&target=maximumAbove(c.bad.m,1e9)`)).toBe('true');
    expect(await headerOf(`format=${format}&target=c.good.m`)).toBeNull();
  }
  expect(await trailersOf(server.url + render('format=csv&target=c.*.m'))).toEqual({
    'ringtree-incomplete': 'true',
  });

  const queries = ['bad', 'good'].map((host) => ({ metric: 'm', host }));
  const body = { cluster: 'c', from: T0, to: END, queries };
  const [[bad], [good]] = (await server.postJson('/api/query', body)).results;
  expect([bad.warnings, bad.error, good.warnings]).toEqual([WARNINGS, undefined, undefined]);
  expect(bad.data.slice(1024 - MINUTES)).toEqual(good.data.slice(1024));
  const selection = { selectors: [['c', 'bad']], metrics: ['m'] };
  for (const route of ['stats', 'timeseries']) {
    const [{ m }] = await server.postJson(`/api/${T0}/${END}/${route}`, selection);
    expect(m.warnings).toEqual(WARNINGS);
  }
  expect(await (await server.get('/metrics')).text()).toContain('damaged_total{part="chunk"} 1\n');
});

it('export prints the rest, names the loss, and ends with status 1', async () => {
  const folder = await damagedFolder();
  const bad = await run(['export', 'c.bad', '--data-dir', folder]).ended;
  expect(bad.code).toBe(1);
  expect(bad.stderr.trim().split('\n').at(-1).replace('ringtree: ', '')).toMatch(WARNING);
  expect(bad.stdout.split('\n').length).toBeGreaterThan(MINUTES - 1024);
  const good = await run(['export', 'c.good', '--data-dir', folder]).ended;
  expect([good.code, good.stderr]).toEqual([0, '']);
});

itInBrowser('the page says that its graph is incomplete', async () => {
  const server = await serve(undefined, '--data-dir', await damagedFolder());
  const page = await openTab(server.url);
  await page.goto(`${server.url}/ui/?target=c.*.m&from=${T0 * 1000}&to=${END * 1000}`);
  await eventually(() => page.locator('#warnings').textContent()).toContain(
    'c.bad.m lacks samples',
  );
});

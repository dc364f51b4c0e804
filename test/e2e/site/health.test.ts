import { totalmem } from 'node:os';
import { expect } from 'vitest';
import { eventually as inPage, itInBrowser, openTab } from '../../support/browser.js';
import { DASHBOARDS, walkDashboard } from '../../support/dashboards.js';
import { kill } from '../../support/nats.js';
import { serve, tempFolder } from '../../support/process.js';
import { itWithProgram } from '../../support/programs.js';
import { eventually, natsCluster, siteOn } from '../../support/site.js';
import { range } from '../../support/store.js';

const itWithNats = itWithProgram.bind(undefined, 'nats-server');
const lastHour = () => [Date.now() / 1000 - 3600, Date.now() / 1000 + 1];

/** The last value of each line of each panel. It throws while a target has none. */
async function lastValues(file, client) {
  const { panels } = await walkDashboard(DASHBOARDS[file], client, lastHour());
  const entries = panels.map(({ title, frames, targets }) => {
    expect(new Set(frames.map(({ refId }) => refId)).size, title).toBe(targets.length);
    const values = frames.map(({ fields }) => fields[1].values.findLast(Number.isFinite));
    expect(values, title).not.toContain(undefined);
    return [title, values];
  });
  return Object.fromEntries(entries);
}

itWithNats('the dashboards show a site whose first member was a single server', async () => {
  const config = { 'collect-host': true, limits: { memory: 1e9 } };
  const dataDir = tempFolder();
  // As the first release stored it: without an aggregation.
  const single = await serve({}, '--data-dir', dataDir);
  const earlierSec = Math.floor(Date.now() / 60_000) * 60 - 600;
  await single.post('/write', `ringtree.memory_limit value=7 ${earlierSec}`);
  await single.post('/write', `ringtree.own_note value=1`);
  await kill(single);

  const site = siteOn(await natsCluster('nats-server'), { replicas: 2 }, config);
  const a = await site.add('a', {}, dataDir);
  const b = await site.add('b');
  await site.settled();
  for (const folder of ['', 'graphite/']) {
    await eventually(async () => {
      expect(await lastValues(`${folder}ringtree.json`, b)).toMatchObject({ 'Its limit': [2e9] });
      expect(await lastValues(`${folder}site.json`, a)).toMatchObject({
        Members: [2, 0],
        Moves: [0, 0],
        Partitions: [256, 256],
      });
    });
  }
  const [{ datapoints }] = await b.query(earlierSec, earlierSec + 9, 1, 'ringtree.a.memory_limit');
  expect(datapoints[0][0]).toBe(7);
  expect(await b.search('ringtree.own*')).toEqual(['ringtree.own_note']);

  await b.kill();
  await eventually(async () => {
    expect(await lastValues('site.json', a)).toMatchObject({ Members: [1, 1] });
  });
});

itWithNats('instances on one machine do not add up their readings of it', async () => {
  const schemes = [{ pattern: 'local', retentions: '1h:1d', modifier: 'sum' }];
  const site = siteOn(await natsCluster('nats-server'), {}, { 'collect-host': true, schemes });
  const [a] = await site.start('a', 'b');
  await eventually(async () => (await a.search('ringtree.*.series')).length === 2);
  const nowSec = Date.now() / 1000;
  const [{ datapoints }] = await a.query(nowSec - 7200, nowSec, 10, 'local.mem_total');
  expect(datapoints.findLast(([value]) => value !== null)[0] / totalmem()).toBeCloseTo(1, 5);
});

itInBrowser("the page shows a site's members, their lag and their moves", async () => {
  const site = siteOn(await natsCluster('nats-server'));
  const [a, b] = await site.start('a', 'b');
  await a.write(range(40, (n) => `power,cluster=lab,host=n${n} value=1`));
  const { instances } = await site.settled();
  const page = await openTab(a.url, { refusals: [503] });
  await page.goto(`${a.url}/ui/`);
  const card = page.getByRole('region', { name: 'Site ringtree' });
  const rows = () =>
    card
      .locator('tbody tr')
      .evaluateAll((all) => all.map(({ cells }) => [...cells].map((cell) => cell.textContent)));
  await inPage(rows).toEqual(
    instances.map(({ name, series }) => [
      expect.stringMatching(`^${name} up(, leader)?$`),
      '128',
      String(series),
      '0',
    ]),
  );
  expect(await card.textContent()).toContain('Settled, with 1 replica. Answered by a.');

  // A member that is down cannot hand its share over, so the move stays in view.
  await b.kill();
  await a.postJson('/api/site/remove', { name: 'b' });
  await inPage(rows).toEqual([
    ['a up, leader, 128 to get', '128', expect.any(String), '0'],
    ['b down, leaving, 128 to hand over', '128', '–', '–'],
  ]);
  expect(await card.getByRole('alert').textContent()).toBe('Partitions out of reach: 128');
  expect(await card.textContent()).toContain('Moving partitions');
});

itInBrowser("a single server's page neither shows a site nor asks for one", async () => {
  const server = await serve({});
  const page = await openTab(server.url);
  const asked = [];
  page.on('request', (request) => asked.push(new URL(request.url()).pathname));
  await page.goto(`${server.url}/ui/`);
  await page.getByText('There are no rules').waitFor();
  expect(asked).not.toContain('/api/site');
  expect(await page.locator('#site').isHidden()).toBe(true);
});

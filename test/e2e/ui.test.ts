import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { expect, onTestFinished } from 'vitest';
import { startAlerting } from '../support/alerts.js';
import { eventually, itInBrowser, openTab } from '../support/browser.js';
import { startLine } from '../support/jobs.js';
import { createKeys } from '../support/keys.js';
import { serve } from '../support/process.js';
import { range } from '../support/store.js';
import { pass } from '../support/time.js';

const HOT = {
  id: 'hot',
  path: 'lab.*.power',
  every: 1,
  period: 'now-1h:now',
  func: 'last',
  type: 'isAbove',
  params: [100],
  level: 'danger',
};
const SUMMED = { metrics: { power: { frequency: 10, aggregation: 'sum', unit: 'W' } } };

async function write(client, ...lines) {
  const response = await client.post('/api/write', lines.flat().join('\n'));
  expect(response.status, await response.text()).toBe(200);
}

/** A host's values, 10 s apart, which end two minutes ago. */
function powerOf(host, ...values) {
  const endSec = Math.floor(Date.now() / 10_000) * 10 - 120;
  return values.map((value, index) => {
    const timeSec = endSec - 10 * (values.length - 1 - index);
    return `power,cluster=lab,host=${host} value=${value} ${timeSec}`;
  });
}

/** The page on a cluster of two hosts. */
async function openLab(query = '', { config = SUMMED, ...options } = {}) {
  const server = await serve(config);
  await write(
    server,
    ...[
      [1, 2, 3],
      [10, 20, 30],
    ].map((values, n) => powerOf(`n${n + 1}`, ...values)),
  );
  const page = await openTab(server.url, options);
  await page.goto(`${server.url}/ui/${query}`);
  return { server, page };
}

const row = (page, path) => page.getByRole('tree').getByTitle(path, { exact: true });
const labels = (page) => page.getByRole('treeitem').locator('.label').allTextContents();
const button = (page, name) => page.getByRole('button', { name, exact: true });
const target = (page) => page.getByRole('textbox', { name: 'Target' });
const parameters = (page) => Object.fromEntries(new URL(page.url()).searchParams);
const focused = (page) => page.evaluate(() => document.activeElement.title);

/** For each line: its name, unit, minimum, maximum and value. */
const legend = (page) =>
  page
    .locator('#legend tbody tr')
    .evaluateAll((rows) => rows.map(({ cells }) => [...cells].map((cell) => cell.textContent)));
const drawn = async (page) => (await legend(page)).map(([name]) => name);

/** Whether the chart has a pixel of one of the style sheet's colours. */
const isPainted = (page, property) =>
  page.evaluate((property) => {
    const canvas = document.querySelector('#chart canvas');
    if (!canvas) return false;
    const hex = getComputedStyle(canvas).getPropertyValue(property);
    const color = hex.match(/\w\w/g).map((digits) => parseInt(digits, 16));
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    const isNear = (at) => color.every((value, part) => Math.abs(data[at + part] - value) < 4);
    return data.some((alpha, at) => at % 4 === 3 && alpha > 160 && isNear(at - 3));
  }, property);

itInBrowser('a browser at / can browse the tree, and draw series and roll-ups', async () => {
  const { server, page } = await openLab();
  await page.goto(server.url);
  expect(page.url()).toBe(`${server.url}/ui/`);
  await page.getByText('Pick a series in the tree').waitFor();
  await eventually(() => labels(page)).toEqual(['lab', 'Roll-ups', 'n1', 'n2']);
  const { usedBytes, limitBytes } = await server.getJson('/api/status');
  const share = await page.getByRole('meter').evaluate((meter) => meter.value);
  expect(share * limitBytes).toBeCloseTo(usedBytes, 0);
  expect(await page.getByRole('banner').innerText()).toMatch(/2 series.*[\d.]+ KiB of [\d.]+ .iB/s);

  await row(page, 'lab.n1').click();
  await row(page, 'lab.n1.power').click();
  await eventually(() => legend(page)).toEqual([['lab.n1.power', 'W', '1', '3', '3']]);
  await eventually(() => isPainted(page, '--line-0')).toBe(true);
  expect(await target(page).inputValue()).toBe('lab.n1.power');

  await page.getByRole('treeitem', { name: 'Roll-ups' }).click();
  await row(page, 'lab.power').locator('.mark').click();
  await eventually(async () => (await legend(page))[1]).toEqual([
    'lab.power',
    'W',
    '11',
    '33',
    '33',
  ]);
  await eventually(() => isPainted(page, '--line-1')).toBe(true);
  await button(page, 'Remove').first().click();
  await eventually(() => drawn(page)).toEqual(['lab.power']);
});

itInBrowser('without a configuration, a switch has its state, and a meter its digits', async () => {
  const server = await serve();
  const nowSec = Math.floor(Date.now() / 1000);
  await write(
    server,
    `home.switch value=1 ${nowSec - 3 * 86_400}`,
    range(9, (n) => `home.meter value=54321.00${n + 1} ${nowSec - 200 + 10 * n}`),
  );
  const page = await openTab(server.url);
  for (const [text, ...expected] of [
    ['keepLastValue(home.switch)', '1', '1', '1'],
    ['home.meter', '54,321.001', '54,321.009', '54,321.009'],
    ['scale(perSecond(home.meter),3600000)', '360', '360', '360'],
  ]) {
    await page.goto(`${server.url}/ui/?target=${encodeURIComponent(text)}`);
    await eventually(async () => (await legend(page))[0]?.slice(2)).toEqual(expected);
  }
});

itInBrowser('a series and a roll-up are drawn from the disk tier and from memory', async () => {
  const server = await serve({ ...SUMMED, 'retention-in-memory': '5m', 'retention-on-disk': '1d' });
  // The lowest value has left memory, and the highest has not.
  const rising = range(200, (n) => n + 1);
  await write(server, powerOf('n1', ...rising), powerOf('n2', ...rising));
  const page = await openTab(server.url);
  await page.goto(`${server.url}/ui/?target=lab.n1.power&target=lab.power&from=now-1h`);
  await eventually(() => legend(page)).toEqual([
    ['lab.n1.power', 'W', '1', '200', '200'],
    ['lab.power', 'W', '2', '400', '400'],
  ]);
});

itInBrowser("without a configuration, this machine's load is one click away", async () => {
  const server = await serve();
  const [path] = /local\.\S+cpu_load/.exec(server.output.stdout);
  const page = await openTab(server.url);
  await page.goto(/Browse: +(\S+)/.exec(server.output.stdout)[1]);
  await row(page, path).click();
  await eventually(() => drawn(page)).toEqual([path]);
  await eventually(() => isPainted(page, '--line-0')).toBe(true);
});

itInBrowser('an alert is listed and drawn, and a host named <img src=x> stays text', async () => {
  const alerts = [{ ...HOT, id: '<img src=y>' }];
  const { server, page } = await openLab('', { config: { ...SUMMED, alerts } });
  const path = 'lab.<img src=x>.power';
  await write(server, powerOf('<img\\ src\\=x>', 50, 150));
  await page.getByRole('list', { name: 'Firing alerts' }).getByText(path).click();

  await eventually(() => drawn(page)).toEqual([path]);
  await eventually(() => page.locator('#regions').innerText()).toContain(
    `<img src=y> (danger) on ${path}, since`,
  );
  await eventually(() => isPainted(page, '--danger')).toBe(true);
  await eventually(() => labels(page)).toContain('<img src=x>');
  await page.getByRole('searchbox').fill('<img');
  await eventually(() => labels(page)).toEqual([path]);
  expect(await page.locator('img:not([src="icon.svg"])').count()).toBe(0);

  await target(page).fill('lab.n1.power');
  await target(page).press('Enter');
  await eventually(() => drawn(page)).toEqual(['lab.n1.power']);
  await eventually(() => isPainted(page, '--danger')).toBe(false);
});

itInBrowser('events and jobs show on the graphs that they concern, as text', async () => {
  const { server, page } = await openLab();
  const nowSec = Math.floor(Date.now() / 1000);
  await write(server, [
    `<img\\ src=y>,cluster=lab event="a & <b>" ${nowSec - 20}`,
    'elsewhere,cluster=lab,host=n2 event="x"',
    startLine(7, nowSec - 60, ['n1'], { cluster: 'lab' }),
    startLine(8, nowSec - 60, ['n2'], { cluster: 'lab' }),
  ]);
  await target(page).fill('lab.n1.power');
  await target(page).press('Enter');
  await eventually(() => page.locator('#regions li').allInnerTexts()).toEqual([
    expect.stringContaining('<img src=y> a & <b> on lab, at '),
    expect.stringContaining('Job 7: run (running) of ada on n1, since '),
  ]);
  await eventually(() => isPainted(page, '--event')).toBe(true);
  await eventually(() => isPainted(page, '--job')).toBe(true);
  expect(await page.locator('img:not([src="icon.svg"])').count()).toBe(0);
});

itInBrowser('thousands of hosts come a part at a time, and can be searched', async () => {
  const { server, page } = await openLab();
  await write(
    server,
    range(3000, (n) => `power,cluster=big,host=h${n} value=${n}`),
  );
  await page.reload();
  await row(page, 'big').click();
  await page.getByRole('treeitem', { name: 'Show more 100 of 3,000' }).press('Enter');
  await page.getByRole('treeitem', { name: 'Show more 400 of 3,000' }).waitFor();
  expect(await focused(page)).toBe('big.h100');

  await page.getByRole('searchbox').fill('POW h2999');
  await row(page, 'big.h2999.power').click();
  await eventually(() => drawn(page)).toEqual(['big.h2999.power']);
  await page.getByRole('searchbox').fill('nowhere');
  await page.getByText('No path has all of these words').waitFor();

  await page.goto(`${server.url}/ui/?target=big.*.power&from=now-5m&live=off`);
  await page.getByText('The first 200 of 3,000 series are drawn').waitFor();
  expect(await drawn(page)).toHaveLength(200);
});

itInBrowser(
  "a typed target goes to the server, and a mistake shows the server's words",
  async () => {
    const permissions = ['clipboard-read', 'clipboard-write'];
    const { page } = await openLab('', { config: {}, refusals: [400], permissions });
    const enter = async (text) => {
      await target(page).fill(text);
      await target(page).press('Enter');
    };
    await enter('lab.{n1,n2}.power');
    await eventually(() => drawn(page)).toEqual(['lab.n1.power', 'lab.n2.power']);
    await button(page, 'Copy').click();
    await eventually(() => page.evaluate(() => navigator.clipboard.readText())).toBe(
      'lab.{n1,n2}.power',
    );

    await enter('alias(sumSeries(lab.*.power), "all")');
    await eventually(() => legend(page)).toEqual([['all', '', '11', '33', '33']]);

    await enter('lab.n3.power');
    await page.getByText('No series matches').waitFor();
    await enter('lab.power');
    await page.getByText('"lab.power" would combine 2 series').waitFor();
    await button(page, 'Average them').click();
    await eventually(() => legend(page)).toEqual([['lab.power', '', '5.5', '16.5', '16.5']]);
    expect(await page.getByLabel('Payload').inputValue()).toBe('{"rollup":"avg"}');
    expect(await page.locator('#mistake').textContent()).toBe('');
  },
);

itInBrowser('the URL has the state, through a reload and back and forward', async () => {
  const { page } = await openLab('?target=lab.n2.power&from=nonsense&aggregate=nonsense');
  const shown = async () => (await legend(page))[0]?.slice(2);
  await eventually(shown).toEqual(['10', '30', '30']);
  await eventually(() => row(page, 'lab.n2.power').getAttribute('aria-selected')).toBe('true');

  await page.getByLabel('Range', { exact: true }).selectOption('24h');
  await page.getByLabel('Aggregate').selectOption('max');
  await page.getByLabel('Live').uncheck();
  await page.getByRole('searchbox').fill('n1');
  const state = {
    target: 'lab.n2.power',
    from: 'now-24h',
    aggregate: 'max',
    live: 'off',
    search: 'n1',
  };
  await eventually(() => parameters(page)).toEqual(state);

  const asked = page.waitForRequest((sent) => sent.postData()?.includes('"aggregate":"max"'));
  await page.reload();
  const { from, to } = (await asked).postDataJSON().range;
  expect(to - from).toBe(86_400_000);
  await eventually(() => labels(page)).toEqual(['lab.n1.power']);
  expect(await page.getByLabel('Live').isChecked()).toBe(false);

  await row(page, 'lab.n1.power').click();
  await eventually(() => drawn(page)).toEqual(['lab.n1.power']);
  await page.goBack();
  await eventually(() => drawn(page)).toEqual(['lab.n2.power']);
  expect(await target(page).inputValue()).toBe('lab.n2.power');
  await page.goForward();
  await eventually(() => drawn(page)).toEqual(['lab.n1.power']);
});

itInBrowser('dragging across the chart zooms to that time', async () => {
  const toMs = Math.floor(Date.now() / 1000) * 1000;
  const fromMs = toMs - 1_000_000;
  const { page } = await openLab(`?target=lab.n1.power&from=${fromMs}&to=${toMs}&live=off`);
  await eventually(() => isPainted(page, '--line-0')).toBe(true);
  const { x, y, width } = await page.locator('.u-over').boundingBox();
  await page.mouse.move(x + 0.25 * width, y + 50);
  await page.mouse.down();
  await page.mouse.move(x + 0.5 * width, y + 50, { steps: 4 });
  await page.mouse.up();

  await page.getByText('There are no values in this range').waitFor();
  const shareOf = (key) => (parameters(page)[key] - fromMs) / (toMs - fromMs);
  expect([shareOf('from'), shareOf('to')]).toEqual([expect.closeTo(0.25), expect.closeTo(0.5)]);
});

itInBrowser('a live page shows new values, and one that is not asks for nothing', async () => {
  const { server, page } = await openLab('?target=lab.n1.power');
  await eventually(() => drawn(page)).toEqual(['lab.n1.power']);
  await write(server, 'power,cluster=lab,host=n1 value=77');
  await eventually(async () => (await legend(page))[0].at(-1)).toBe('77');

  await page.clock.install();
  await page.goto(`${page.url()}&live=off`);
  await row(page, 'lab.n1.power').waitFor();
  await eventually(() => drawn(page)).toEqual(['lab.n1.power']);
  await page.evaluate(() => (window.fetch = () => new Promise(() => (window.hasAsked = true))));
  await page.clock.runFor(60_000);
  expect(await page.evaluate(() => window.hasAsked)).toBeUndefined();
});

itInBrowser('the keyboard alone browses, draws, reads values, zooms and searches', async () => {
  const toMs = Math.floor(Date.now() / 1000) * 1000;
  const { page } = await openLab(`?from=${toMs - 900_000}&to=${toMs}`);
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await row(page, 'lab.n2').waitFor();
  await press('/', 'Tab', 'End', 'ArrowRight');
  await row(page, 'lab.n2.power').waitFor();
  await press('ArrowRight', 'Enter', 'ArrowLeft');
  expect(await focused(page)).toBe('lab.n2');
  await press('ArrowLeft', 'Home', 'ArrowDown', 'ArrowRight', 'ArrowDown', 'Space');
  await eventually(() => drawn(page)).toEqual(['lab.n2.power', 'lab.power']);
  expect(await labels(page)).toEqual(['lab', 'Roll-ups', 'power', 'n1', 'n2']);

  const isOnChart = () => page.evaluate(() => document.activeElement.id === 'chart');
  for (let tabs = 0; tabs < 20 && !(await isOnChart()); tabs++) await press('Tab');
  await press('+');
  const { from, to } = parameters(page);
  expect(to - from).toBe(450_000);
  await page.getByText('There are no values in this range').waitFor();
  await press('PageDown');
  await eventually(() => isPainted(page, '--line-1')).toBe(true);
  const values = async () => (await legend(page)).map((cells) => cells.at(-1));
  await press('End');
  for (let steps = 0; steps < 45 && (await values())[0] !== '20'; steps++) await press('ArrowLeft');
  expect(await values()).toEqual(['20', '22']);

  await press('/', 'n', '1');
  await eventually(() => labels(page)).toEqual(['lab.n1.power']);
  await press('ArrowDown', 'Enter');
  await eventually(() => drawn(page)).toEqual(['lab.n1.power']);
});

itInBrowser('it asks for a token, which stays in the tab and out of the URL', async () => {
  const keys = createKeys();
  const server = await serve({ ...SUMMED, ...keys.config });
  const [reader, writer] = await Promise.all([keys.token(['read']), keys.token(['write'])]);
  await write(server.as(writer), powerOf('n1', 1, 2));
  const page = await openTab(server.url, { refusals: [401, 403] });
  const enter = async (token) => {
    await page.getByRole('dialog').waitFor();
    await page.keyboard.insertText(token);
    await page.keyboard.press('Enter');
  };
  await page.goto(`${server.url}/?target=lab.n1.power`);
  await enter('nonsense');
  await page.getByText(/That token was refused: .*not a JWT/).waitFor();
  await enter(writer);
  await page.getByText('the scope "read"').waitFor();
  await button(page, 'Cancel').click();
  await button(page, 'Enter a token').click();
  await enter(`Bearer ${reader}`);
  await eventually(() => drawn(page)).toEqual(['lab.n1.power']);
  expect(page.url()).toBe(`${server.url}/ui/?target=lab.n1.power`);

  await page.reload();
  await row(page, 'lab.n1.power').waitFor();
  expect(await page.context().storageState()).toEqual({ cookies: [], origins: [] });
  await button(page, 'Forget the token').click();
  await page.getByRole('dialog').waitFor();
  expect(await labels(page)).toEqual([]);
});

for (const [config, path] of [
  [{}, 'house.boiler.temperature'],
  [SUMMED, 'demo.n1.power'],
]) {
  itInBrowser(`an empty store gives a write that fills it, with ${path}`, async () => {
    const server = await serve(config);
    const page = await openTab(server.url);
    await page.goto(`${server.url}/ui`);
    const heading = page.getByRole('heading', { name: 'There are no series yet' });
    await heading.waitFor();
    const command = await page.getByLabel('A command that writes').inputValue();
    const [, body, url] = /^curl -d '(.*)' (\S+)$/.exec(command);
    expect(url).toBe(`${server.url}/api/write`);
    await write(server, body);

    await row(page, path).click();
    await eventually(async () => (await legend(page))[0]?.at(-1)).toBe('61.5');
    await eventually(() => isPainted(page, '--line-0')).toBe(true);
    expect(await heading.isVisible()).toBe(false);
  });
}

itInBrowser("it works behind a proxy's prefix, and gets over an outage", async () => {
  const server = await serve(SUMMED);
  await write(server, powerOf('n1', 1, 2));
  let isDown = false;
  const proxy = createServer((incoming, outgoing) => {
    if (isDown) return void outgoing.writeHead(502).end('Bad Gateway');
    const { method, headers, url } = incoming;
    const passed = request(server.url + url.slice('/a/b'.length), { method, headers }, (answer) => {
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers));
    });
    incoming.pipe(passed.on('error', () => outgoing.destroy()));
  }).listen(0, '127.0.0.1');
  onTestFinished(() => proxy.close().closeAllConnections());
  await once(proxy, 'listening');
  const base = `http://127.0.0.1:${proxy.address().port}/a/b`;

  const page = await openTab(base, { refusals: [502] });
  await page.goto(`${base}/`);
  await row(page, 'lab.n1.power').click();
  await eventually(() => drawn(page)).toEqual(['lab.n1.power']);
  isDown = true;
  await page.getByText(/Not up to date.*502/).waitFor();
  isDown = false;
  await page.getByText('Not up to date').waitFor({ state: 'hidden' });
});

itInBrowser('it follows light and dark, and fits a phone', async () => {
  const viewport = { width: 360, height: 720 };
  const { page } = await openLab('?target=lab.*.power', { viewport, colorScheme: 'light' });
  const brightness = () =>
    page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
  await eventually(() => isPainted(page, '--line-1')).toBe(true);
  expect(await brightness()).toBeGreaterThan(200);
  await page.emulateMedia({ colorScheme: 'dark' });
  await eventually(brightness).toBeLessThan(50);
  await eventually(() => isPainted(page, '--line-1')).toBe(true);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(viewport.width);
});

itInBrowser('its link leads to Swagger UI, which renders the routes', async () => {
  const { page } = await openLab();
  await page.getByRole('link', { name: 'API' }).click();
  const operation = page.locator('.opblock', { hasText: '/api/tree' });
  await eventually(() => operation.innerText()).toContain('roll-ups and levels in one level');
});

itInBrowser('a rule that matches no series is shown as text, until it does', async () => {
  const path = 'lab.<i>.power';
  const app = await startAlerting({ alerts: [{ ...HOT, id: '<b>typo</b>', every: 60, path }] });
  pass(180);
  const page = await openTab(app.url);
  await page.goto(`${app.url}/ui/`);
  const list = page.getByRole('list', { name: 'Rules that match no series' });
  expect(await list.innerText()).toBe(`<b>typo</b> ${path}`);

  app.put(path, 1, Date.now() / 1000);
  pass(60);
  await page.reload();
  await page.getByText('None is firing.').waitFor();
  expect(await page.getByText('Rules that match no series').isVisible()).toBe(false);
});

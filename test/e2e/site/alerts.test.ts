import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { kill } from '../../support/nats.js';
import { serve, tempFolder } from '../../support/process.js';
import { itWithProgram } from '../../support/programs.js';
import { startReceiver } from '../../support/receiver.js';
import { eventually, natsCluster, siteOn } from '../../support/site.js';
import { range } from '../../support/store.js';

const it = itWithProgram.bind(undefined, 'nats-server');

const RULE = { path: 'c.*.load', every: '1s' };
const HOT = {
  ...RULE,
  id: 'hot',
  period: 'now-1m:now',
  func: 'last',
  type: 'isAbove',
  params: [5],
};
const DEAD = { ...RULE, id: 'dead', period: 'now-8s:now', type: 'noValue' };
const HOSTS = range(8, (index) => `n${index}`);

const lineOf = ([host, load]) => `load,cluster=c,hostname=${host} value=${load}`;
const activeAt = async (instance) =>
  (await instance.getJson('/api/alerts')).alerts.map(
    ({ id, path, value }) => `${id} ${path.split('.')[1]} ${value}`,
  );
const episodesAt = (instance) =>
  instance.query(Date.now() / 1000 - 3600, Date.now() / 1000 + 60, 100, '@alerts state=ok');

const leaderOf = (site) =>
  eventually(async () => {
    for (const one of site.running()) if (await one.metric('site_leader')) return one;
    return false;
  });

async function setUp(rules, siteKeys = { replicas: 2 }) {
  const [nats, receiver] = [await natsCluster('nats-server'), await startReceiver()];
  const file = { alerts: rules, notify: [{ type: 'webhook', url: receiver.url }] };
  const site = siteOn(nats, siteKeys, file);
  const heard = () =>
    receiver.requests.map(({ body }) => `${body.id} ${body.path.split('.')[1]} ${body.status}`);
  let count = 0;
  /** Waits until the webhook has heard just these since the last call, and the site has noted that. */
  async function hears(...messages) {
    await eventually(() => heard().length >= messages.length);
    await eventually(async () => {
      const sent = 'notifications_total{receiver="webhook",outcome="sent"}';
      expect(await site.running()[0].metric(sent)).toBeGreaterThanOrEqual(count + messages.length);
    });
    expect(heard().sort()).toEqual(messages.sort());
    count += receiver.requests.splice(0).length;
  }
  return { nats, receiver, file, site, hears };
}

/** Keeps sending each host's load through any running instance, as collectors do. */
function collect(site, loads) {
  const timer = setInterval(() => {
    const body = Object.entries(loads).map(lineOf).join('\n');
    site
      .running()[0]
      ?.post('/api/write', body)
      .catch(() => undefined);
  }, 500);
  onTestFinished(() => clearInterval(timer));
  return loads;
}

const allAt = (load) => Object.fromEntries(HOSTS.map((host) => [host, load]));

it('a receiver hears of each episode once, while leaders are killed and stopped', async () => {
  const { site, receiver, hears } = await setUp([HOT, DEAD]);
  const [a] = await site.start('a');
  const [b, c] = await site.start('b', 'c');
  const loads = collect(site, { ...allAt(1), n0: 9, n1: 9 });
  await hears('hot n0 created', 'hot n1 created');
  loads.n0 = 7;
  for (const one of [a, b, c]) {
    await eventually(async () => expect(await activeAt(one)).toEqual(['hot n0 7', 'hot n1 9']));
  }

  receiver.status = 503;
  loads.n1 = 1;
  await receiver.bodies(1);
  await a.kill();
  const [refused] = receiver.requests.splice(0);
  receiver.status = 200;
  expect((await receiver.bodies(1))[0]).toEqual(refused.body);
  await hears('hot n1 ok');

  await a.start();
  await site.settled();
  await (await leaderOf(site)).kill('SIGTERM');
  Object.assign(loads, { n0: 1, n2: 8 });
  await hears('hot n0 ok', 'hot n2 created');
  const [first, second] = site.running();
  expect(await episodesAt(first)).toEqual(await episodesAt(second));
  expect((await episodesAt(first))[0].rows).toHaveLength(2);
  for (const one of [first, second]) {
    expect(await activeAt(one)).toEqual(['hot n2 8']);
    expect(await one.metric('alerts{state="firing"}')).toBe(1);
    expect(await one.getJson('/api/status')).toMatchObject({ rules: 2 });
  }
}, 180_000);

it('the alerts of a missing instance stay as they are, and the others go on', async () => {
  const { site, hears } = await setUp([HOT, DEAD], { replicas: 1 });
  const [a] = await site.start('a');
  const [b] = await site.start('b');
  const loads = collect(site, allAt(9));
  await hears(...HOSTS.map((host) => `hot ${host} created`));
  await b.kill();
  const here = [];
  for (const host of HOSTS) {
    const { status } = await a.get(`/graphite/render?format=json&target=c.${host}.load`);
    if (status === 200) here.push(host);
  }
  const away = HOSTS.filter((host) => !here.includes(host));
  expect([here.length, away.length]).not.toContain(0);

  Object.assign(loads, allAt(1));
  await hears(...here.map((host) => `hot ${host} ok`));
  // Both rules are evaluated for longer than the period of `noValue`.
  await eventually(async () => (await a.metric('alert_evaluations_out_of_reach_total')) > 24);
  expect(await activeAt(a)).toEqual(away.map((host) => `hot ${host} 9`));
  expect(await a.metric('alert_evaluations_failed_total')).toBe(0);
  await b.start();
  await hears(...away.map((host) => `hot ${host} ok`));
}, 180_000);

it('a time without NATS is no silence, and a deletion anywhere reaches the rules', async () => {
  const { nats, site, hears } = await setUp([DEAD]);
  const [a] = await site.start('a');
  const [b] = await site.start('b');
  const loads = collect(site, allAt(1));
  await eventually(async () => (await b.search('c.*')).length === HOSTS.length);
  await nats.servers[0].stop('SIGKILL');
  for (const host of HOSTS) delete loads[host];
  await setTimeout(12_000);
  expect(await activeAt(b)).toEqual([]);
  await nats.servers[0].start();
  await eventually(() => [a, b].some(({ output }) => output.stderr.includes('count as silence')));
  await setTimeout(1500);
  Object.assign(loads, allAt(1));
  delete loads.n0;
  await hears('dead n0 created');

  const follower = (await leaderOf(site)) === a ? b : a;
  for (const host of ['n1', 'n2']) delete loads[host];
  await setTimeout(1000);
  await follower.postJson('/api/delete', { target: 'c.n1' });
  await follower.postJson('/api/rename', { from: 'c.n2', to: 'd.n2' });
  const freed = await follower.post(`/api/free?to=${Math.ceil(Date.now() / 1000)}`, '[["c","n0"]]');
  expect(freed.status).toBe(200);
  await hears('dead n0 ok');
  delete loads.n3;
  await hears('dead n3 created');
}, 180_000);

it("a single server keeps its alerts, history and queue as a site's first member", async () => {
  const { site, receiver, file, hears } = await setUp([HOT]);
  const dataDir = tempFolder();
  const single = await serve(file, '--data-dir', dataDir);
  receiver.status = 503;
  await single.post('/api/write', Object.entries({ n0: 9, n1: 9 }).map(lineOf).join('\n'));
  await eventually(async () => (await activeAt(single)).length === 2);
  await single.post('/api/write', lineOf(['n1', 1]));
  await eventually(async () => (await activeAt(single)).length === 1);
  const episodes = await episodesAt(single);
  await kill(single);
  [receiver.status, receiver.requests.length] = [200, 0];

  const a = await site.add('a', {}, dataDir);
  await hears('hot n0 created', 'hot n1 created', 'hot n1 ok');
  const [b] = await site.start('b');
  await a.kill();
  expect(await episodesAt(b)).toEqual(episodes);
  await b.write(lineOf(['n0', 1]));
  await hears('hot n0 ok');
}, 180_000);

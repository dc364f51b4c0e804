import { describe, expect, it } from 'vitest';
import { drive, finish, ready } from '../../../src/base/work.js';
import { resolveConfig } from '../../../src/config/config.js';
import { Volatile } from '../../../src/persistence/durability.js';
import { HOT, startStoredAlerting } from '../../support/alerts.js';
import { FakeDisk } from '../../support/fake-disk.js';
import { startReceiver } from '../../support/receiver.js';
import { range, T0 } from '../../support/store.js';
import { fakeTime, until } from '../../support/time.js';
import { Stage } from './stage.js';

const DEAD = { id: 'dead', path: 'c.*.load', type: 'noValue', period: 'now-20s:now' };
const ALWAYS = { start: -Infinity, end: Infinity };

const brief = ({ path, status }) => `${path.split('.')[1]} ${status}`;
const messagesOf = ({ logged }) => logged.map(({ msg }) => msg);
const episodesOf = async ({ alerts }) =>
  (await drive(alerts.findEpisodes(ALWAYS, T0, () => true))).map(
    ({ serial, path, state, worst }) => `${serial} ${path} ${state} ${worst}`,
  );

/** Two instances, of which `a` leads, and a webhook. */
async function start(rules, more = {}) {
  const receiver = await startReceiver();
  const stage = new Stage({
    alerts: rules,
    notify: [{ type: 'webhook', url: receiver.url }],
    ...more,
  });
  const [a, b] = [await stage.add('a'), await stage.add('b')];
  await stage.elect(a);
  /** All that the webhook has heard, once the leader has nothing left to send. */
  const heard = async () => {
    const { service, notes } = stage.instances.get(stage.leader.name).alerts.leader;
    await until(() => service.notifier.queuedCount === 0);
    await notes.sync();
    return receiver.requests.map(({ body }) => brief(body));
  };
  return { stage, a, b, receiver, heard };
}

describe('a receiver', () => {
  it('hears of an episode once, while leaders come and go', async () => {
    const { stage, a, b, heard } = await start([HOT]);
    await stage.round({ n1: 9 });
    await heard();
    await stage.elect(b);
    await stage.rounds(2, { n1: 10, n2: 7 });
    await heard();
    await stage.elect(a);
    await stage.round({ n1: 1, n2: 7 });
    expect(await heard()).toEqual(['n1 created', 'n2 created', 'n1 ok']);
    expect(await episodesOf(b)).toEqual(['1 c.n1.load ok 10', '2 c.n2.load firing 7']);
  });

  it('hears nothing that is not committed, so the next leader tells it only once', async () => {
    const { stage, a, b, receiver, heard } = await start([HOT]);
    stage.isLogDown = true;
    await stage.rounds(3, { n1: 9 });
    expect(a.alerts.leader.service.notifier.queuedCount).toBe(1);
    stage.depose();
    await a.term;
    expect(receiver.requests).toEqual([]);
    stage.isLogDown = false;
    await stage.elect(b);
    await stage.round({ n1: 9 });
    expect(await heard()).toEqual(['n1 created']);
  });

  it('gets again only the message that was under way, and that unchanged', async () => {
    const { stage, b, receiver, heard } = await start([HOT]);
    receiver.status = () => ((stage.isLogDown = true), 200);
    await stage.round({ n1: 9, n2: 9 });
    await receiver.bodies(1);
    await stage.round({ n1: 11, n2: 11 });
    stage.depose();
    [receiver.status, stage.isLogDown] = [200, false];
    await stage.elect(b);
    expect(await heard()).toEqual(['n1 created', 'n1 created', 'n2 created']);
    expect(receiver.requests[1].body).toEqual(receiver.requests[0].body);
  });

  it('hears no more from a leader that has not noticed that it was replaced', async () => {
    const { stage, a, receiver } = await start([HOT]);
    receiver.status = 503;
    await stage.round({ n1: 9 });
    await until(() => messagesOf(a).includes('a notification failed'));
    stage.leader.isReplaced = true;
    await a.term;
    expect(receiver.requests).toHaveLength(1);
  });

  it('gets nothing again after a leader has been stopped', async () => {
    const { stage, a, b, receiver, heard } = await start([HOT]);
    let stopping;
    receiver.status = () => ((stopping ??= a.alerts.stop()), 200);
    await stage.round({ n1: 9, n2: 9 });
    await until(() => receiver.requests.length > 0);
    await stopping;
    expect(b.alerts.summarize()).toMatchObject({ ruleCount: 1, totals: { 'webhook/sent': 2 } });
    await stage.elect(b);
    await stage.round({ n1: 1, n2: 9 });
    expect(await heard()).toEqual(['n1 created', 'n2 created', 'n1 ok']);
    await stage.round({ n2: 9 });
    expect(a.alerts.summarize().totals['webhook/sent']).toBe(3);
  });
});

describe('every instance', () => {
  it('shows the newest values, which are not in the log', async () => {
    const { stage, a, b } = await start([HOT, { ...HOT, id: 'slow', for: '1h' }]);
    await stage.round({ n1: 9 });
    await stage.round({ n1: 7 });
    const active = ['c.n1.load firing 7', 'c.n1.load pending 7'];
    expect([await a.active(), await b.active()]).toEqual([active, active]);
    expect([b.alerts.count('firing'), b.alerts.count('pending')]).toEqual([1, 1]);
    expect(JSON.parse(b.notes.get('alert/1')).value).toBe(9);
  });

  it('shows what it has while there is no leader and no NATS', async () => {
    const { stage, b } = await start([HOT]);
    await stage.round({ n1: 9 });
    stage.depose();
    stage.isLogDown = true;
    expect(await b.active()).toEqual(['c.n1.load firing 9']);
  });

  it('asks another while it is behind with the log', async () => {
    const { stage, b } = await start([HOT]);
    b.isBehind = true;
    await stage.round({ n1: 9 });
    await stage.round({ n1: 1, n2: 8 });
    expect(await b.active()).toEqual(['c.n2.load firing 8']);
    expect(await episodesOf(b)).toEqual(['1 c.n1.load ok 9', '2 c.n2.load firing 8']);
  });

  it("shows the leader's rules and its bounded history", async () => {
    const rules = [HOT, { ...HOT, id: 'typo', path: 'x.y' }];
    const { stage } = await start(rules, { limits: { 'alert-history': 1 } });
    for (const load of [9, 1, 8, 1]) await stage.round({ n1: load });
    await stage.rounds(16);
    const late = await stage.add('c', { file: {} });
    expect(await episodesOf(late)).toEqual(['2 c.n1.load ok 8']);
    expect(late.alerts.summarize()).toMatchObject({
      ruleCount: 2,
      unmatchedRules: [{ id: 'typo', path: 'x.y' }],
      totals: { evicted: 1 },
    });
  });
});

it('a storm is saved in few messages, and its rising values at a bounded rate', async () => {
  const { stage, b } = await start([HOT], { notify: [] });
  const loads = (load) => Object.fromEntries(range(1200, (n) => [`n${n}`, load]));
  const alertsIn = (notes) => notes.filter(([key]) => key.startsWith('alert/')).length;
  const saved = () => stage.log.splice(0).map(alertsIn).filter(Boolean);
  await stage.round(loads(6));
  await until(() => b.alerts.count('firing') === 1200);
  expect(saved().length).toBeLessThan(120);
  await stage.rounds(2, loads(6));
  expect(saved()).toEqual([]);
  await stage.round(loads(7));
  await stage.round(loads(8));
  expect(saved().reduce((sum, count) => sum + count)).toBe(1000);
  expect((await episodesOf(b)).filter((text) => text.endsWith('firing 8'))).toHaveLength(1200);
});

describe.each([
  ['everything', ['findNodes', 'lookUp', 'describeActivity', 'select', 'readRows']],
  ['all after the search', ['lookUp', 'describeActivity', 'select', 'readRows']],
  ['the rows', ['readRows']],
])('while %s of a host is out of reach', (_, failing) => {
  it.each(['c.*.load', 'c.n1.load', 'alias(c.n1.load, "c.n1.load")'])(
    'its alerts on %s stay as they are',
    async (path) => {
      const rules = [HOT, DEAD, { ...HOT, id: 'slow', for: '1m' }].map((rule) => ({
        ...rule,
        path,
      }));
      const { stage, a, b, heard } = await start(rules);
      await stage.rounds(2, { n1: 9 });
      Object.assign(stage, { away: ['n1'], failing });
      await stage.rounds(20, { n1: 1 });
      expect(await b.active()).toEqual(['c.n1.load firing 9', 'c.n1.load pending 9']);
      const { unmatchedRules, totals } = b.alerts.summarize();
      expect([unmatchedRules, totals.failed, totals.outOfReach]).toEqual([[], undefined, 57]);
      stage.away = [];
      await stage.round({ n1: 8 });
      expect(await b.active()).toEqual(['c.n1.load firing 8', 'c.n1.load pending 8']);
      expect(await heard()).toEqual(['n1 created']);
      expect(messagesOf(a).filter((text) => text.includes('reach'))).toEqual([
        ...range(
          3,
          () => "an alert rule's data is out of reach; the alerts on it stay as they are",
        ),
        ...range(3, () => "all of an alert rule's data is in reach again"),
      ]);
    },
  );

  it('its silence goes on, also under a new leader', async () => {
    const { stage, b, heard } = await start([DEAD]);
    await stage.round({ n1: 1 });
    await stage.rounds(3);
    await heard();
    Object.assign(stage, { away: ['n1'], failing });
    await stage.elect(b);
    await stage.rounds(2);
    expect(await heard()).toEqual(['n1 created']);
  });
});

it('a rule goes on for the hosts that are in reach', async () => {
  const { stage, heard } = await start([HOT]);
  await stage.round({ n1: 9, n2: 9, n3: 1 });
  stage.away = ['n1'];
  await stage.round({ n1: 1, n2: 1, n3: 9 });
  expect(await heard()).toEqual(['n1 created', 'n2 created', 'n2 ok', 'n3 created']);
});

describe('noValue leaves out the time in which', () => {
  it.each([
    ['nobody led', (stage) => stage.depose(), (stage, b) => stage.elect(b)],
    ['the log was down', (stage) => (stage.isLogDown = true), (stage) => (stage.isLogDown = false)],
  ])('%s', async (_, begin, end) => {
    const { stage, a, b, heard } = await start([DEAD]);
    await stage.rounds(2, { n1: 1, n2: 1 });
    begin(stage);
    await stage.rounds(12);
    await end(stage, b);
    await stage.round();
    await stage.elect(a);
    await stage.round({ n1: 1 });
    expect(await b.active()).not.toContain('c.n1.load firing null');
    await stage.rounds(3, { n1: 1 });
    expect(await heard()).toEqual(['n2 created']);
  });
});

describe('a deletion at another instance', () => {
  const freeAll = (series) => ready(new Set(series.map(({ path }) => path)));
  const deleteHost = ({ data }, host) => data.batch.delete([['c', host]], T0 + 3600);

  it('ends the alert of an expired host, for the next leader too', async () => {
    const schemes = [{ pattern: 'c', retentions: '10s:1m' }];
    const { stage, b, heard } = await start([DEAD], { schemes });
    await stage.round({ n1: 1 });
    await stage.rounds(7, { n2: 1 });
    finish(stage.data.store.expire());
    await heard();
    expect(await drive(b.alerts.freeing(deleteHost(stage, 'n1'), freeAll))).toBe(0);
    await stage.round({ n2: 1 });
    await heard();
    await stage.elect(b);
    await stage.round({ n2: 1 });
    expect(await heard()).toEqual(['n1 created', 'n1 ok']);
  });

  it('starts no alert, however long it takes', async () => {
    const { stage, b, heard } = await start([DEAD]);
    await stage.round({ n1: 1, n2: 1 });
    function* slowDeletion() {
      yield* deleteHost(stage, 'n1');
      yield stage.rounds(3, { n2: 1 });
    }
    await drive(b.alerts.freeing(slowDeletion(), freeAll));
    await stage.round({ n2: 1 });
    expect(await heard()).toEqual([]);
  });

  it('waits for a leader', async () => {
    const { stage, a, b } = await start([DEAD]);
    await stage.round({ n1: 1 });
    stage.depose();
    const freeing = drive(b.alerts.freeing(deleteHost(stage, 'n1'), freeAll));
    await stage.elect(a);
    expect(stage.data.paths()).toEqual(['c.n1.load']);
    await freeing;
    await stage.rounds(4);
    expect([stage.data.paths(), await b.active()]).toEqual([[], []]);
  });

  it('lets the rules go on if it fails', async () => {
    const { stage, b, heard } = await start([DEAD]);
    await stage.round({ n1: 1 });
    function* failing() {
      yield;
      throw new Error('no such series');
    }
    await expect(drive(b.alerts.freeing(failing(), freeAll))).rejects.toThrow('no such series');
    await stage.rounds(3);
    expect(await heard()).toEqual(['n1 created']);
  });
});

it('a reload counts at once at the leader, and at another instance once that leads', async () => {
  const { stage, a, b, heard } = await start([HOT]);
  const withRules = (...alerts) => resolveConfig({ ...stage.file, alerts }).alerts;
  await stage.round({ n1: 9, n2: 4 });
  await b.alerts.apply(withRules());
  await a.alerts.apply(withRules(HOT, { ...HOT, id: 'low', type: 'isBelow' }));
  await stage.round({ n1: 9, n2: 4 });
  expect(await heard()).toEqual(['n1 created', 'n2 created']);
  expect(messagesOf(b)).toEqual([expect.stringMatching(/the leader's alerts and notify/)]);
  await stage.elect(b);
  expect((await heard()).slice(2)).toEqual(['n1 ok', 'n2 ok']);
});

it('a single server brings its alerts, its history and its queue into a new site', async () => {
  const [clock, receiver] = [fakeTime(), await startReceiver(503)];
  const file = { alerts: [HOT], notify: [{ type: 'webhook', url: receiver.url }] };
  const single = await startStoredAlerting(new FakeDisk(), file, clock);
  single.round({ n1: 9 });
  single.round({ n1: 1, n2: 8 });
  await single.stop();
  const folder = new Volatile();
  for (const [key, text] of single.data.notes) folder.setNote(key, text);
  [receiver.status, receiver.requests.length] = [200, 0];

  const stage = new Stage(file, clock);
  const [a, b] = [await stage.add('a', { folder }), await stage.add('b')];
  await stage.elect(a);
  await stage.round({ n2: 1 });
  const heard = (await receiver.bodies(4)).map(brief);
  expect(heard).toEqual(['n1 created', 'n1 ok', 'n2 created', 'n2 ok']);
  expect(await episodesOf(b)).toEqual(['1 c.n1.load ok 9', '2 c.n2.load ok 8']);
  expect([...folder.notes.keys()].filter((key) => /^(alert|noti|receiver)/.test(key))).toEqual([]);
});

import { describe, expect, it } from 'vitest';
import { HOT, startStoredAlerting } from '../support/alerts.js';
import { FakeDisk } from '../support/fake-disk.js';
import { startReceiver } from '../support/receiver.js';
import { range } from '../support/store.js';
import { openStored } from '../support/stored.js';
import { fakeTime, until } from '../support/time.js';

const webhook = (url, more = {}) => ({ type: 'webhook', url, ...more });
const brief = ({ body }) => `${body.path.split('.')[1]} ${body.status}`;
const keysOf = ({ data }, prefix) => [...data.notes.keys()].filter((key) => key.startsWith(prefix));
const drained = ({ alerts }) => until(() => alerts.notifier.queuedCount === 0);

/** Returns a function that starts the rule `HOT` with some receivers on a disk. */
function starter(limits = {}) {
  const clock = fakeTime();
  return (disk, ...notify) => startStoredAlerting(disk, { alerts: [HOT], notify, limits }, clock);
}

function recover(receiver) {
  receiver.requests.length = 0;
  receiver.status = 200;
}

describe.each(['kill', 'stop'])('after a %s', (end) => {
  it('what was queued is sent in order, and only once', async () => {
    const [start, receiver] = [starter(), await startReceiver(503)];
    const first = await start(new FakeDisk(), webhook(receiver.url));
    for (const tick of range(12)) first.round({ n1: tick % 2 === 0 ? 9 : 1 });
    await first.snapshot();
    first.round({ n2: 9 });
    const disk = await first[end]();

    recover(receiver);
    const second = await start(disk, webhook(receiver.url));
    second.round({ n2: 1 });
    await drained(second);
    expect(receiver.requests.map(brief)).toEqual([
      ...range(6, () => ['n1 created', 'n1 ok']).flat(),
      ...['n2 created', 'n2 ok'],
    ]);
    const third = await start(await second[end](), webhook(receiver.url));
    expect([keysOf(third, 'notification/'), receiver.requests.length]).toEqual([[], 14]);
  });

  it.each([
    ['path', (url, name) => webhook(`${url}/${name}`)],
    ['header', (url, name) => webhook(url, { headers: { tenant: name } })],
  ])('receivers that differ in a %s find their queues in another order', async (_, make) => {
    const [start, receiver] = [starter(), await startReceiver(503)];
    const [early, late] = [make(receiver.url, 'early'), make(receiver.url, 'late')];
    const first = await start(new FakeDisk(), early);
    first.round({ n1: 9 });
    await first.reload({ alerts: [HOT], notify: [late, early] });
    first.round({ n2: 9 });
    const disk = await first[end]();

    recover(receiver);
    await drained(await start(disk, late, early));
    const heardBy = (name) =>
      receiver.requests.filter(({ url, headers }) => (headers.tenant ?? url.slice(1)) === name);
    expect(heardBy('early').map(brief)).toEqual(['n1 created', 'n2 created']);
    expect(heardBy('late').map(brief)).toEqual(['n2 created']);
  });
});

it('the folder holds no more than limits.notify-queue, and no secret', async () => {
  const [start, receiver] = [starter({ 'notify-queue': 3 }), await startReceiver(503)];
  const url = `${receiver.url.replace('//', '//me:secret@')}/secret?secret`;
  const first = await start(new FakeDisk(), webhook(url, { headers: { Key: 'secret' } }));
  for (const host of range(6)) first.round({ [`n${host}`]: 9 });
  expect(keysOf(first, 'notification/')).toHaveLength(3);
  expect(first.alerts.notifier.outcomes.webhook.get('dropped')).toBe(3);
  const disk = await first.stop();
  const content = Buffer.concat([...disk.files.values()].map(({ bytes }) => bytes)).toString();
  expect(content).toContain('notification/');
  expect(content).not.toMatch(/secret|127\.0\.0\.1/);
});

it.each(['reload', 'restart'])('a URL corrected by a %s gets what was queued', async (how) => {
  const [start, wrong, right] = [starter(), await startReceiver(503), await startReceiver()];
  let app = await start(new FakeDisk(), webhook(wrong.url));
  for (const n1 of [9, 1]) app.round({ n1 });
  if (how === 'reload') await app.reload({ alerts: [HOT], notify: [webhook(right.url)] });
  else app = await start(await app.kill(), webhook(right.url));
  await drained(app);
  expect(right.requests.map(brief)).toEqual(['n1 created', 'n1 ok']);
});

it('the queue of a receiver that is gone is deleted, counted and logged', async () => {
  const [start, receiver] = [starter(), await startReceiver(503)];
  const first = await start(new FakeDisk(), webhook(receiver.url));
  for (const n1 of [9, 1]) first.round({ n1 });
  const second = await start(await first.kill());
  expect([...keysOf(second, 'notification/'), ...keysOf(second, 'receiver/')]).toEqual([]);
  expect(second.alerts.notifier.outcomes.webhook.toJSON()).toEqual({ dropped: 2 });
  expect(second.logged).toMatchObject([{ level: 50, count: 2 }]);
});

it('an alert and its notification are kept together, wherever the WAL is cut', async () => {
  const [clock, receiver] = [fakeTime(), await startReceiver(503)];
  // Each note is larger than a frame usually gets.
  const alerts = [{ ...HOT, additional: { padding: 'x'.repeat(20_000) } }];
  const file = { alerts, notify: [webhook(receiver.url)] };
  const app = await startStoredAlerting(new FakeDisk(), file, clock);
  app.round({ n1: 9, n2: 9 });
  const whole = await app.kill();
  const name = whole.names.findLast((one) => whole.file(one).bytes.length > 80_000);
  const counts = new Set();
  for (let length = whole.file(name).bytes.length; length > 0; length -= 7000) {
    const disk = whole.afterKill();
    disk.truncate(`/data/${name}`, length);
    const found = await openStored(disk, file, clock);
    counts.add(`${keysOf(found, 'alert/').length} ${keysOf(found, 'notification/').length}`);
  }
  expect([...counts]).toEqual(['2 2', '1 1', '0 0']);
});

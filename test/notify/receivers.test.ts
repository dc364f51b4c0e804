import { describe, expect, it, vi } from 'vitest';
import { resolveConfig } from '../../src/config/config.js';
import { HOT, startAlerting } from '../support/alerts.js';
import { iso } from '../support/app.js';
import { freePort } from '../support/programs.js';
import { startReceiver } from '../support/receiver.js';
import { range, T0, thrownBy } from '../support/store.js';
import { pass, until } from '../support/time.js';

async function start(type, status, settings = {}, limits = {}) {
  const receiver = await startReceiver(status);
  const notify = [{ type, url: receiver.url, ...settings }];
  const file = { alerts: [{ ...HOT, additional: { 'run-book': 'x', n: [1] } }], notify, limits };
  const app = await startAlerting(file, ['setTimeout', 'clearTimeout']);
  const outcomes = app.alerts.notifier.outcomes[type];
  const counted = (outcome, count) => until(() => outcomes.get(outcome) >= count);
  return { ...app, receiver, file, outcomes, counted };
}

describe('a webhook', () => {
  it('gets the message on created and on ok', async () => {
    const { round, receiver, counted, outcomes } = await start('webhook', 204);
    for (const n1 of [9, 8, 7, 1]) round({ n1 });
    await counted('sent', 2);
    expect(await receiver.bodies(2)).toMatchObject([
      { status: 'created', id: 'hot', path: 'c.n1.load', value: 9, timestamp: T0 + 10 },
      { status: 'ok', value: 1, created: T0 + 10, timestamp: T0 + 40, threshholds: [5] },
    ]);
    expect(receiver.requests[0].headers['content-type']).toBe('application/json');
    expect(outcomes.toJSON()).toEqual({ sent: 2 });
  });

  it('is tried again after ever longer waits, in order, and logged once', async () => {
    const { round, receiver, counted, outcomes, logged } = await start('webhook', 503);
    for (const n1 of [9, 1]) round({ n1 });
    for (const [index, waitSec] of [1, 2, 4, 8, 16, 32, 60, 60].entries()) {
      await counted('retried', index + 1);
      pass(waitSec - 0.001);
      const timers = vi.getTimerCount();
      if (index === 7) receiver.status = 200;
      pass(0.001);
      expect(vi.getTimerCount()).toBe(timers - 1);
    }
    await counted('sent', 2);
    const statuses = receiver.requests.map(({ body }) => body.status);
    expect(statuses).toEqual([...range(9, () => 'created'), 'ok']);
    expect(outcomes.toJSON()).toEqual({ retried: 8, sent: 2 });
    expect(logged.map(({ level }) => level)).toEqual([40, 30]);
  });

  it.each([500, 503])('gets all in order after days of the status %d', async (status) => {
    const { round, receiver, counted, outcomes, reload, file } = await start('webhook', status);
    for (const n1 of [9, 1, 9]) round({ n1 });
    await reload({ notify: file.notify });
    for (const day of range(3)) {
      await counted('retried', day + 1);
      pass(86_400);
    }
    await counted('retried', 4);
    const failedCount = receiver.requests.length;
    receiver.status = 200;
    pass(60);
    await counted('sent', 4);
    const statuses = receiver.requests.slice(failedCount).map(({ body }) => body.status);
    expect(statuses).toEqual(['created', 'ok', 'created', 'ok']);
    expect(outcomes.toJSON()).toEqual({ retried: 4, sent: 4 });
  });

  it('is spared a message that has made it fail for an hour, once it takes another', async () => {
    const statusFor = ({ path, status }) => (path < 'c.n3' && status === 'created' ? 500 : 200);
    const { round, receiver, outcomes, counted, logged } = await start('webhook', statusFor);
    round({ n1: 9 });
    round({ n1: 1, n2: 9, n3: 9 });
    for (const [index, waitSec] of [3600, 60, 60, 60].entries()) {
      await counted('retried', index + 1);
      pass(waitSec);
    }
    await counted('retried', 5);
    const tried = receiver.requests.map(({ body }) => `${body.path[3]} ${body.status}`);
    expect(tried).toEqual([
      ...['1 created', '1 created', '2 created', '1 created', '3 created', '1 created'],
      ...['1 ok', '2 created'],
    ]);
    expect(outcomes.toJSON()).toEqual({ retried: 5, sent: 2, failed: 1 });
    expect(logged.filter(({ level }) => level === 50)).toMatchObject([
      { reason: expect.stringContaining('500; giving up') },
    ]);
  });

  it.each([301, 400, 404])('is not tried again after the status %d', async (status) => {
    const { round, counted, outcomes } = await start('webhook', status);
    for (const n1 of [9, 1]) round({ n1 });
    await counted('failed', 2);
    expect(outcomes.toJSON()).toEqual({ failed: 2 });
  });

  it('that never answers times out, delays nothing, and fills a bounded queue', async () => {
    const app = await start('webhook', null, { timeout: '1m' }, { 'notify-queue': 3 });
    const { round, receiver, counted, outcomes, active, logged } = app;
    round({ n0: 9 });
    await receiver.bodies(1);
    for (const host of range(5)) round({ [`n${host + 1}`]: 9 });
    expect([(await active()).length, outcomes.toJSON()]).toEqual([6, { dropped: 2 }]);
    receiver.status = 200;
    pass(10);
    await counted('retried', 1);
    pass(1);
    await counted('sent', 4);
    expect(receiver.requests.map(({ body }) => body.path[3]).join('')).toBe('00345');
    expect(logged[0].msg).toContain('limits.notify-queue');
    expect(logged[1].reason).toContain('no answer within 60 s');
  });

  it('sends a login and headers, and logs neither them nor the path', async () => {
    const receiver = await startReceiver(401);
    const url = `${receiver.url.replace('//', '//me:secret%40@')}/secret?secret`;
    const notify = [{ type: 'webhook', url, headers: { 'X-Key': 'secret' } }];
    const { round, logged } = await startAlerting({ alerts: [HOT], notify });
    round({ n1: 9 });
    await until(() => logged.length > 0);
    expect(receiver.requests).toMatchObject([
      {
        url: '/secret?secret',
        headers: { authorization: `Basic ${btoa('me:secret@')}`, 'x-key': 'secret' },
      },
    ]);
    expect(logged[0].at).toBe(receiver.url);
    expect(JSON.stringify(logged)).not.toContain('secret');
  });

  it('that is down does not hold up another, nor a stop', async () => {
    const receiver = await startReceiver();
    const urls = [`http://127.0.0.1:${await freePort()}`, receiver.url];
    const notify = urls.map((url) => ({ type: 'webhook', url }));
    const { round, alerts, logged } = await startAlerting({ alerts: [HOT], notify });
    for (const n1 of [9, 1]) round({ n1 });
    await receiver.bodies(2);
    await alerts.stop();
    expect(alerts.notifier.outcomes.webhook.toJSON()).toMatchObject({ sent: 2, dropped: 2 });
    expect(logged.at(-1)).toMatchObject({ count: 2, msg: 'notifications were dropped unsent' });
  });

  it('keeps its queue through a reload, and hears the end of a rule that goes', async () => {
    const { round, receiver, counted, reload, file } = await start('webhook', 503);
    round({ n1: 9 });
    await counted('retried', 1);
    await reload({ notify: file.notify });
    receiver.status = 200;
    pass(1);
    const statuses = (await receiver.bodies(3)).map(({ status }) => status);
    expect(statuses).toEqual(['created', 'created', 'ok']);
  });
});

describe('Alertmanager', () => {
  it('gets an alert when it fires, every 30 s after that, and when it ends', async () => {
    const { round, receiver, counted } = await start('alertmanager', 200);
    for (const [index, values] of [[9], [7, 8], [1]].entries()) {
      for (const n1 of values) round({ n1 });
      await counted('sent', index + 1);
    }
    const alert = (value, endSec) => ({
      labels: {
        alertname: 'hot',
        path: 'c.n1.load',
        severity: 'danger',
        cluster: 'c',
        host: 'n1',
        metric: 'load',
      },
      annotations: {
        summary: 'hot: c.n1.load',
        description: 'The last is above 5; the worst value was 9.',
        value,
        run_book: 'x',
        n: '[1]',
      },
      startsAt: iso(T0 + 10),
      endsAt: iso(T0 + endSec),
    });
    expect(await receiver.bodies(3)).toEqual([
      [alert('9', 310)],
      [alert('8', 330)],
      [alert('1', 40)],
    ]);
  });

  it('gets all that are firing, in batches, even when its queue cannot hold them', async () => {
    const { round, receiver, counted } = await start(
      'alertmanager',
      200,
      {},
      { 'notify-queue': 5 },
    );
    round(Object.fromEntries(range(600, (host) => [host, 9])));
    await counted('sent', 600);
    pass(20);
    await counted('sent', 1200);
    const sizes = receiver.requests.map(({ body }) => body.length);
    expect(sizes).toEqual([250, 250, 100, 250, 250, 100]);
  });

  it.each([503, 404])('gets the true state after hours of the status %d', async (status) => {
    const app = await start('alertmanager', 200, {}, { 'notify-queue': 2 });
    const { round, receiver, counted, outcomes } = app;
    round({ ends: 9, again: 9 });
    await counted('sent', 2);
    receiver.status = status;
    round({ ends: 1, again: 1 });
    await counted('retried', 2);
    round({ again: 9, n1: 9, n2: 9, n3: 9 });
    pass(7200);
    await counted('retried', 8);
    receiver.status = 200;
    pass(2);
    await counted('sent', 8);
    const last = receiver.requests.at(-1).body;
    const validUntil = iso(T0 + 7232 + 300);
    expect(last.map(({ labels, endsAt }) => [labels.host, endsAt])).toEqual([
      ['again', iso(T0 + 20)],
      ['ends', iso(T0 + 20)],
      ...['again', 'n1', 'n2', 'n3'].map((host) => [host, validUntil]),
    ]);
    expect(outcomes.toJSON()).toEqual({ sent: 8, retried: 8 });
  });

  it.each([
    ['', '/api/v2/alerts'],
    ['/am/', '/am/api/v2/alerts'],
    ['/api/v2/alerts', '/api/v2/alerts'],
  ])('at %j, added by a reload, hears at once of what is firing', async (path, route) => {
    const receiver = await startReceiver();
    const { round, reload } = await startAlerting({ alerts: [HOT] });
    round({ n1: 9 });
    await reload({ alerts: [HOT], notify: [{ type: 'alertmanager', url: receiver.url + path }] });
    await receiver.bodies(1);
    expect(receiver.requests).toMatchObject([{ url: route, body: [{ labels: { host: 'n1' } }] }]);
  });
});

it.each([
  [{ type: 'mail' }, 'notify[0].type: expected one of "webhook", "alertmanager"'],
  [{ url: 'localhost:9093/secret' }, 'notify[0].url: expected a URL'],
  [{ url: 'http://me:secret%@localhost' }, 'notify[0].url: expected a URL'],
  [{ headers: { Key: 'secret\n' } }, 'notify[0].headers: entry 1 must be'],
  [{ timeout: '2h' }, 'notify[0].timeout: 7200 s is over an hour'],
])('the configuration refuses %j, and shows no secret', (change, expected) => {
  const notify = [{ type: 'webhook', url: 'http://localhost', ...change }];
  const { message } = thrownBy(() => resolveConfig({ notify }));
  expect(message).toContain(expected);
  expect(message).not.toContain('secret');
});

import { expect, it } from 'vitest';
import { iso, startApp } from '../support/app.js';
import { run } from '../support/process.js';
import { T0 } from '../support/store.js';
import { readersOf } from '../support/tiered.js';

async function start() {
  const app = await startApp({}, { nowMs: (T0 + 600) * 1000 });
  const send = (host, metric, timeSec) =>
    app.send(`${metric},cluster=c,hostname=${host},disk=sda value=1 ${timeSec}`);
  for (const offset of [0, 60, 120]) for (const host of ['a', 'b']) send(host, 'io', T0 + offset);
  const post = (route, body) => app.http.post(`/api/${route}`).send(body);
  return { ...app, ...readersOf(app.querier), send, post };
}

const [A, B] = ['c.a.disk=sda.io', 'c.b.disk=sda.io'];

it.each([
  [A, [B]],
  ['c.a', [B]],
  ['c.io', []],
  ['c.{a,b}.*', []],
])('deletes %s, but not in a dry run', async (target, left) => {
  const { post, paths } = await start();
  const changes = [A, B]
    .filter((path) => !left.includes(path))
    .map((path) => ({ path, action: 'deleted' }));
  const report = { series: changes.length, changes };
  await post('delete', { target, dryRun: true }).expect(200, { ...report, dryRun: true });
  expect(paths()).toEqual([A, B]);
  await post('delete', { target }).expect(200, { ...report, dryRun: false });
  expect(paths()).toEqual(left);
});

it.each([
  [{ from: T0 + 60, to: T0 + 60 }, [0, 120]],
  [{ from: iso(T0 + 60) }, [0]],
  [{ from: 0, to: 'now-9m' }, [120]],
  [{ to: 'now-9m' }, [120]],
])('deletes the period %j with both of its ends', async (period, left) => {
  const { post, samples } = await start();
  const { body } = await post('delete', { target: A, ...period }).expect(200);
  expect(body.changes).toEqual([{ path: A, action: 'cleared', samples: 3 - left.length }]);
  expect(await samples(A)).toEqual(left.map((offset) => [(T0 + offset) * 1000, 1]));
});

it.each([
  ['delete', { target: 'c', to: T0 * 1000 }, 'not milliseconds'],
  ['delete', { target: 'c', from: '20260131' }, '2026-01-31'],
  ['delete', { target: 'c', from: -3600 }, 'now-1h'],
  ['delete?dryRun=true', { target: 'c' }, 'into the JSON body'],
  ['rename?dryRun=true', { from: 'c', to: 'd' }, 'into the JSON body'],
  ['rename', { from: 'c.a', to: 'd.*' }, 'has a wildcard'],
  ['rename', { from: 'c.{a,b}', to: 'd' }, 'has a wildcard'],
  ['delete', { target: 'c', from: '' }, 'from'],
  ['delete', { target: 'c', from: null }, 'from'],
  ['delete', { target: 'c', from: T0 + 1, to: T0 }, 'swap them'],
  ['delete', { target: 'c', dry_run: true }, 'dry_run'],
  ['delete', { target: ' ' }, 'target: expected a name, but it is empty'],
  ['delete', { target: 'c.{a' }, 'c.{a'],
  ['rename', { from: 'c.a', to: 'c.a.old' }, 'lies within it'],
  ['rename', { from: 'c.a', to: 'c..x' }, 'empty segment'],
])('refuses to %s %j', async (route, request, cause) => {
  const { post, samples } = await start();
  const { body } = await post(route, request).expect(400);
  expect(body.message).toContain(cause);
  expect(await samples('c')).toHaveLength(6);
});

it('renames levels with their tags, and a sender of the old name starts a new series', async () => {
  const { post, send, samples, store } = await start();
  await post('rename', { from: 'c.a', to: 'c.x', dryRun: true }).expect(200);
  expect(await samples(A)).toHaveLength(3);
  await post('rename', { from: 'c.a', to: 'c.x' }).expect(200);
  await post('rename', { from: 'c.x.disk=sda', to: 'c.x.disk=sdb' }).expect(200);
  send('a', 'io', T0 + 180);
  expect(await samples('c.x.disk=sdb.io')).toHaveLength(3);
  expect(await samples(A)).toHaveLength(1);
  const tagsOf = (path) => store.find(path.split('.')).level.tags;
  const expected = JSON.stringify(tagsOf(A)).replaceAll('"a"', '"x"').replace('sda', 'sdb');
  expect(tagsOf('c.x.disk=sdb.io')).toEqual(JSON.parse(expected));
});

it('takes an escaped wildcard as part of a name', async () => {
  const { post } = await start();
  const { body } = await post('rename', { from: A, to: 'c.io\\[0\\]' }).expect(200);
  expect(body.changes).toEqual([{ path: A, to: 'c.io\\[0\\]', action: 'moved' }]);
});

it('has a command for each', async () => {
  const { url, paths } = await start();
  const command = (...args) => run([...args, '--url', new URL(url).host]).ended;
  expect(await command('rename', 'c.a', 'c.b')).toMatchObject({
    code: 0,
    stdout: `merged ${A} -> ${B} (3 samples)\n1 series changed\n`,
  });
  const [dry, missing] = await Promise.all([
    command('delete', 'c', '--from', String(T0 + 60), '--dry-run'),
    command('delete', 'c.a'),
  ]);
  expect(dry.stdout).toBe(`cleared ${B} (2 samples)\n1 series would change; this was a dry run\n`);
  expect(missing).toMatchObject({
    code: 1,
    stderr: 'ringtree: there is nothing to delete at "c.a"\n',
  });
  expect(paths()).toEqual([B]);
});

import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { backUp } from '../../src/persistence/backup/back-up.js';
import { DataFolder } from '../../src/persistence/data-folder.js';
import { blockingDisk, systemDisk } from '../../src/persistence/files/disk.js';
import { Folder } from '../../src/persistence/files/folder.js';
import { createLog } from '../support/log.js';
import { run, serve, tempFile, tempFolder } from '../support/process.js';
import { createStore, range, T0 } from '../support/store.js';
import { minuteSamples, minuteValue, readersOf } from '../support/tiered.js';
import { until } from '../support/time.js';

const SERIES = 20;
const BATCH = 50;
/** With `sum`, a sample that a restore applies twice would show. */
const CONFIG = {
  checkpoints: { interval: '1s' },
  limits: { disk: '8MB' },
  schemes: [{ pattern: 'm', retentions: 'raw:20', modifier: 'sum', 'retention-on-disk': '1y' }],
};

const linesOf = (from, to, seriesCount = SERIES) =>
  range(to - from, (n) =>
    range(seriesCount, (s) => `m.s${s} value=${minuteValue(from + n)} ${T0 + 60 * (from + n)}\n`),
  )
    .flat()
    .join('');
const command = (...args) => run([...args, '--config', tempFile(JSON.stringify(CONFIG))]).ended;
const backup = (data, target) => command('backup', target, '--data-dir', data);
const filesOf = (folder) => fs.readdirSync(folder, { recursive: true }).sort();
const blocksOf = (folder) => filesOf(folder).filter((name) => name.startsWith('blocks/'));

async function importInto(data, from, to) {
  const file = tempFile(linesOf(from, to, 1), 'lines.lp');
  expect(await command('import', file, '--data-dir', data)).toMatchObject({ code: 0, stderr: '' });
  return data;
}

function copyOf(folder) {
  const copy = tempFolder();
  fs.cpSync(folder, copy, { recursive: true });
  return copy;
}

/** The samples of each series after a start on a copy of a backup, which must find no damage. */
async function restore(folder, seriesCount) {
  const { store, config, querier } = createStore(CONFIG, undefined, undefined, true);
  const { log, logged } = createLog();
  const data = await DataFolder.open(new Folder(systemDisk, copyOf(folder)), store, {
    ...config,
    log,
  });
  const all = [];
  for (let s = 0; s < seriesCount; s++) all.push(await readersOf(querier).samples(`m.s${s}`));
  await data.close();
  expect(logged.filter(({ level }) => level >= 50)).toEqual([]);
  return all;
}

it('a backup beside writes, snapshots and merges has all that was acknowledged, once', async () => {
  const [data, target] = [tempFolder(), path.join(tempFolder(), 'new', 'backup')];
  const server = await serve(CONFIG, '--data-dir', data);
  const mergeCount = async () =>
    Number(
      /^ringtree_disk_merges_total (\d+)/m.exec(await (await server.get('/metrics')).text())[1],
    );
  const load = { acknowledged: 0, isOver: false };
  const writing = (async () => {
    for (; !load.isOver; load.acknowledged += BATCH) {
      const lines = linesOf(load.acknowledged, load.acknowledged + BATCH);
      expect((await server.post('/write', lines)).status).toBe(204);
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
  })();

  const copies = [];
  await until(() => blocksOf(data).length > 0);
  while (copies.length < 4 || (await mergeCount()) === 0) {
    const { acknowledged } = load;
    expect(await backup(data, target)).toMatchObject({ code: 0, stderr: '' });
    copies.push({ acknowledged, folder: copyOf(target) });
  }
  load.isOver = true;
  await writing;
  for (const { acknowledged, folder } of copies.slice(-6)) {
    for (const samples of await restore(folder, SERIES)) {
      expect(samples.length).toBeGreaterThanOrEqual(acknowledged);
      expect(samples.join()).toBe(minuteSamples(0, samples.length).join());
    }
  }

  await backup(data, target);
  const restored = await serve(CONFIG, '--data-dir', target);
  const ask = (one) => one.query(T0, T0 + 60 * load.acknowledged, 500, 'm.*');
  expect(await ask(restored)).toEqual(await ask(server));
  expect((await backup(data, target)).stderr).toContain('has been used as a data folder');
});

it('a second backup copies only new blocks, and removes what the folder has lost', async () => {
  // So many samples that the first block is too large to be merged.
  const [data, target] = [await importInto(tempFolder(), 0, 400_000), tempFolder()];
  const aside = path.join(data, 'set-aside', 'settings-retention-on-disk');
  fs.mkdirSync(path.dirname(aside), { recursive: true });
  fs.writeFileSync(aside, '');
  await backup(data, target);
  expect(filesOf(target)).toEqual(['backup', ...filesOf(data)]);
  const block = path.join(target, blocksOf(target)[0]);
  const { ino, mtimeMs } = fs.statSync(block);

  fs.rmSync(aside);
  await importInto(data, 400_000, 400_100);
  await importInto(data, 400_100, 400_110);
  expect((await backup(data, target)).stdout).toMatch(/Blocks already there: [1-9]/);
  expect(fs.statSync(block)).toMatchObject({ ino, mtimeMs });
  expect(filesOf(target)).toEqual(['backup', ...filesOf(data)]);

  fs.writeFileSync(block, Buffer.alloc(fs.statSync(block).size));
  await backup(data, target);
  expect(fs.readFileSync(block).equals(fs.readFileSync(path.join(data, blocksOf(data)[0])))).toBe(
    true,
  );
});

it('a backup that is cut off at any step is the old one or the new, and can be repeated', async () => {
  const [data, target] = [fs.realpathSync(await importInto(tempFolder(), 0, 100)), tempFolder()];
  await backup(data, target);
  for (const from of [100, 200, 300]) await importInto(data, from, from + 100);
  const source = new Folder(blockingDisk, data);
  const cutOff = [];
  const watched = { ...blockingDisk };
  for (const step of ['write', 'sync', 'rename', 'remove']) {
    watched[step] = (...args) => {
      cutOff.push(copyOf(target));
      return blockingDisk[step](...args);
    };
  }
  finish(backUp(source, new Folder(watched, target)));

  const switching = cutOff.findLast((folder) => filesOf(folder).includes('backup.new'));
  expect((await command('export', '--data-dir', switching)).stderr).toContain('back up again');
  const counts = new Set();
  for (const folder of cutOff) {
    const [samples] = await restore(folder, 1);
    expect(samples).toEqual(minuteSamples(0, samples.length));
    counts.add(samples.length);
    finish(backUp(source, new Folder(blockingDisk, folder)));
    expect(filesOf(folder)).toEqual(filesOf(target));
  }
  expect([...counts]).toEqual([100, 400]);
});

it('a backup refuses any folder but an empty one and its own, and changes nothing', async () => {
  const [data, other] = [
    await importInto(tempFolder(), 0, 50),
    await importInto(tempFolder(), 0, 9),
  ];
  const expectRefusal = async (target, problem) => {
    const before = filesOf(target);
    const refusal = { code: 1, stderr: expect.stringContaining(problem) };
    expect(await backup(data, target)).toMatchObject(refusal);
    expect(filesOf(target)).toEqual(before);
  };
  await expectRefusal(path.dirname(tempFile('notes', 'backup')), 'is not a backup');
  await expectRefusal(other, 'is not a backup');
  await expectRefusal(data, 'is not a backup');
  const [own, foreign] = [tempFolder(), tempFolder()];
  await backup(other, foreign);
  await expectRefusal(foreign, 'is a backup of');

  await importInto(data, 50, 60);
  await backup(data, own);
  fs.rmSync(data, { recursive: true });
  fs.mkdirSync(data);
  await expectRefusal(own, 'holds no data');
  await importInto(data, 0, 1);
  await expectRefusal(own, 'is ahead of');
});

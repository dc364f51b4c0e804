import fs from 'node:fs';
import path from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { blockingDisk, systemDisk } from '../../src/persistence/files/disk.js';
import { Storage } from '../../src/persistence/storage.js';
import { runPaced } from '../../src/system/pace.js';
import { createLog } from '../support/log.js';
import { tempFolder } from '../support/process.js';
import { createStore, T0 } from '../support/store.js';
import { dump } from '../support/stored.js';

/** A store in a real folder, whose ticks the test makes. */
async function open(folder, disk = systemDisk) {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  const { store, config, send } = createStore();
  const { log, logged } = createLog();
  const storage = await Storage.lock(disk, folder);
  const data = await storage.open(store, { ...config, log });
  onTestFinished(async () => {
    vi.useRealTimers();
    await storage.close();
  });
  const write = async (n) => {
    data.check();
    send(`m${n} value=${n} ${T0}`);
    await data.commit();
  };
  return { store, storage, data, logged, write };
}

/** A series in a snapshot, and another in the WAL after it. */
async function filled(disk?) {
  const folder = path.join(tempFolder(), 'data');
  const opened = await open(folder, disk);
  await opened.write(1);
  await runPaced(opened.data.checkpoints.take());
  await opened.write(2);
  await opened.data.tick();
  return { ...opened, folder };
}

/** What a start would find after a kill. */
async function copyOf(folder) {
  const copy = tempFolder();
  fs.cpSync(folder, copy, { recursive: true, filter: (file) => !file.includes('lock-') });
  return open(copy);
}

const last = (folder, kind) =>
  path.join(
    folder,
    fs.readdirSync(folder).findLast((name) => name.startsWith(kind)),
  );
const removeAll = (folder) => fs.rmSync(folder, { recursive: true });

const ACCIDENTS = {
  'the folder deleted': removeAll,
  'the folder moved': (folder) => fs.renameSync(folder, `${folder}.old`),
  'the open segment deleted': (folder) => fs.rmSync(last(folder, 'log')),
  'the open segment emptied': (folder) => fs.truncateSync(last(folder, 'log')),
  'the snapshot deleted': (folder) => fs.rmSync(last(folder, 'snapshot')),
  'format deleted': (folder) => fs.rmSync(last(folder, 'format')),
  'the lock deleted': (folder) => fs.rmSync(last(folder, 'lock')),
};

it.each(Object.entries(ACCIDENTS))('with %s, a tick writes all out again', async (_, harm) => {
  for (const disk of [systemDisk, blockingDisk]) {
    const { folder, store, data, logged, write } = await filled(disk);
    harm(folder);
    await write(3);
    await data.tick();
    await write(4);
    await data.tick();
    expect(logged.map(({ level }) => level)).toEqual([50, 30]);
    const again = await copyOf(folder);
    expect([again.store.seriesCount, dump(again.store), again.logged]).toEqual([
      4,
      dump(store),
      [],
    ]);
    await expect(Storage.lock(disk, folder)).rejects.toThrow('in use by another Ringtree');
  }
});

it('a stop right after the folder was deleted writes it out again', async () => {
  const { folder, store, storage } = await filled();
  removeAll(folder);
  await storage.close();
  expect(dump((await open(folder)).store)).toEqual(dump(store));
});

it('writes are refused for as long as the folder cannot be made', async () => {
  const { folder, data, write, logged } = await filled();
  removeAll(folder);
  fs.writeFileSync(folder, '');
  for (const n of [3, 4]) {
    await data.tick();
    await expect(write(n)).rejects.toMatchObject({ code: 'ERR_DISK' });
  }
  fs.rmSync(folder);
  await data.tick();
  await write(5);
  expect(logged.map(({ level }) => level)).toEqual([50, 50, 30]);
  expect((await copyOf(folder)).store.seriesCount).toBe(3);
});

it('a folder that another Ringtree has made anew is left to it, and the stop fails', async () => {
  const { folder, data, storage, write } = await filled();
  removeAll(folder);
  await (await open(folder)).write(9);
  await data.tick();
  await expect(write(3)).rejects.toThrow('in use by another Ringtree');
  await expect(storage.close()).rejects.toThrow('its data is not saved');
  expect(Object.keys(dump((await copyOf(folder)).store))).toEqual(['m9']);
});

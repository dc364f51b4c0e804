import { describe, expect, it } from 'vitest';
import { MAGIC } from '../../src/persistence/format/frame-writer.js';
import { diskError, FakeDisk } from '../support/fake-disk.js';
import { range, T0 } from '../support/store.js';
import { dump, openStored } from '../support/stored.js';

/** With `sum`, a write that is applied twice shows. */
const FILE = { schemes: [{ pattern: '*', retentions: '1s:1h', modifier: 'sum' }] };
const ALWAYS = { ...FILE, fsync: 'always' };

/** One sample for each of ten series, whose value tells the series. */
const batch = (step) => range(10, (n) => `s${n} value=${n + 1} ${T0 + step}`).join('\n');

/** How many samples a store has. Each must be in its own series, once. */
function survivors(store) {
  return Object.entries(dump(store)).reduce((count, [path, { rings }]) => {
    const values = Object.values(rings[0]);
    expect(values.filter((value) => value !== Number(path.slice(1)) + 1)).toEqual([]);
    return count + values.length;
  }, 0);
}

function frameStarts({ bytes }) {
  const starts = [];
  for (let at = 0; (at = bytes.indexOf(MAGIC, at)) >= 0; at++) starts.push(at);
  return starts;
}

/** Three stretches of ten batches, with so many snapshots between them. 300 samples in all. */
async function filled(snapshotCount) {
  const disk = new FakeDisk();
  const { write, snapshot } = await openStored(disk, FILE);
  for (const step of range(30)) {
    await write(batch(step));
    if (step % 10 === 9 && step < 10 * snapshotCount) await snapshot();
  }
  return disk.afterKill();
}

describe('damage', () => {
  const named = (disk, kind, index) => disk.names.filter((name) => name.startsWith(kind)).at(index);
  const flip = (frame, offset) => (file) =>
    (file.bytes[frameStarts(file).at(frame) + offset] ^= 0x10);
  const cut = (length) => (file) => (file.bytes = file.bytes.subarray(0, length));
  const append = (bytes) => (file) => (file.bytes = Buffer.concat([file.bytes, bytes]));
  const lose = (file, disk, name) => disk.files.delete(`/data/${name}`);
  const lastLog = (harm) => ['log', -1, harm];
  const newest = (harm) => ['snapshot', -1, harm];

  // prettier-ignore
  it.each([
    // What, snapshots, harm, samples left, damaged files, lost frames
    ['none', 2, [], 300, 0, 0],
    ["the WAL's last byte cut", 2, [lastLog(cut(-1))], 290, 0, 0],
    ['the WAL cut within a header', 2, [lastLog(cut(10))], 200, 0, 0],
    ['zeros after the WAL', 2, [lastLog(append(Buffer.alloc(5000)))], 300, 0, 0],
    ['garbage after the WAL', 2, [lastLog(append(Buffer.alloc(5000, 7)))], 300, 1, 1],
    ...[0, 4, 8, 12, 22, 24, 50].map((at) => [`byte ${at} of a frame flipped`, 2, [lastLog(flip(3, at))], 290, 1, 1]),
    ['the length of the last frame flipped', 2, [lastLog(flip(-1, 5))], 290, 1, 1],
    ['two frames apart flipped', 2, [lastLog(flip(1, 30)), lastLog(flip(7, 30))], 280, 1, 2],
    ['the frame with the definitions flipped', 0, [lastLog(flip(0, 30))], 290, 1, 1],
    ['their copy flipped', 0, [lastLog(flip(1, 30))], 300, 1, 1],
    ['a WAL that a snapshot has replaced flipped', 2, [['log', 0, flip(3, 30)]], 300, 0, 0],
    ['the WAL after the snapshot missing', 2, [lastLog(lose)], 200, 1, 1],
    ['the newest snapshot flipped', 2, [newest(flip(0, 900))], 300, 1, 0],
    ['the newest snapshot cut', 2, [newest(cut(-1))], 300, 1, 0],
    ['the newest snapshot emptied', 2, [newest(cut(0))], 300, 1, 0],
    ['the newest snapshot missing', 2, [newest(lose)], 300, 0, 0],
    ['the only snapshot flipped', 1, [newest(flip(0, 900))], 300, 1, 0],
    ['the older snapshot flipped', 2, [['snapshot', 0, flip(0, 900)]], 300, 0, 0],
    ['the newest snapshot, and the WAL before it', 2, [newest(cut(9)), ['log', 0, flip(3, 30)]], 290, 2, 1],
    ['the newest snapshot, and that log cut', 2, [newest(cut(9)), ['log', 0, cut(-1)]], 290, 2, 1],
    ['the newest snapshot, and that log missing', 2, [newest(cut(9)), ['log', 0, lose]], 200, 2, 10],
    ['the format file flipped', 2, [['format', 0, (file) => (file.bytes[2] ^= 1)]], 300, 0, 0],
  ])('%s', async (_, snapshotCount, harms, left, files, frames) => {
    const disk = await filled(snapshotCount);
    for (const [kind, index, harm] of harms) {
      const name = named(disk, kind, index);
      harm(disk.file(name), disk, name);
    }
    const before = disk.afterKill();
    const { store, data, logged, write } = await openStored(disk, FILE);
    expect(survivors(store)).toBe(left);
    expect(data.losses).toMatchObject({ files, frames, samples: 0 });
    expect(logged.filter(({ level }) => level === 50)).toHaveLength(files);
    const kept = data.recovery.damages.filter(({ exists }) => exists).map(({ file }) => file);
    const aside = disk.names.filter((name) => name.startsWith('damaged/'));
    expect(aside.map((name) => disk.file(name).bytes)).toEqual(
      kept.sort().map((file) => before.files.get(file).bytes),
    );

    // What is left stays, new writes join it, and the damage is not found again.
    await write(batch(30));
    const again = await openStored(disk.afterKill(), FILE);
    expect([survivors(again.store), again.logged]).toEqual([left + 10, []]);
  });

  // prettier-ignore
  it.each([
    ['the last segment emptied', 2, lastLog(cut(0)), 200, 'written to, but is empty; the changes in it are lost'],
    ['the only segment emptied', 0, lastLog(cut(0)), 0, 'written to, but is empty'],
    ['the only segment deleted', 0, lastLog(lose), 0, 'written to, but is missing'],
    ['a tail of zeros', 2, lastLog(append(Buffer.alloc(5000))), 300, 'ends in zeros'],
    ['frames overwritten with zeros', 2, lastLog((file) => file.bytes.fill(0, frameStarts(file)[5])), 250, 'acknowledged changes that were in their place are lost'],
    ['format emptied', 2, ['format', 0, cut(0)], 300, '"format" is unreadable'],
    ['format overwritten', 2, ['format', 0, (file) => file.bytes.fill(7)], 300, '"format" is unreadable'],
    ['format deleted', 2, ['format', 0, lose], 300, '"format" is missing'],
  ])("%s is named in the server's log, once", async (_, snapshotCount, [kind, index, harm], left, text) => {
    const disk = await filled(snapshotCount);
    const name = named(disk, kind, index);
    harm(disk.file(name), disk, name);
    const { store, logged } = await openStored(disk, FILE);
    expect([survivors(store), logged]).toMatchObject([left, [{ msg: expect.stringContaining(text) }]]);
    expect((await openStored(disk.afterKill(), FILE)).logged).toEqual([]);
  });

  it('a segment that was never written to is no loss', async () => {
    const disk = await filled(3);
    expect(disk.file(named(disk, 'log', -1)).bytes).toHaveLength(0);
    expect((await openStored(disk, FILE)).logged).toEqual([]);
  });

  it('a torn tail is cut, logged and counted', async () => {
    const disk = await filled(0);
    const file = disk.file(named(disk, 'log', 0));
    const at = frameStarts(file).at(-1);
    cut(at + 30)(file);
    const { data, logged } = await openStored(disk, FILE);
    expect([file.bytes.length, data.losses.tornBytes]).toEqual([at, 30]);
    expect(logged).toMatchObject([{ at, bytes: 30 }]);
  });

  it('a bad sector costs its own frames, and the definitions in it have a copy further on', async () => {
    const first = new FakeDisk();
    const { write } = await openStored(first, FILE);
    for (const step of range(200)) await write(batch(step));
    const disk = first.afterKill();
    const lost = frameStarts(disk.file(named(disk, 'log', 0))).filter((at) => at < 4096).length;
    disk.before = (operation, name, position) => {
      if (operation === 'read' && name.startsWith('log') && position < 4096) throw diskError('EIO');
    };
    const { store, data } = await openStored(disk, FILE);
    expect([lost, data.losses.frames, survivors(store)]).toEqual([27, 27, 2000 - 26 * 10]);
  });

  it('a definition from just before a crash is stored again after it', async () => {
    const first = new FakeDisk();
    await (await openStored(first, FILE)).write(batch(0));
    const second = first.afterKill();
    await (await openStored(second, FILE)).write(batch(1));
    const disk = second.afterKill();
    disk.file(named(disk, 'log', 0)).bytes.fill(7);
    expect(survivors((await openStored(disk, FILE)).store)).toBe(10);
  });

  it('samples whose definitions are all lost are counted, and join no other series', async () => {
    const disk = await filled(0);
    for (const frame of [0, 1]) flip(frame, 30)(disk.file(named(disk, 'log', 0)));
    const { store, data, put } = await openStored(disk, FILE);
    expect([survivors(store), data.losses.samples]).toEqual([0, 290]);
    expect(put('new', 1, T0).id).toBe(11);
  });

  it('a dropped series stays apart from its successor when the record of the drop is lost', async () => {
    const first = new FakeDisk();
    const { write, store, data } = await openStored(first, FILE);
    await write(`s0 value=5 ${T0}`);
    store.drop(store.find(['s0']));
    await data.commit();
    await write(`s0 value=1 ${T0}`);
    const disk = first.afterKill();
    flip(2, 25)(disk.file(named(disk, 'log', 0)));
    expect(survivors((await openStored(disk, FILE)).store)).toBe(1);
  });

  it.each([
    ['different blocks', [1, 3], 100],
    ['the same block', [1, 1], 77],
  ])('of both snapshots in %s leaves what either has', async (_, frames, seriesLeft) => {
    const first = new FakeDisk();
    const { put, snapshot } = await openStored(first, FILE);
    for (const steps of [range(700), [700], [701]]) {
      for (const n of range(100)) for (const step of steps) put(`s${n}`, n + 1, T0 + step);
      await snapshot();
    }
    const disk = first.afterKill();
    for (const index of [0, 1]) flip(frames[index], 99)(disk.file(named(disk, 'snapshot', index)));
    const { store, data } = await openStored(disk, FILE);
    expect([store.seriesCount, survivors(store)]).toEqual([seriesLeft, seriesLeft * 702]);
    expect(data.losses).toMatchObject({ files: 2, samples: 100 - seriesLeft });
  });

  it('a folder of a newer format is refused', async () => {
    const disk = await filled(1);
    disk.file('format').bytes = Buffer.from('ringtree 4\n');
    await expect(openStored(disk)).rejects.toThrow('has format version 4');
  });
});

describe('a power cut', () => {
  it('with fsync 1s costs what came after the last tick', async () => {
    const disk = new FakeDisk();
    const { write, data } = await openStored(disk, FILE);
    for (const step of range(7)) {
      await write(batch(step));
      if (step === 4) await data.tick();
    }
    expect(survivors((await openStored(disk.afterPowerCut(), FILE)).store)).toBe(50);
    expect(survivors((await openStored(disk.afterKill(), FILE)).store)).toBe(70);
  });

  it('with fsync always, requests at the same time share a sync', async () => {
    const disk = new FakeDisk();
    const { write } = await openStored(disk, ALWAYS);
    disk.syncCount = 0;
    await Promise.all(range(20, (step) => write(batch(step))));
    expect(disk.syncCount).toBe(1);
    expect(survivors((await openStored(disk.afterPowerCut(), FILE)).store)).toBe(200);
  });
});

/** Writes, snapshots, a restart and a stop. `see` gets the disk and the count of acknowledged samples. */
async function liveALife(file, see) {
  const disk = new FakeDisk();
  let acknowledged = 0;
  disk.before = (operation) => see(disk, acknowledged, operation);
  let step = 0;
  for (const closes of [false, true]) {
    const open = await openStored(disk, file).catch(() => openStored(disk, file));
    const write = () =>
      open.write(batch(step++)).then(
        () => (acknowledged += 10),
        (error) => {
          expect(error.code).toBe('ERR_DISK');
          return open.data.tick();
        },
      );
    for (let round = 0; round < 3; round++) {
      await write();
      const snapshot = open.snapshot();
      for (let count = 0; count < 4; count++) await write().then(() => new Promise(setImmediate));
      await snapshot;
    }
    await open.data.tick();
    if (closes) await open.data.close().catch(() => undefined);
  }
  return { disk, acknowledged };
}

describe.each([
  ['kill -9', FILE, (disk) => disk.afterKill()],
  ['a power cut with fsync always', ALWAYS, (disk) => disk.afterPowerCut()],
])('%s loses nothing that was acknowledged', (_, file, crash) => {
  const check = async (disk, acknowledged) => {
    const { store, data } = await openStored(disk, file);
    expect(survivors(store)).toBeGreaterThanOrEqual(acknowledged);
    expect(data.losses).toMatchObject({ files: 0, samples: 0 });
  };

  it('before any one operation of the disk', async () => {
    const crashes = [];
    const life = await liveALife(file, (disk, count) => crashes.push([crash(disk), count]));
    expect([life.acknowledged, crashes.length > 100]).toEqual([300, true]);
    for (const [disk, acknowledged] of crashes) await check(disk, acknowledged);
  });

  it('after any one operation has failed', async () => {
    for (let failing = 1, count = 1; failing <= count; failing++) {
      count = 0;
      const { disk, acknowledged } = await liveALife(file, (_disk, _count, operation) => {
        if (operation !== 'read' && ++count === failing) throw diskError('EIO');
      });
      expect(acknowledged).toBeGreaterThanOrEqual(280);
      await check(crash(disk), acknowledged);
    }
  });
});

describe('a failing disk refuses writes, and they resume by themselves:', () => {
  const failAll = (failing, code) => (disk) => {
    disk.before = (operation) => {
      if (operation === failing) throw diskError(code);
    };
  };
  it.each([
    [
      'ENOSPC',
      'in the middle of a frame',
      FILE,
      (disk) => (disk.capacity = disk.file(disk.names[1]).bytes.length + 60),
    ],
    ['EIO', 'from a write', FILE, failAll('write', 'EIO')],
    ['EIO', 'from a sync', ALWAYS, failAll('sync', 'EIO')],
  ])('%s %s', async (code, _, file, breakDisk) => {
    const disk = new FakeDisk();
    const { write, data, store, logged } = await openStored(disk, file);
    await write(batch(0));
    breakDisk(disk);
    await expect(write(batch(1))).rejects.toThrow(`(${code}: injected); this write may or may not`);
    for (const step of [2, 3]) {
      await data.tick();
      await expect(write(batch(step))).rejects.toThrow(`(${code}: injected); nothing was stored`);
    }
    expect(survivors(store)).toBe(20);
    expect(survivors((await openStored(disk.afterKill(), FILE)).store)).toBe(10);

    Object.assign(disk, { capacity: Infinity, before: () => {} });
    await data.tick();
    await write(batch(4));
    await data.tick();
    const again = await openStored(disk.afterPowerCut(), FILE);
    expect([survivors(again.store), again.logged]).toEqual([30, []]);
    expect(logged.map(({ level }) => level)).toEqual([50, 30]);
  });

  it('a failed sync between two ticks loses nothing', async () => {
    const disk = new FakeDisk();
    const { write, data } = await openStored(disk, FILE);
    for (const step of range(3)) {
      await write(batch(step));
      if (step === 1) failAll('sync', 'EIO')(disk);
      await data.tick();
      disk.before = () => {};
      await data.tick();
    }
    expect(survivors((await openStored(disk.afterPowerCut(), FILE)).store)).toBe(30);
  });

  it('a snapshot that does not fit leaves no file, and writes go on', async () => {
    const disk = new FakeDisk();
    const { write, snapshot, data, logged } = await openStored(disk, FILE);
    await write(batch(0));
    await data.tick();
    disk.capacity = disk.file(disk.names[1]).bytes.length + 500;
    await snapshot();
    await write(batch(1));
    expect(disk.names.filter((name) => name.includes('snapshot'))).toEqual([]);
    expect(logged).toMatchObject([{ reason: expect.stringContaining('ENOSPC') }]);
    expect(survivors((await openStored(disk.afterKill(), FILE)).store)).toBe(20);
  });

  it('a start on a full disk has the data', async () => {
    const disk = Object.assign(await filled(1), { capacity: 0 });
    const { write, store } = await openStored(disk, FILE);
    expect(survivors(store)).toBe(300);
    await expect(write(batch(30))).rejects.toThrow('ENOSPC');
  });
});

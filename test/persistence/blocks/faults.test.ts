import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { collectWarnings } from '../../../src/base/warnings.js';
import { FOOTER_BYTES } from '../../../src/persistence/blocks/block-index.js';
import { Grid } from '../../../src/query/grid.js';
import { runPaced } from '../../../src/system/pace.js';
import { diskError, FakeDisk } from '../../support/fake-disk.js';
import { seededRandom } from '../../support/random.js';
import { range, T0 } from '../../support/store.js';
import {
  blockBytes,
  blockFiles,
  fill,
  minuteSamples,
  minuteValue,
  openTiered,
} from '../../support/tiered.js';

const MAGIC = Buffer.from([0xff, 0x43]);
const errorsOf = ({ logged }) => logged.filter(({ level }) => level >= 50).map(({ msg }) => msg);

/** A stopped folder whose only block has the first 4,000 or so of `a` and `b`, in full chunks. */
async function stopped(names = ['a', 'b']) {
  const disk = new FakeDisk();
  const open = await openTiered(disk);
  await fill(open, names, 0, 5000);
  await open.data.close();
  const [name] = blockFiles(disk);
  return { disk, name, file: disk.file(name) };
}

async function warningsOf(open, name, start = T0, end = T0 + 5000 * 60) {
  const warnings = [];
  const grid = new Grid({ start, end }, 60, open.store.limits);
  await runPaced(
    collectWarnings(
      open.querier.readRows(await open.select(name, grid.period), grid, 'avg'),
      warnings,
    ),
  );
  return warnings;
}

describe('a kill or a power cut', () => {
  it('at any moment of sealing, merging and deleting loses and doubles nothing', async () => {
    const file = {
      schemes: [{ pattern: 'm', retentions: 'raw:20', modifier: 'sum', 'retention-on-disk': '1y' }],
    };
    const disk = new FakeDisk();
    const open = await openTiered(disk, file);
    const crashes = [];
    let expected = [];
    const crashDuring = async (task) => {
      await open.data.sync();
      disk.before = (operation) => {
        if (operation !== 'read' && operation !== 'open')
          crashes.push([expected, disk.afterKill()], [expected, disk.afterPowerCut()]);
      };
      await task();
      disk.before = () => undefined;
    };
    await fill(open, ['m'], 0, 100);
    expected = minuteSamples(0, 100);
    await crashDuring(open.flush);
    // Adding to old samples is not idempotent, so a replay that repeats it would show.
    await fill(open, ['m'], 10, 150);
    expected = minuteSamples(
      0,
      150,
      (minute) => minuteValue(minute) * (minute >= 10 && minute < 100 ? 2 : 1),
    );
    await crashDuring(open.snapshot);
    await crashDuring(open.settle);
    open.store.trim(open.store.find(['m']), T0 + 60 * 90);
    expected = expected.slice(90);
    open.clock.nowMs += 86_400_000;
    const before = blockBytes(disk);
    await crashDuring(open.settle);
    expect([blockFiles(disk).length, blockBytes(disk) < before]).toEqual([1, true]);

    expect(crashes.length).toBeGreaterThan(40);
    for (const [samples, crashed] of crashes) {
      const next = await openTiered(crashed, file);
      expect([await next.samples('m'), errorsOf(next)]).toEqual([samples, []]);
    }
  });
});

describe('damage', () => {
  it('to a chunk costs that chunk alone, and answers say so, also after the block is rewritten', async () => {
    const { disk, file } = await stopped();
    const second = 35 + file.bytes.readUInt16LE(6);
    expect(file.bytes.subarray(second, second + 2)).toEqual(MAGIC);
    const [firstMs, lastMs] = [19, 27].map((at) => file.bytes.readDoubleLE(second + at));
    file.bytes[second + 100] ^= 1;
    const survivors = minuteSamples(0, 5000).filter(
      ([timeMs]) => timeMs < firstMs || timeMs > lastMs,
    );
    expect(5000 - survivors.length).toBe(1016);

    let open = await openTiered(disk);
    for (const damagedCount of [1, 0]) {
      expect([await open.samples('a'), await open.samples('b')]).toEqual([
        survivors,
        minuteSamples(0, 5000),
      ]);
      expect(await warningsOf(open, 'a')).toEqual([
        expect.stringMatching(/^a lacks samples between 2023-11-15T.* damaged$/),
      ]);
      expect([
        await warningsOf(open, 'b'),
        await warningsOf(open, 'a', lastMs / 1000 + 86_400),
      ]).toEqual([[], []]);
      expect([open.tier.damage.chunkCount, errorsOf(open).length]).toEqual([
        damagedCount,
        damagedCount,
      ]);
      await open.settle();
      open = await openTiered(disk.afterKill());
    }
  });

  it('that is a bad sector costs the chunks that lie in it', async () => {
    const { disk, name } = await stopped();
    disk.before = (operation, file, position, length) => {
      if (operation === 'read' && name.endsWith(file) && position < 4096 && length > 0)
        throw diskError('EIO');
    };
    const open = await openTiered(disk);
    const kept = await open.samples('a');
    expect(kept).toEqual(minuteSamples(5000 - kept.length, 5000));
    expect([kept.length > 1080, kept.length < 5000, await open.samples('b')]).toEqual([
      true,
      true,
      minuteSamples(0, 5000),
    ]);
  });

  it.each([
    ['a page of the index', (bytes) => bytes.fill(0, bytes.length - 100, bytes.length - 90)],
    ['the footer', (bytes) => bytes.fill(7, bytes.length - 20)],
    ['the end of the file', (bytes) => bytes.subarray(0, -60)],
  ])('to %s costs nothing, as the index is rebuilt', async (_, damage) => {
    const { disk, file } = await stopped();
    file.bytes = damage(Buffer.from(file.bytes));
    let open = await openTiered(disk);
    for (const count of [1, 0]) {
      expect([await open.samples('a'), await open.samples('b')]).toEqual(
        range(2, () => minuteSamples(0, 5000)),
      );
      expect([
        open.tier.damage.indexCount,
        open.logged.filter(({ msg }) => /rebuilt/.test(msg)).length,
      ]).toEqual([count, count]);
      await open.settle();
      open = await openTiered(disk.afterKill());
    }
  });

  it('of any kind gives some of the true samples, and never a wrong one or a hang', async () => {
    const { disk, name } = await stopped();
    const { seed, numRuns } = fc.readConfigureGlobal();
    const random = seededRandom(seed);
    const below = (limit) => Math.floor(random() * limit);
    const truth = new Map(minuteSamples(0, 5000));
    for (let round = 0; round < numRuns / 4; round++) {
      const copy = disk.afterKill();
      const file = copy.file(name);
      const { length } = file.bytes;
      const at = random() < 0.5 ? below(length) : length - 1 - below(150);
      const end = Math.min(at + 1 + below(2 ** below(13)), length);
      const kinds = [
        () => file.bytes.fill(below(256), at, end),
        () => Buffer.concat([file.bytes.subarray(0, at), file.bytes.subarray(end)]),
        () => Buffer.concat([file.bytes.subarray(0, end), file.bytes.subarray(at)]),
        () => file.bytes.subarray(0, at),
        () => Buffer.from(range(length, (index) => (index >= at ? below(256) : file.bytes[index]))),
      ];
      file.bytes = kinds[round % kinds.length]();
      const open = await openTiered(copy);
      const samples = [...(await open.samples('a')), ...(await open.samples('b'))];
      expect(samples.filter(([timeMs, value]) => truth.get(timeMs) !== value)).toEqual([]);
      if (samples.length < 10_000)
        expect(open.logged.filter(({ level }) => level >= 40)).not.toEqual([]);
    }
  });

  it('to the index under a right checksum gives no wrong sample and no hang', async () => {
    const { disk, name } = await stopped(['a', 'b', 'c']);
    const { seed, numRuns } = fc.readConfigureGlobal();
    const random = seededRandom(seed);
    const below = (limit) => Math.floor(random() * limit);
    const truth = new Map(minuteSamples(0, 5000));
    for (let round = 0; round < numRuns / 2; round++) {
      const copy = disk.afterKill();
      const bytes = (copy.file(name).bytes = Buffer.from(copy.file(name).bytes));
      // The index has one page, so the directory has one number.
      const [indexAt, outlineAt] = [
        bytes.readDoubleLE(bytes.length - FOOTER_BYTES + 4),
        bytes.length - FOOTER_BYTES - 4,
      ];
      const part = round % 4 > 0 ? bytes.subarray(indexAt, outlineAt) : bytes.subarray(outlineAt);
      // Chance alone would seldom put the three entries out of order.
      if (round % 4 === 1) part[(below(3) * (part.length - 4)) / 3] = below(10);
      for (let left = round % 4 === 1 ? 0 : 1 + below(6); left > 0; left--)
        part[below(part.length)] = [below(256), 0, 0x7f, 0xff][below(4)];
      part.writeUInt32LE(crc32(part.subarray(0, -4)), part.length - 4);
      const open = await openTiered(copy);
      for (const step of [() => undefined, open.settle]) {
        await step();
        const samples = [...(await open.samples('a')), ...(await open.samples('b'))];
        expect(samples.filter(([timeMs, value]) => truth.get(timeMs) !== value)).toEqual([]);
      }
    }
  });

  it('that takes a whole block is reported once, and the block can be put back', async () => {
    const { disk, name, file } = await stopped();
    await (await openTiered(disk)).data.close();
    await disk.remove(`/data/${name}`);
    for (const count of [1, 0]) {
      const open = await openTiered(disk);
      expect([open.tier.damage.missingCount, errorsOf(open).length]).toEqual([count, count]);
      await open.data.close();
    }
    disk.files.set(`/data/${name}`, file);
    expect(await (await openTiered(disk)).samples('a')).toEqual(minuteSamples(0, 5000));
  });

  it('that leaves only the blocks keeps them, and gives their samples to no new series', async () => {
    const { disk, name } = await stopped();
    for (const other of disk.names) if (other !== name) await disk.remove(`/data/${other}`);
    const open = await openTiered(disk);
    await fill(open, ['c'], 3000, 5000, () => 1);
    expect(await open.samples('c')).toEqual(minuteSamples(3000, 5000, () => 1));
    expect(disk.names).toContainEqual(expect.stringMatching(/^damaged\/block-/));
  });
});

describe('while the server runs', () => {
  it('deleted blocks are written again', async () => {
    const { disk } = await stopped();
    const open = await openTiered(disk);
    for (const name of disk.names) await disk.remove(`/data/${name}`);
    await open.data.tick();
    expect(open.data.repair.count).toBe(1);
    expect(await (await openTiered(disk.afterPowerCut())).samples('a')).toEqual(
      minuteSamples(0, 5000),
    );
  });

  it('a read goes on when its blocks are merged under it', async () => {
    const disk = new FakeDisk();
    const open = await openTiered(disk, { limits: { 'block-cache': 1 } });
    for (const part of range(3)) {
      await fill(open, ['a'], part * 4000, (part + 1) * 4000);
      await open.flush();
    }
    const samples = [];
    await runPaced(
      open.querier.scanSamples(
        { pattern: 'a' },
        { start: T0, end: Infinity },
        function* (_, { timesMs, values }) {
          timesMs.forEach((timeMs, at) => samples.push([timeMs, values[at]]));
          if (samples.length > 0) yield open.settle();
        },
      ),
    );
    expect([samples, blockFiles(disk).length]).toEqual([minuteSamples(0, 12_000), 1]);
  });

  it('a disk that takes no block holds samples in memory and the WAL, then refuses writes, and recovers', async () => {
    const disk = new FakeDisk();
    const file = { limits: { disk: '64kB' } };
    const open = await openTiered(disk, file);
    disk.before = (operation, name) => {
      if (operation === 'write' && name.startsWith('block')) throw diskError('ENOSPC');
    };
    let minutes = 0;
    for (; open.data.failure === undefined && minutes < 50_000; minutes += 500) {
      await fill(open, ['a'], minutes, minutes + 500);
      await open.data.upkeep.run();
    }
    expect(minutes).toBeGreaterThan(10_000);
    expect(() => open.data.check()).toThrow(/cannot be written \(ENOSPC.*nothing was stored/);
    await open.snapshot();
    expect(errorsOf(open)).toEqual([
      expect.stringMatching(/^a block cannot be written/),
      'a snapshot could not be written',
    ]);
    expect(await open.samples('a')).toEqual(minuteSamples(0, minutes));
    expect(await (await openTiered(disk.afterKill(), file)).samples('a')).toEqual(
      minuteSamples(0, minutes),
    );

    disk.before = () => undefined;
    await open.data.upkeep.run();
    expect([open.data.failure, open.logged.at(-1).msg]).toEqual([
      undefined,
      'blocks can be written again',
    ]);
    expect(await (await openTiered(disk.afterKill(), file)).samples('a')).toEqual(
      minuteSamples(0, minutes),
    );
  });
});

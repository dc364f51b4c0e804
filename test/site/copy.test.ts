import { describe, expect, it } from 'vitest';
import { ready } from '../../src/base/work.js';
import { pieceShape } from '../../src/site/copy/pieces.js';
import { SeriesInstaller } from '../../src/site/copy/series-installer.js';
import { SeriesSender } from '../../src/site/copy/series-sender.js';
import { BlockReader } from '../../src/site/log/block-reader.js';
import { Holding } from '../../src/site/placement/holdings.js';
import { pack, unpack } from '../../src/site/wire.js';
import { BlockBuilder } from '../../src/site/write/block-builder.js';
import { Routes } from '../../src/site/write/routes.js';
import { runPaced } from '../../src/system/pace.js';
import { FakeDisk } from '../support/fake-disk.js';
import { createStore, range, T0 } from '../support/store.js';
import { dump } from '../support/stored.js';
import { openTiered } from '../support/tiered.js';

const DAY = 86_400;
const PATH = 'c.h.m';
const line = (timeSec, value = 1) => `m,cluster=c,hostname=h value=${value} ${timeSec}`;
const DECLARED = {
  metrics: { m: { frequency: 600 } },
  'retention-in-memory': '24h',
  'retention-on-disk': '1y',
  history: '1h:90d',
};
const schemeOf = (keys) => ({ schemes: [{ pattern: '*', 'retention-on-disk': '1y', ...keys }] });

/** Returns the number of batches. `between` is called after each but the last. */
async function copy(donor, receiver, between?) {
  const left = [...donor.store.root.allSeries()];
  const sender = new SeriesSender(() => ready(left.pop()));
  const installer = new SeriesInstaller(receiver.store, () => receiver.data.flushHead());
  for (let count = 1; ; count++) {
    const { pieces, isDone } = await runPaced(sender.nextBatch());
    for (const piece of pieces) await runPaced(installer.install(unpack(pack(piece), pieceShape)));
    if (isDone) return runPaced(installer.flush()).then(() => count);
    await between?.();
  }
}

describe('a copy of a series', () => {
  it('counts a late sample once that comes before its part of the history', async () => {
    const config = schemeOf({ retentions: 'raw:1024', modifier: 'sum' });
    const [donor, receiver] = [
      await openTiered(new FakeDisk(), config),
      await openTiered(new FakeDisk(), config),
    ];
    await donor.write(range(50_000, (at) => line(T0 + at)).join('\n'));
    await donor.flush();
    const late = [T0 + 5, T0 + 45_000];
    const writeLate = () =>
      Promise.all([donor, receiver].map((one) => one.write(late.map((at) => line(at)).join('\n'))));
    expect(await copy(donor, receiver, writeLate)).toBe(2);
    expect((await receiver.samples(PATH)).filter(([, value]) => value !== 1)).toEqual(
      late.map((timeSec) => [timeSec * 1000, 2]),
    );
  });

  describe.each([
    ['the default scheme', {}, {}],
    ['cells', schemeOf({ retentions: '10m:1d, 1h:1w' }), {}],
    ['a declared metric', DECLARED, {}],
    [
      'summaries on disk',
      { ...DECLARED, history: undefined },
      { ...DECLARED, 'retention-on-disk': 0 },
    ],
  ])('with %s', (_, config, formerKeys) => {
    it.each([0, 60])('goes on as the original, after %i silent days and a crash', async (days) => {
      const [clock, disk] = [{ nowMs: (T0 + 30 * DAY) * 1000 }, new FakeDisk()];
      const donorDisk = new FakeDisk();
      const former = await openTiered(donorDisk, { ...config, ...formerKeys }, clock);
      await former.write(range(30 * 144, (at) => line(T0 + 600 * at, at % 97)).join('\n'));
      await former.data.close();
      const donor = await openTiered(donorDisk, config, clock);
      await donor.settle();
      clock.nowMs += days * DAY * 1000;
      await runPaced(donor.store.expire());
      await donor.settle();
      const first = await openTiered(disk, config, clock);
      await copy(donor, first);
      const { summarizedToMs } = first.store.find(PATH.split('.')).extent;
      expect(summarizedToMs > 0).toBe('retention-on-disk' in formerKeys);
      await first.data.sync();

      const receiver = await openTiered(disk.afterKill(), config, clock);
      const endSec = clock.nowMs / 1000;
      const dataOf = async (one) => [
        await one.samples(PATH),
        await one.rows(PATH, T0, endSec, 3600),
        await one.rows(PATH, T0, endSec, DAY, 'max'),
      ];
      expect((await dataOf(donor))[2].filter((value) => value === 96).length).toBeGreaterThan(0);
      expect(await dataOf(receiver)).toEqual(await dataOf(donor));
      for (const one of [donor, receiver]) {
        await one.write([line(endSec, 7), line(T0 + 29 * DAY, 500)].join('\n'));
        await one.settle();
      }
      expect(await dataOf(receiver)).toEqual(await dataOf(donor));
    });
  });

  it("at a host gets the samples of the host's parts that are still to be copied", () => {
    const { store, batch, send } = createStore({ metrics: { m: { frequency: 10 } } });
    send(line(T0));
    const builder = new BlockBuilder();
    const address = { path: ['c', 'h', 'disk0', 'm'], atHost: { path: ['c', 'h', 'm'] } };
    builder.add(new Routes(2).of(address, {}), T0 + 10, 2);
    const holdings = new Uint8Array(257).fill(Holding.COPYING);
    const block = builder.takeBlock(store.clock(), Infinity);
    new BlockReader(block, store, holdings, () => undefined).append(batch, 0, () => false);
    expect(dump(store)[PATH].rings[0]).toEqual({ [T0]: 1, [T0 + 10]: 2 });
  });
});

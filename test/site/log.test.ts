import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { BlockReader } from '../../src/site/log/block-reader.js';
import { entryShape } from '../../src/site/log/entry.js';
import { Assembly, sendInParts } from '../../src/site/nats/parts.js';
import { partitionOfSeries } from '../../src/site/partitions.js';
import { Holding } from '../../src/site/placement/holdings.js';
import { BadMessage, NewerMessage, pack, unpack } from '../../src/site/wire.js';
import { BlockBuilder } from '../../src/site/write/block-builder.js';
import { Routes } from '../../src/site/write/routes.js';
import { createStore, T0 } from '../support/store.js';

const name = fc.constantFrom('a', 'b', 'ü', '__proto__', 'x.y', '\ud800');
const write = fc.record({
  address: fc.record({
    path: fc.array(name, { minLength: 1, maxLength: 4 }),
    unit: fc.constantFrom(undefined, 'W'),
  }),
  sample: fc.record({
    timeSec: fc.integer({ min: T0, max: T0 + 9 }),
    value: fc.double({ noNaN: true }),
  }),
});

/** As they come out of the log. */
function blocksOf(writes, maxBytes) {
  const [routes, builder, packed] = [new Routes(2), new BlockBuilder(), []];
  for (const { address, sample } of writes)
    builder.add(routes.of(address, sample), sample.timeSec, sample.value);
  while (builder.length > 0)
    packed.push(pack({ samples: [builder.takeBlock(T0 * 1000, maxBytes)] }));
  return packed;
}

/** What a batch is given when the blocks are stored, with a pause after each sample. */
function storeAll(packed, holdings) {
  const [store, appended] = [createStore().store, []];
  const batch = {
    append: ({ path, unit }, { timeSec, value }) =>
      appended.push({ address: { path, unit }, sample: { timeSec, value } }),
  };
  for (const block of packed.flatMap((bytes) => unpack(bytes, entryShape).samples ?? [])) {
    const reader = new BlockReader(block, store, holdings, () => undefined);
    for (let at = 0; at < reader.length;) at = reader.append(batch, at, () => true);
  }
  return appended;
}

describe("a site's messages", () => {
  it('bring each sample, in order, to the holders of its partition alone', () => {
    const check = (writes, maxBytes, parity) => {
      const holdings = new Uint8Array(257).map((_, at) =>
        at % 2 === parity ? Holding.WHOLE : Holding.NONE,
      );
      const own = writes.filter(({ address }) => partitionOfSeries(address.path, 2) % 2 === parity);
      expect(storeAll(blocksOf(writes, maxBytes), holdings)).toEqual(own);
    };
    fc.assert(
      fc.property(
        fc.array(write, { maxLength: 200, size: 'max' }),
        fc.integer({ min: 1, max: 3000 }),
        fc.nat(1),
        check,
      ),
    );
  });

  it('are read or refused, whatever is changed in them', () => {
    const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
    const check = (writes, changed, cut) => {
      const [bytes] = blocksOf(writes, Infinity);
      for (const [at, byte] of changed) bytes[at % bytes.length] = byte;
      try {
        const stored = storeAll(
          [bytes.subarray(0, bytes.length - cut)],
          new Uint8Array(257).fill(Holding.WHOLE),
        );
        expect(
          stored.filter(
            ({ sample }) => !Number.isFinite(sample.timeSec) || Number.isNaN(sample.value),
          ),
        ).toEqual([]);
      } catch (error) {
        if (!(error instanceof BadMessage || error instanceof NewerMessage)) throw error;
      }
    };
    fc.assert(
      fc.property(fc.array(write, { minLength: 1 }), changes, fc.constantFrom(0, 0, 0, 5), check),
    );
  });

  it('travel in parts, none of which may be missing', async () => {
    const [sent, bytes] = [[], Uint8Array.from({ length: 100 }, (_, at) => at)];
    const connection = {
      publish: (_, part) => sent.push(part),
      flush: async () => {},
      closed: () => new Promise(() => {}),
    };
    await sendInParts({ connection, subject: 's', payloadBytes: 48 }, bytes);
    const [whole, holed] = [new Assembly(), new Assembly()];
    expect(sent.map((part) => whole.add(part))).toEqual([undefined, undefined, Buffer.from(bytes)]);
    holed.add(sent[0]);
    expect(() => holed.add(sent[2])).toThrow(BadMessage);
  });
});

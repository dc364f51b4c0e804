import { describe, expect, it } from 'vitest';
import { Region, Slabs } from '../../src/store/rings/slabs.js';
import { range } from '../support/store.js';

const SMALL = { bytes: 1024, key: 'small' };
const buffersOf = (blocks) => new Set(blocks.map((block) => block.slab.buffer));

describe('slabs', () => {
  it('hold many blocks in a few buffers', () => {
    const slabs = new Slabs();
    expect(buffersOf(range(10_000, () => slabs.allocate(SMALL))).size).toBeLessThan(12);
  });

  it('give each region of each block bytes of its own', () => {
    const regions = [new Region(0, 20), new Region(24, 1000)];
    const slabs = new Slabs();
    const parts = range(200, () => slabs.allocate(SMALL)).flatMap((block) =>
      regions.map(
        (region) => new Uint16Array(block.slab.buffer, region.of(block), region.bytes / 2),
      ),
    );
    parts.forEach((part, index) => part.fill(index));
    expect(parts.every((part, index) => part.every((value) => value === index))).toBe(true);
  });

  it('hand a released block out again', () => {
    const slabs = new Slabs();
    const blocks = range(64, () => slabs.allocate(SMALL));
    slabs.release(blocks[7]);
    const again = slabs.allocate(SMALL);
    expect(again.slab).toBe(blocks[7].slab);
    expect(again.index).toBe(7);
  });

  it('use an emptied buffer for blocks of another shape', () => {
    const slabs = new Slabs();
    const blocks = range(1000, () => slabs.allocate(SMALL));
    for (const block of blocks) slabs.release(block);
    const others = range(200, () => slabs.allocate({ bytes: 4000, key: 'other' }));
    expect(buffersOf([...blocks, ...others]).size).toBe(buffersOf(blocks).size);
  });
});

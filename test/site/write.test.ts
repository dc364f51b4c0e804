import { afterEach, describe, expect, it, vi } from 'vitest';
import { blockShape, unpackLines } from '../../src/site/log/sample-block.js';
import { pack, unpack } from '../../src/site/wire.js';
import { partitionOfSeries } from '../../src/site/partitions.js';
import { BlockBuilder, bytesOf } from '../../src/site/write/block-builder.js';
import { GroupCommit } from '../../src/site/write/group-commit.js';
import { Routes } from '../../src/site/write/routes.js';
import { range } from '../support/store.js';

const SAMPLE = { timeSec: 1, value: 1 };

function blockOf(value) {
  const builder = new BlockBuilder();
  builder.add(new Routes(2).of({ path: ['a', 'b'] }, SAMPLE), 1, value);
  return builder.takeBlock(0, Infinity);
}

describe('writes that come together', () => {
  afterEach(() => vi.useRealTimers());

  function start(maxBytes = Infinity) {
    vi.useFakeTimers();
    const sent = [];
    const groups = new GroupCommit(
      (blocks, senders) =>
        new Promise((resolve, reject) => {
          sent.push({ values: blocks.map(({ values }) => values[0]), senders, resolve, reject });
        }),
    );
    const add = (value) => groups.add(blockOf(value), { value } as object, maxBytes);
    const after = async (ms) => {
      await vi.advanceTimersByTimeAsync(ms);
      return sent.map(({ values }) => values);
    };
    return { sent, add, after };
  }

  it('share the entry after the one that is on its way, and its outcome', async () => {
    const { sent, add, after } = start();
    const outcomes = Promise.allSettled([1, 2, 3].map(add));
    expect(await after(0)).toEqual([[1]]);
    sent[0].resolve();
    expect(await after(0)).toEqual([[1], [2, 3]]);
    expect(sent[1].senders).toEqual([{ value: 2 }, { value: 3 }]);
    sent[1].reject(new Error('full'));
    const statuses = (await outcomes).map(({ status }) => status);
    expect(statuses).toEqual(['fulfilled', 'rejected', 'rejected']);
    void add(4);
    expect((await after(0)).at(-1)).toEqual([4]);
  });

  it('wait neither for an entry that is stuck, nor once they fill one', async () => {
    const { add, after } = start(2 * bytesOf(blockOf(0)));
    [1, 2, 3, 4].forEach(add);
    expect(await after(0)).toEqual([[1], [2, 3]]);
    expect(await after(1000)).toEqual([[1], [2, 3], [4]]);
  });
});

it('a block keeps any name, and is refused if it lacks one', () => {
  const path = ['a\nb', '\ufeffü\r', '東京 😀', '\ud800'];
  const builder = new BlockBuilder();
  builder.add(new Routes(2).of({ path }, SAMPLE), 1, 1);
  const block = unpack(pack(builder.takeBlock(0, Infinity)), blockShape);
  const lines = [block.names, block.metrics].flatMap(unpackLines);
  expect(lines.map((line) => JSON.parse(line).name)).toEqual(path);
  for (const table of ['names', 'metrics']) {
    const cut = { ...block, [table]: block[table].subarray(0, -1) };
    expect(() => unpack(pack(cut), blockShape)).toThrow('do not fit together');
  }
});

it('a route has the names, tags and settings of its own sample, whatever came before', () => {
  const routes = new Routes(2);
  const TAGS = [{}, { type: 'x' }, { type: 'y' }, { stype: 'x' }, { type: 'x', id: '1' }];
  for (const n of range(500)) {
    const levels = [`l${n % 2}`, `l${n % 3}`, `l${(n >> 3) % 2}`].slice(0, 1 + ((n >> 4) % 3));
    const tags = levels.map((_, at) => TAGS[((n >> 2) + at) % TAGS.length]);
    const [unit, isInteger] = [n % 7 < 3 ? 'W' : undefined, n % 11 < 4 || undefined];
    const path = [...levels, 'm'];
    const route = routes.of({ path, tags, unit }, { ...SAMPLE, isInteger });
    const found = [];
    for (let { level } = route; level.parent; level = level.parent) {
      found.unshift(JSON.parse(level.name.text));
    }
    expect(found).toEqual(levels.map((name, at) => ({ name, tags: tags[at] })));
    expect(JSON.parse(route.metric.text)).toEqual({ name: 'm', unit, isInteger });
    expect(route.level.partition).toBe(partitionOfSeries(path, 2));
  }
});

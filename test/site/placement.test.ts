import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { safePosition } from '../../src/site/log/trimmer.js';
import { PARTITION_COUNT, partitionOf } from '../../src/site/partitions.js';
import { balance } from '../../src/site/placement/balance.js';
import {
  EVERYTHING,
  found,
  heldBy,
  isInPlace,
  ownersOf,
  withHoldings,
  withMember,
  withoutHoldings,
} from '../../src/site/placement/roster.js';
import { runsTimes } from '../support/random.js';
import { range } from '../support/store.js';

const member = (name, isLeaving = false) => ({ name, folder: name, isLeaving });
const loadsOf = (owners, names) =>
  names.map((name) => owners.filter((list) => list.includes(name)).length);

describe('partitions', () => {
  it('are the same in every release', () => {
    expect(
      [[], ['fritz'], ['fritz', 'f0649'], ['fritz', 'f0649', 'core3'], ['Küche', '温度']].map(
        (levels) => partitionOf(levels, 2),
      ),
    ).toMatchInlineSnapshot(`
      [
        0,
        53,
        225,
        225,
        32,
      ]
    `);
  });

  it.each(['node', 'f0', 'ip-10-0-0-'])('spread hosts named %s… that count up evenly', (prefix) => {
    const owners = balance([], ['a', 'b', 'c', 'd'], 1);
    const placed = range(4000, (host) => owners[partitionOf(['c', `${prefix}${host}`], 2)]);
    expect(Math.max(...loadsOf(placed, ['a', 'b', 'c', 'd']))).toBeLessThan(1100);
  });
});

describe('balance', () => {
  it('is even, and moves only what a new instance takes or a leaving one had', () => {
    const changes = fc.array(fc.integer({ min: 0, max: 11 }), { minLength: 1, maxLength: 16 });
    const check = (toggled, replicas) => {
      let [names, owners] = [['first'], balance([], ['first'], replicas)];
      for (const name of toggled.map((number) => `i${number}`)) {
        const isNew = !names.includes(name);
        names = isNew ? [...names, name] : names.filter((one) => one !== name);
        const next = balance(owners, names, replicas);
        const loads = loadsOf(next, names);
        expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(1);
        expect(next.map((list) => new Set(list).size)).toEqual(
          range(PARTITION_COUNT, () => Math.min(replicas, names.length)),
        );
        const copies = next.flatMap((list, at) =>
          list.filter((one) => !owners[at].includes(one)),
        ).length;
        const [least] = loadsOf(isNew ? next : owners, [name]);
        // A leaver's partition cannot go to its other owner, so that one may have to take from a third.
        expect(copies).toBeLessThanOrEqual(isNew || replicas === 1 ? least : 2 * least);
        expect(balance(next, names.toReversed(), replicas)).toEqual(next);
        owners = next;
      }
    };
    fc.assert(fc.property(changes, fc.integer({ min: 1, max: 3 }), check), runsTimes(0.3));
  });
});

describe('the roster', () => {
  const two = (replicas) =>
    withMember(found(member('a'), { replicas, depth: 2, schemes: {} }), member('b'));

  it('lets the old holder go only when the new owner has the partition', () => {
    const moving = two(1);
    expect(heldBy(moving, 'a')).toEqual(EVERYTHING);
    expect(withHoldings(moving, 'a', EVERYTHING)).toEqual(moving);
    const moved = withHoldings(moving, 'b', EVERYTHING);
    expect(EVERYTHING.filter((partition) => !isInPlace(moved, partition))).toEqual([]);
    expect(heldBy(moved, 'a')).toHaveLength(129);
  });

  it('keeps a leaving member until it holds nothing', () => {
    const leaving = withMember(withHoldings(two(1), 'b', EVERYTHING), member('a', true));
    expect(EVERYTHING.flatMap((partition) => ownersOf(leaving, partition))).not.toContain('a');
    expect(withHoldings(leaving, 'b', EVERYTHING.slice(1)).members).toHaveLength(
      leaving.holders[0][0] === 'a' ? 2 : 1,
    );
    expect(withHoldings(leaving, 'b', EVERYTHING).members).toEqual([member('b')]);
  });

  it("never forgets a partition's last holder", () => {
    const both = withHoldings(two(2), 'b', EVERYTHING);
    const none = withoutHoldings(withoutHoldings(both, 'a', EVERYTHING), 'b', EVERYTHING);
    expect([heldBy(none, 'a'), heldBy(none, 'b')]).toEqual([[], EVERYTHING]);
  });

  it('has the log kept for a member that is down, unless another holds all that it does', () => {
    const positions = new Map([
      ['a', 900],
      ['b', 100],
    ]);
    const [single, doubled] = [1, 2].map((replicas) =>
      withHoldings(two(replicas), 'b', EVERYTHING),
    );
    expect(safePosition(single, positions, ['a'])).toBe(100);
    expect(safePosition(doubled, positions, ['a'])).toBe(900);
    expect(safePosition(doubled, positions, ['a', 'b'])).toBe(100);
    expect(safePosition(single, new Map([['a', 900]]), ['a'])).toBe(0);
  });
});

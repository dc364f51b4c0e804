import { ALL_PARTITIONS } from '../partitions.js';

/**
 * Gives each partition its owners. Every instance gets the same number of partitions, give or take
 * one, and as few as possible leave the owners that they had. A hash of the names alone, as in
 * rendezvous hashing, would often leave one instance a fifth fuller than the average.
 */
export function balance(
  previous: readonly (readonly string[])[],
  instances: readonly string[],
  replicas: number,
): string[][] {
  const wanted = Math.min(replicas, instances.length);
  const owners = ALL_PARTITIONS.map((partition) =>
    (previous[partition] ?? []).filter((name) => instances.includes(name)),
  );
  const loads = new Map(instances.map((name) => [name, 0]));
  const count = (name: string, change: number): unknown =>
    loads.set(name, loads.get(name)! + change);
  const byLoad = (names: readonly string[]): string[] =>
    names.toSorted((a, b) => loads.get(a)! - loads.get(b)! || (a < b ? -1 : 1));
  for (const name of owners.flat()) count(name, 1);

  for (const list of owners) {
    while (list.length > wanted) count(list.splice(list.indexOf(byLoad(list).at(-1)!), 1)[0]!, -1);
    while (list.length < wanted) {
      const emptiest = byLoad(instances).find((name) => !list.includes(name))!;
      list.push(emptiest);
      count(emptiest, 1);
    }
  }

  for (;;) {
    const sorted = byLoad(instances);
    const [emptiest, fullest] = [sorted[0]!, sorted.at(-1)!];
    if (loads.get(fullest)! - loads.get(emptiest)! <= 1) return owners;
    const canMove = (partition: number): boolean =>
      owners[partition]!.includes(fullest) && !owners[partition]!.includes(emptiest);
    const movable = ALL_PARTITIONS.filter(canMove);
    // One that has only just been given away costs no second move.
    const partition = movable.find((one) => !previous[one]?.includes(fullest)) ?? movable[0]!;
    owners[partition] = owners[partition]!.map((name) => (name === fullest ? emptiest : name));
    count(fullest, -1);
    count(emptiest, 1);
  }
}

import fc from 'fast-check';
import { expect, it } from 'vitest';
import { IdTable } from '../../src/persistence/recovery/id-table.js';

it('holds what a map does, and lists it from the highest number down', () => {
  const id = fc.constantFrom(1, 2, 255, 256, 257, 70_000, 2 ** 31, 2 ** 32 - 1);
  fc.assert(
    fc.property(fc.array(fc.tuple(id, fc.boolean())), (changes) => {
      const [table, plain] = [new IdTable(), new Map()];
      for (const [index, [number, isSet]] of changes.entries()) {
        expect(table.get(number)).toBe(plain.get(number));
        expect(table.has(number)).toBe(plain.get(number) !== undefined);
        plain.set(number, isSet ? { index } : undefined);
        table.set(number, plain.get(number));
      }
      const values = [...plain].sort(([a], [b]) => b - a).flatMap(([, value]) => value ?? []);
      expect([...table.values()]).toEqual(values);
    }),
  );
});

import fc from 'fast-check';
import { expect, it } from 'vitest';
import { drive, finish, waitFor } from '../../src/base/work.js';
import { readRows } from '../../src/engine/read.js';
import * as encoding from '../../src/engine/roll-up/encoding.js';
import { LocalPart } from '../../src/engine/roll-up/local-part.js';
import { RollUp } from '../../src/engine/roll-up/roll-up.js';
import { FUNCTIONS } from '../../src/query/consolidation.js';
import { Grid } from '../../src/query/grid.js';
import { createStore, range, T0 } from '../support/store.js';

const LAYERS = ['10s:10m, 1m:2h', '5s:5m, 2m:3h', '20s:1h'];

/** A part in another process: it gets a copy of each question, and answers later, in bytes. */
function remote(part) {
  function* send(work, encode, decode) {
    return decode(yield* waitFor(Promise.resolve(encode(finish(work)).slice())));
  }
  return {
    describe: () => send(part.describe(), JSON.stringify, JSON.parse),
    cover: (...args) => send(part.cover(...args), encoding.encodeCoverage, encoding.decodeCoverage),
    add: (request) =>
      send(part.add(structuredClone(request)), encoding.encodeTotals, encoding.decodeTotals),
  };
}

const child = fc.record({
  scheme: fc.nat(LAYERS.length - 1),
  part: fc.nat(3),
  stepSec: fc.constantFrom(10, 20, 60),
  lagSteps: fc.constantFrom(0, 0, 1, 7),
  unit: fc.constantFrom('W', 'W', 'W', undefined),
  values: fc.array(fc.option(fc.nat(999), { freq: 9 }), {
    minLength: 1,
    maxLength: 150,
    size: 'max',
  }),
});

it('gives the same answer however its children are split into parts', async () => {
  const endSec = T0 + 10_020;
  const property = fc.asyncProperty(
    fc.array(child, { minLength: 2, maxLength: 7 }),
    fc.constantFrom('sum', 'avg'),
    fc.constantFrom(...FUNCTIONS),
    fc.integer({ min: 10, max: 9000 }),
    fc.integer({ min: 1, max: 4 }),
    async (children, aggregation, func, backSec, stepsInRow) => {
      const schemes = LAYERS.map((retentions, n) => ({ pattern: `s${n}`, retentions }));
      const { store, put } = createStore({ schemes }, { nowMs: endSec * 1000 });
      const groups = range(4, () => []);
      for (const [index, { scheme, part, stepSec, lagSteps, unit, values }] of children.entries()) {
        const name = `s${scheme}.h${index}.m`;
        const lastSec = endSec - lagSteps * stepSec;
        values.forEach((value, n) => {
          if (value !== null) put(name, value, lastSec - (values.length - n) * stepSec);
        });
        const series = put(name, 1, lastSec);
        store.setUnit(series, unit);
        groups[part].push(series);
      }

      const period = { start: endSec - backSec, end: endSec };
      const answerOf = (parts) =>
        drive(
          (function* () {
            const rollUp = yield* RollUp.of(parts, aggregation, store.clock);
            const grid = new Grid(period, stepsInRow * rollUp.stepSec(), store.limits);
            // The order of the additions may change the last digits.
            const rows = [...(yield* readRows(rollUp, grid, func))].map(Math.fround);
            const { seriesCount, unit, isFloat } = rollUp;
            return { seriesCount, unit, isFloat, stepSec: grid.stepSec, rows };
          })(),
        );
      const whole = await answerOf([new LocalPart(groups.flat(), period)]);
      expect(await answerOf(groups.map((group) => remote(new LocalPart(group, period))))).toEqual(
        whole,
      );
    },
  );
  await fc.assert(property);
});

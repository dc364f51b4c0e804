import fc from 'fast-check';
import { expect, it } from 'vitest';
import { runsTimes } from '../support/random.js';
import { createStore, range, T0 } from '../support/store.js';

const HOSTS = range(40, (n) => `n${n}`);
const CONFIG = { metrics: { load: { frequency: 60 }, heat: { frequency: 60 } } };

/** Two spellings of the same series, so that their order matters across keys. */
const lineOf = ([host, metric, isSwapped, value], timeSec) => {
  const tags = ['cluster=c', `hostname=${host}`];
  return `${metric},${isSwapped ? tags.reverse() : tags} value=${value} ${timeSec}`;
};

it('a report in no order stores and refuses what its lines would one by one', () => {
  const sample = fc.tuple(
    fc.noBias(fc.constantFrom(...HOSTS)),
    fc.constantFrom('load', 'heat', 'undeclared'),
    fc.boolean(),
    fc.oneof({ weight: 60, arbitrary: fc.nat(999) }, { weight: 1, arbitrary: fc.constant(1e39) }),
  );
  const everyKey = HOSTS.flatMap((host) =>
    ['load', 'heat', 'undeclared'].flatMap((metric) =>
      [false, true].map((isSwapped) => lineOf([host, metric, isSwapped, 1], T0)),
    ),
  );
  const property = fc.property(fc.array(sample, { minLength: 150, maxLength: 300 }), (samples) => {
    const [together, alone] = range(2, () => createStore(CONFIG, { nowMs: (T0 + 60) * 1000 }));
    for (const { send } of [together, alone]) send(everyKey.join('\n'));
    const lines = samples.map((one) => lineOf(one, T0 + 60));
    const report = together.send(lines.join('\n'));
    const reports = lines.map((line) => alone.send(line));

    const badLines = reports.flatMap(({ badLines }, index) => (badLines ? [index + 1] : []));
    expect(report.badLines).toBe(badLines.length);
    expect(report.examples.map(({ line }) => line)).toEqual(badLines.slice(0, 10));
    expect(report.stored).toBe(reports.reduce((sum, { stored }) => sum + stored, 0));
    const cellsOf = ({ paths, read }) => paths().map((path) => read(path, T0, T0 + 60, 60));
    expect(cellsOf(together)).toEqual(cellsOf(alone));
  });
  fc.assert(property, runsTimes(1 / 10));
});

import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { PROJECT, tempFolder } from '../support/process.js';

/** Runs Node in a project that has the built package, and none of its dependencies. */
function runAsUser(files, args) {
  const cwd = tempFolder();
  for (const part of ['package.json', 'dist']) {
    cpSync(path.join(PROJECT, part), path.join(cwd, 'node_modules/ringtree', part), {
      recursive: true,
    });
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(path.join(cwd, name), text);
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });
  expect({ status, stderr }, stdout).toEqual({ status: 0, stderr: '' });
  return stdout;
}

const NAMES = '{ Database, Interval, MetricResult, StorageTypes }';
const PROGRAM = `
  const DB = new Database({ metricTree: true });
  DB.scheme('doors', 'house', '1s:1h', StorageTypes.Bit, StorageTypes.Uint64);
  DB.write('house.door', 1, Interval.now(), 'max');
  console.log(MetricResult.aggregate(DB.read('house.door', 'now-1h:now', 10, 'max'), 'sum'));
`;

describe('the package', () => {
  it.each([
    ['main.mjs', `import ${NAMES} from 'ringtree';`],
    ['main.cjs', `const ${NAMES} = require('ringtree');`],
  ])('works from %s, loads no server code and lets the program end', (name, head) => {
    expect(runAsUser({ [name]: head + PROGRAM }, [name])).toBe('1\n');
  });

  it('has types for both', () => {
    const wrong = '// @ts-expect-error a value is a number\nDB.write("a", "1");';
    const text = `import ${NAMES} from 'ringtree';${PROGRAM}${wrong}`;
    const tsc = path.join(PROJECT, 'node_modules/typescript/bin/tsc');
    const args = [tsc, '--strict', '--noEmit', '--module', 'nodenext', 'a.mts', 'b.cts'];
    expect(runAsUser({ 'a.mts': text, 'b.cts': text }, args)).toBe('');
  });

  it.each([0, 1, 2])(
    'runs example %d of docs/library.md, which prints what its comments say',
    (n) => {
      const manual = readFileSync(path.join(PROJECT, 'docs/library.md'), 'utf8');
      const [, example] = [...manual.matchAll(/```js\n(.*?)```/gs)][n];
      const promised = [...example.matchAll(/^ *console\.log.*\/\/ (.*)$/gm)].map(
        ([, text]) => `${text}\n`,
      );
      expect(promised.length).toBeGreaterThan(0);
      expect(runAsUser({ 'main.mjs': example }, ['main.mjs'])).toBe(promised.join(''));
    },
  );
});

import fs from 'node:fs';
import { expect, it } from 'vitest';
import { openDatabase } from '../../src/storage.js';
import { run, tempFolder } from '../support/process.js';
import { range, thrownBy, valuesOf } from '../support/store.js';

const values = (DB, name, step = '10s') => valuesOf(DB.readAll(name, step));

it.each(['1s', 'always'])(
  'with fsync %s, a write outlives a program that is killed',
  async (fsync) => {
    const folder = tempFolder();
    const program = `
    import { openDatabase } from 'ringtree/storage';
    const DB = await openDatabase(process.argv[1], { fsync: '${fsync}' });
    for (let n = 0; n < 100; n++) DB.write('a.b', 1, 1000, 'sum');
    process.kill(process.pid, 'SIGKILL');`;
    const { stderr } = await run([folder], {}, [
      process.execPath,
      '--input-type=module',
      '-e',
      program,
    ]).ended;
    const DB = await openDatabase(folder);
    expect([stderr, values(DB, 'a.b'), DB.Collector.writeCount('a.b')]).toEqual(['', [100], 100]);
    DB.close();
  },
);

it('a scheme takes over its stored metrics, in new layers too, and its end is kept', async () => {
  const folder = tempFolder();
  const session = async (layers, use) => {
    const DB = await openDatabase(folder);
    if (layers) DB.scheme('s', 'a', layers);
    use(DB);
    DB.close();
  };
  await session('10s:1h', (DB) => range(4, (n) => DB.write('a.b', n, 1000 + 10 * n)));
  await session(undefined, (DB) => expect(values(DB, 'a.b')).toEqual([0, 1, 2, 3]));
  await session('10s:1h', (DB) => expect(DB.schemeSize('s')).toBe(1440));
  await session('20s:1h', (DB) => {
    expect([DB.schemeSize('s'), values(DB, 'a.b', '20s')]).toEqual([720, [1, 3]]);
    DB.schemeDestroy('s');
  });
  await session(undefined, (DB) => expect(DB.find('*')).toEqual([]));
});

it('a scheme with the wrong layers or type costs nothing', async () => {
  const folder = tempFolder();
  const warnings = [];
  const log = { info() {}, warn: (fields) => warnings.push(fields), error: expect.unreachable };
  const session = async (layers, storage, use) => {
    const DB = await openDatabase(folder, { log });
    DB.scheme('s', 'a', layers, storage);
    use(DB);
    DB.close();
  };
  await session('10s:1h', 'Float', (DB) =>
    range(4, (n) => DB.write('a.b', n - 0.5, 1000 + 10 * n)),
  );
  await session('10s:20s', 'Uint8', (DB) => DB.write('a.b', 7, 1040));
  await session('10s:1h', 'Float', (DB) => {
    expect(values(DB, 'a.b')).toEqual([-0.5, 0.5, 1.5, 2.5, 7]);
  });
  expect(warnings).toMatchObject([{ setAside: 1 }]);
});

it('a clock that was a year ahead costs nothing, and times ahead of a right one are kept', async () => {
  const folder = tempFolder();
  const log = { info() {}, warn() {}, error: expect.unreachable };
  const session = async (nowSec, use) => {
    const DB = await openDatabase(folder, { log, clock: () => nowSec * 1000 });
    DB.scheme('s', '*', '10s:1h');
    use(DB);
    DB.close();
  };
  await session(1000, (DB) => [
    DB.write('m', 1),
    DB.write('plan', 1, 2000),
    DB.write('plan', 2, 1000),
  ]);
  await session(1000 + 365 * 86_400, (DB) => DB.write('m', 2));
  await session(1010, (DB) => {
    expect([DB.write('m', 3), values(DB, 'm')]).toEqual([true, [1, 3]]);
    expect(values(DB, 'plan', '1000s')).toEqual([2, 1]);
  });
});

it('a folder is open once at a time, and a closed one takes no writes', async () => {
  const folder = tempFolder();
  const DB = await openDatabase(folder);
  DB.write('m', 1, 1000);
  await expect(openDatabase(folder)).rejects.toMatchObject({ code: 'ERR_DATA_FOLDER' });
  DB.close();
  DB.close();
  expect(thrownBy(() => DB.write('m', 2, 1000)).message).toContain('has been closed');
  expect(values(DB, 'm')).toEqual([1]);
  expect(fs.readdirSync(folder).join()).toMatch(/^format(,log-\d+)+,snapshot-\d+$/);
});

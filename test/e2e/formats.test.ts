// A folder of each format version, as its release wrote it. These files never change.
import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { rowsOf } from '../support/grafana.js';
import { listening, PROJECT, run, tempFolder } from '../support/process.js';
import { T0 } from '../support/store.js';

const TYPES = 'Double Float Int16 Int32 Int64 Uint16 Uint32 Uint64'.split(' ');

// Its snapshot has every storage type, summaries and a past phase. The WAL after that has a new
// series, a change of layers, a unit, a trim, a drop and the end of an alert.
it.each(['its snapshot', 'its WAL alone'])(
  'format version 1 opens whole from %s',
  async (source) => {
    const folder = tempFolder();
    fs.cpSync(path.join(PROJECT, 'test/fixtures/format-1'), folder, { recursive: true });
    const data = path.join(folder, 'data');
    const snapshot = fs.readdirSync(data).find((name) => name.startsWith('snapshot'));
    if (source === 'its WAL alone') fs.rmSync(path.join(data, snapshot));
    const flags = ['--config', path.join(folder, 'ringtree.json'), '--data-dir', data];
    const server = await listening(run(['--listen', '127.0.0.1:0', ...flags]));

    const targets = ['*', 'type.*', 'c.*.temp', 'c.*.*.flops'].map((target) => ({
      target,
      type: 'table',
    }));
    const rows = (await server.query(T0, T0 + 999, 1, ...targets)).flatMap(rowsOf);
    const found = rows.map(({ series, last, min, max, avg }) => [series, [last, min, max, avg]]);
    expect(Object.fromEntries(found)).toEqual({
      counter: [1e12 + 3, 1e12 + 2, 1e12 + 3, 1e12 + 2.5],
      new: [7, 7, 7, 7],
      orders: [7, 7, 7, 7],
      'type.Bit': [1, 0, 1, 0.5],
      'type.Int8': [4, 2, 4, 3],
      'type.Uint8': [4, 2, 4, 3],
      ...Object.fromEntries(TYPES.map((type) => [`type.${type}`, [4, 1, 4, 2.5]])),
      'c.a.temp': [20, 20, 35, 27.5],
      'c.b.temp': [40, 40, 40, 40],
      'c.Küche.core0.flops': [4.5, 0.5, 4.5, 2.5],
    });
    expect(rows.at(-1)).toMatchObject({
      host: 'Küche',
      type: 'core',
      'type-id': '0',
      unit: 'GF/s',
    });
    expect(rows.at(-3).unit).toBe('celsius');

    const [alerts] = await server.query(T0, T0 + 9999, 1, '@alerts');
    expect(rowsOf(alerts)).toMatchObject([
      { path: 'c.a.temp', time: (T0 + 1000) * 1000, timeEnd: (T0 + 1060) * 1000, worst: 35 },
      { path: 'c.b.temp', time: (T0 + 1000) * 1000, state: 'firing', worst: 40 },
    ]);
    // The default scheme's series become raw, and the server's log has nothing else but the disk tier.
    const logged = server.output.stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(logged).toMatchObject([
      { level: 'info', series: 4, lostCells: 0, setAside: 0 },
      { level: 'info', msg: expect.stringContaining('limits.disk lasts') },
    ]);
  },
);

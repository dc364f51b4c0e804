// The library against the plainest store that does the same: a Map of arrays of objects.
import { Database, type Row } from '#built/index.js';
import { check, printRatio, printRow } from './report.js';

const LAYERS = [
  [1, 3600],
  [60, 1440],
  [900, 672],
] as const;
const NAMES = Array.from({ length: 200 }, (_, n) => `house.room${n}.heat`);
const STEPS = 3000;
const READS = 2000;
const ROUNDS = 7;

interface Subject {
  write(name: string, value: number, time: number): unknown;
  read(name: string, start: number, end: number): Row[];
}

function createOurs(): Subject {
  const DB = new Database();
  DB.scheme('bench', 'house', LAYERS.map(([step, length]) => `${step}s:${step * length}s`).join());
  return {
    write: (name, value, time) => DB.write(name, value, time),
    read: (name, start, end) => DB.readCustomRange(name, start, end, '10s', 'avg').rows,
  };
}

function createBaseline(): Subject {
  const series = new Map<string, { time: number; value: number }[][]>();
  return {
    write(name, value, time) {
      if (!series.has(name))
        series.set(
          name,
          LAYERS.map(() => []),
        );
      for (const [index, cells] of series.get(name)!.entries()) {
        const [step, length] = LAYERS[index]!;
        const cell = Math.floor(time / step);
        cells[cell % length] = { time: cell * step, value };
      }
    },
    read(name, start, end) {
      const cells = series.get(name)![0]!;
      const rows: Row[] = [];
      for (let time = start; time <= end; time += 10) {
        let [sum, count] = [0, 0];
        for (let at = time; at < time + 10; at++) {
          const cell = cells[at % LAYERS[0][1]];
          if (cell?.time === at) [sum, count] = [sum + cell.value, count + 1];
        }
        rows.push({ time, value: count > 0 ? sum / count : null });
      }
      return rows;
    },
  };
}

export function benchLibrary(): Promise<void> {
  const subjects = [createOurs(), createBaseline()].map((subject) => ({
    subject,
    writes: [] as number[],
    reads: [] as number[],
  }));
  for (let round = 0; round <= ROUNDS; round++) {
    const first = 1_700_000_000 + round * STEPS;
    const values = Float64Array.from({ length: STEPS }, () => Math.random() * 100);
    for (const { subject, writes, reads } of subjects) {
      let startMs = performance.now();
      for (let step = 0; step < STEPS; step++) {
        for (const name of NAMES) subject.write(name, values[step]!, first + step);
      }
      writes.push((NAMES.length * STEPS * 1000) / (performance.now() - startMs));
      let rows: Row[] = [];
      startMs = performance.now();
      for (let n = 0; n < READS; n++)
        rows = subject.read(NAMES[n % NAMES.length]!, first, first + STEPS - 1);
      reads.push(((performance.now() - startMs) * 1000) / READS);
      check('The library', rows[299]?.value ?? NaN, values.slice(-10).reduce((a, b) => a + b) / 10);
    }
  }
  const [ours, plain] = subjects.map(
    ({ writes, reads }) => [writes.slice(1), reads.slice(1)] as const,
  );
  console.log('\nThe library with three layers: writes by name\n');
  printRow('Ringtree', ours![0], ' writes/s', 0);
  printRow('Baseline', plain![0], ' writes/s', 0);
  printRatio(ours![0], plain![0]);
  console.log('\nReading 3,000 cells into 300 rows\n');
  printRow('Ringtree', ours![1], ' µs', 1);
  printRow('Baseline', plain![1], ' µs', 1);
  printRatio(plain![1], ours![1]);
  return Promise.resolve();
}

import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { listening, run, tempFile, tempFolder } from '../support/process.js';
import { range, T0 } from '../support/store.js';
import { until } from '../support/time.js';

/** `KILLS=200 npm run test:all -- crash` goes on for longer. */
const ROUNDS = Number(process.env.KILLS ?? 6);
const CLIENTS = 3;
const CELLS = 500;

const CONFIG = {
  checkpoints: { interval: '1s' },
  schemes: [
    { pattern: 'sum', retentions: `1s:${CELLS}s`, modifier: 'sum', storage: 'Double' },
    { pattern: 'ballast', retentions: '1s:1h' },
  ],
};

/** Each request adds 1 to one cell of 20 series, so a cell counts the requests that were applied. */
async function load(server, client, tally) {
  for (;;) {
    const cell = tally.next++ % CELLS;
    const lines = range(20, (n) => `sum.c${client}.s${n} value=1 ${T0 + cell}`);
    tally.sent[cell]++;
    const response = await server.post('/write', lines.join('\n')).catch(() => undefined);
    if (response === undefined) return;
    expect(response.status).toBe(204);
    tally.acknowledged[cell]++;
  }
}

/** What a client's series held at the last start, and its requests for each cell since then. */
function tallyFrom(held) {
  return { held, sent: range(CELLS, () => 0), acknowledged: range(CELLS, () => 0) };
}

/**
 * A request that was cut off may have been applied, even in part, as it can pause between lines.
 * From now on it must stay as it is found.
 */
async function verify(server, client, tally) {
  const lines = await server.query(T0, T0 + CELLS - 1, CELLS, {
    target: `sum.c${client}.*`,
    payload: { nulls: 'zero' },
  });
  expect(lines).toHaveLength(20);
  const found = lines.map(({ datapoints }) => datapoints.map(([value]) => value));
  for (const [series, counts] of found.entries()) {
    const applied = counts.map((count, cell) => count - tally.held[series][cell]);
    expect(applied).toHaveLength(CELLS);
    expect(
      applied.filter((count, cell) => count < tally.acknowledged[cell] || count > tally.sent[cell]),
    ).toEqual([]);
  }
  Object.assign(tally, tallyFrom(found));
}

it(
  'SIGKILL at any moment loses no acknowledged write, and applies none twice',
  { timeout: ROUNDS * 30_000 },
  async () => {
    const folder = tempFolder();
    const flags = ['--listen', '127.0.0.1:0', '--data-dir', folder];
    const start = () => run([...flags, '--config', tempFile(JSON.stringify(CONFIG))]);
    const kill = ({ child, ended }) => child.kill('SIGKILL') && ended;
    const has = (pattern) => readdirSync(folder).filter((name) => pattern.test(name));

    let server = await listening(start());
    // So that a snapshot and a recovery take long enough to be hit.
    const ballast = range(3000, (n) => range(100, (at) => `ballast.s${n} value=${n} ${T0 + at}`));
    expect((await server.post('/write', ballast.flat().join('\n'))).status).toBe(204);
    const tallies = range(CLIENTS, () => {
      return { next: 0, ...tallyFrom(range(20, () => range(CELLS, () => 1))) };
    });
    const first = range(CLIENTS * 20, (n) =>
      range(CELLS, (at) => `sum.c${n % CLIENTS}.s${n % 20} value=1 ${T0 + at}`),
    );
    expect((await server.post('/write', first.flat().join('\n'))).status).toBe(204);

    const hits = { snapshot: 0, recovery: 0 };
    for (const [round, chance] of fc.sample(fc.noBias(fc.nat(999)), ROUNDS).entries()) {
      const loads = tallies.map((tally, client) => load(server, client, tally));
      if (round % 3 === 1) await until(() => has(/^snapshot.*tmp$/).length > 0);
      await sleep(round % 3 === 1 ? chance / 50 : chance * 1.5);
      await kill(server);
      await Promise.all(loads);
      hits.snapshot += has(/^snapshot.*tmp$/).length;

      if (round % 3 === 2) {
        const [stale] = has(/^lock-/);
        const starting = start();
        await until(() => !has(/^lock-/).includes(stale));
        await sleep(chance / 10);
        if ((await kill(starting)).stdout === '') hits.recovery++;
      }
      server = await listening(start());
      for (const [client, tally] of tallies.entries()) await verify(server, client, tally);
      expect(server.output.stderr).not.toContain('"error"');
    }
    const total = { target: 'ballast.*', payload: { aggregate: 'sum' } };
    const sums = (await server.query(T0, T0 + 99, 1, total)).map((line) => line.datapoints[0][0]);
    expect(sums).toEqual(range(3000, (n) => 100 * n));
    const requests = tallies.reduce((sum, { next }) => sum + next, 0);
    if (process.env.KILLS) console.log({ rounds: ROUNDS, requests, ...hits });
  },
);

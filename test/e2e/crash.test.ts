import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { listening, run, serve, tempFile, tempFolder } from '../support/process.js';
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

const TIER_SERIES = 40;
const TIER_BATCH = 25;
/** Rings of 20 samples and heads of 256 kB, so that blocks are written and merged all the time. */
const TIER_CONFIG = {
  checkpoints: { interval: '2s' },
  limits: { disk: '4MB' },
  schemes: [
    { pattern: 'kept', retentions: 'raw:20', modifier: 'sum', 'retention-on-disk': '1d' },
    { pattern: 'freed', retentions: 'raw:20', 'retention-on-disk': '1d' },
  ],
};

/**
 * Each request adds 1 to the next seconds of all series in `kept`, and to a second long ago. Beside
 * them, series in `freed` are written and deleted, which makes blocks worth rewriting.
 *
 * `tally.freed` has what those must hold at each second: a value, null, or undefined for either.
 */
async function loadTier(server, tally) {
  const send = (route, body) => server.post(route, body).catch(() => undefined);
  for (;;) {
    const first = tally.sent.length;
    const seconds = [...range(TIER_BATCH, (n) => first + n), first >> 1];
    for (const at of seconds) {
      tally.sent[at] = (tally.sent[at] ?? 0) + 1;
      tally.acknowledged[at] ??= 0;
      if (tally.freed[at] !== at) tally.freed[at] = undefined;
    }
    const lines = range(TIER_SERIES, (n) =>
      seconds.map((at) => `kept.s${n} value=1 ${T0 + at}\nfreed.s${n} value=${at} ${T0 + at}\n`),
    );
    const written = await send('/write', lines.flat().join(''));
    if (written === undefined) return;
    expect(written.status).toBe(204);
    for (const at of seconds) {
      tally.acknowledged[at]++;
      tally.freed[at] = at;
    }
    if (first % (8 * TIER_BATCH) !== 0) continue;
    for (let at = 0; at < first; at++) if (tally.freed[at] !== null) tally.freed[at] = undefined;
    const freed = await send(`/api/free?to=${T0 + first}`, '[["freed"]]');
    if (freed === undefined) return;
    expect(freed.status).toBe(200);
    tally.freed.fill(null, 0, first);
  }
}

it(
  'SIGKILL while the disk tier seals, merges and deletes loses and doubles nothing',
  { timeout: ROUNDS * 30_000 },
  async () => {
    const folder = tempFolder();
    const start = () => serve(TIER_CONFIG, '--data-dir', folder);
    const blocks = path.join(folder, 'blocks');
    const has = (pattern) =>
      existsSync(blocks) && readdirSync(blocks).some((name) => pattern.test(name));
    const beingWritten = { head: /^block-(\d+)-\1-.*tmp$/, merge: /^block-(\d+)-(?!\1).*tmp$/ };
    const tally = { sent: [], acknowledged: [], freed: [] };
    const hits = { head: 0, merge: 0 };
    let before = [];

    let server = await start();
    for (const [round, chance] of fc.sample(fc.noBias(fc.nat(999)), ROUNDS).entries()) {
      const loading = loadTier(server, tally);
      // A first request that is cut off would make only some of the series.
      await until(() => tally.acknowledged[0] > 0);
      const aim = ['head', 'merge', undefined][round % 3];
      while (aim && !has(beingWritten[aim]))
        expect(await Promise.race([sleep(1, 'loading'), loading])).toBe('loading');
      if (aim === undefined) await sleep(chance);
      server.child.kill('SIGKILL');
      await Promise.all([server.ended, loading]);
      if (aim && has(beingWritten[aim])) hits[aim]++;

      server = await start();
      const { sent, acknowledged, freed } = tally;
      const read = async (target) => {
        const lines = await server.query(T0, T0 + sent.length - 1, sent.length, target);
        expect(lines).toHaveLength(TIER_SERIES);
        return lines.map(({ datapoints }) => datapoints.map(([value]) => value));
      };
      const kept = await read('kept.*');
      for (const [series, counts] of kept.entries()) {
        expect(counts).toHaveLength(sent.length);
        const isWrong = (count, at) =>
          count < Math.max(acknowledged[at], before[series]?.[at] ?? 0) || count > sent[at];
        expect(counts.findIndex(isWrong)).toBe(-1);
      }
      before = kept;
      const isUnexpected = (value, at) => freed[at] !== undefined && value !== freed[at];
      for (const values of await read('freed.*')) expect(values.findIndex(isUnexpected)).toBe(-1);
      expect(server.output.stderr).not.toContain('"error"');
    }
    if (ROUNDS >= 6) expect(hits.head + hits.merge).toBeGreaterThan(0);
    if (process.env.KILLS) console.log({ rounds: ROUNDS, seconds: tally.sent.length, ...hits });
  },
);

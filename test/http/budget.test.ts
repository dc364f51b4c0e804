import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Counters } from '../../src/base/counters.js';
import { withDefaultLimits } from '../../src/base/limits.js';
import { holdArrays, holdObjects } from '../../src/base/memory-meter.js';
import { resolveLimits } from '../../src/config/limits.js';
import { Budget } from '../../src/http/budget/budget.js';
import { range } from '../support/store.js';
import { fakeTime, pass } from '../support/time.js';

const MB = 1e6;
const MIB = 2 ** 20;

/** In this budget a request is small up to 1 MB, and large ones of a kind may grow to 9 MB. */
function createBudget(limits = {}) {
  const counters = new Counters();
  const budget = new Budget(
    withDefaultLimits({ requests: 32 * MB, ...limits }),
    counters,
    300 * MB,
  );
  const ask = (kind, bytes, account = budget.open(kind)) => {
    const request = { account, state: 'running' };
    const fail = ({ status, message }) => {
      request.state = `${status} ${/limits\.(\S+)/.exec(message)[1]}`;
    };
    const waiting = account.reserve(bytes);
    if (waiting) request.state = 'waiting';
    waiting?.then(() => (request.state = 'running'), fail);
    return Object.assign(request, { stall: () => account.waitForClient('upload-timeout', fail) });
  };
  return { budget, counters, ask };
}

async function statesOf(requests) {
  await Promise.resolve();
  return requests.map(({ state }) => state);
}

it('one request may be larger than the budget, and the next such waits for it', async () => {
  const { ask } = createBudget();
  const requests = [ask('queries', 99 * MB), ask('queries', 99 * MB), ask('queries', 5 * MB)];
  const others = [ask('writes', 99 * MB), ask('writes', 1000), ask('queries', 1000)];
  expect(await statesOf(requests)).toEqual(['running', 'waiting', 'running']);
  expect(await statesOf(others)).toEqual(['running', 'running', 'running']);
  requests[0].account.close();
  expect(requests[1].account.bytes).toBe(99 * MB);
});

it('large queries take turns, and one that waits for its client needs none', async () => {
  fakeTime();
  const { ask } = createBudget({ 'concurrent-queries': 2 });
  const requests = range(4, () => ask('queries', 2 * MB));
  expect(await statesOf(requests)).toEqual(['running', 'running', 'waiting', 'waiting']);
  requests[0].stall();
  pass(5);
  expect(await statesOf(requests)).toEqual(['running', 'running', 'running', 'waiting']);
});

it('the queue is bounded in length and in time, and each refusal is counted', async () => {
  fakeTime();
  const { ask, counters } = createBudget({ 'queued-requests': 1, 'queue-timeout': 5 });
  const requests = range(3, () => ask('writes', 20 * MB));
  expect(await statesOf(requests)).toEqual(['running', 'waiting', '429 queued-requests']);
  pass(6);
  expect(await statesOf(requests)).toEqual(['running', '503 queue-timeout', '429 queued-requests']);
  expect(counters.refused.toJSON()).toEqual({ 'queued-requests': 1, 'queue-timeout': 1 });
});

it('a stalled client keeps its memory until another needs it, and the newest is next', async () => {
  fakeTime();
  const { ask } = createBudget();
  const requests = [ask('writes', 20 * MB)];
  requests[0].stall();
  pass(5);
  expect(await statesOf(requests)).toEqual(['running']);
  requests.push(ask('writes', 20 * MB), ask('writes', 20 * MB));
  pass(0.1);
  expect(await statesOf(requests)).toEqual(['503 requests', 'waiting', 'running']);
});

it('a client that is slow without stalling gives way after ten seconds', async () => {
  fakeTime();
  const { ask } = createBudget();
  const requests = range(2, () => ask('writes', 20 * MB));
  const trickle = () => (requests[0].stall(), pass(0.5));
  range(19, trickle);
  expect(await statesOf(requests)).toEqual(['running', 'waiting']);
  trickle();
  expect(await statesOf(requests)).toEqual(['503 requests', 'running']);
});

it('holds at most the budget and one request of each large kind, and serves or refuses all', () => {
  const step = fc.tuple(fc.nat(40), fc.oneof(fc.nat(MB / 2), fc.nat(20 * MB)));
  const property = fc.property(fc.array(step, { minLength: 100, maxLength: 300 }), (steps) => {
    const { budget, ask } = createBudget();
    const lanes = Object.values(budget.lanes);
    const accounts = range(41, (n) => budget.open(n % 2 ? 'writes' : 'queries'));
    const isWaiting = (account) => lanes.some(({ waiters }) => waiters.has(account));
    for (const [index, bytes] of steps) {
      if (!isWaiting(accounts[index])) ask(undefined, bytes, accounts[index]);
      const withoutLargest = lanes.map(
        ({ bytes, members }) => bytes - Math.max(0, ...[...members].map((one) => one.bytes)),
      );
      expect(withoutLargest.reduce((sum, bytes) => sum + bytes)).toBeLessThanOrEqual(31 * MB);
    }
    while (accounts.length > 0) {
      const running = accounts.findIndex((account) => !isWaiting(account));
      expect(running).toBeGreaterThanOrEqual(0);
      accounts.splice(running, 1)[0].close();
    }
    expect(lanes.map(({ bytes }) => bytes)).toEqual([0, 0, 0]);
  });
  fc.assert(property, { numRuns: 30 });
});

it.each([
  [holdObjects, 101 * MB, /third of Node's heap.*limits.requests/],
  [holdArrays, 700 * MB, /limits.values/],
])('a query is stopped before it spends what no query may have', async (hold, bytes, message) => {
  let isSpent = false;
  function* work() {
    hold(bytes);
    yield;
    isSpent = true;
  }
  await expect(createBudget().budget.open('queries').run(work())).rejects.toThrow(message);
  expect(isSpent).toBe(false);
});

it('the defaults follow the machine, and a raised json-body', () => {
  const budgets = [512, 2048, 65_536].map((mib) => resolveLimits({}, mib * MIB).requests / MIB);
  expect(budgets).toEqual([64, 128, 256]);
  expect(resolveLimits({ 'json-body': 100 * MB })['json-values']).toBe(25_000_000);
  expect(resolveLimits({ 'json-body': 100 * MB, 'json-values': 5 })['json-values']).toBe(5);
});

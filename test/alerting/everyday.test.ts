// Rules on series that nobody has declared, and alerts that must not flap.
import { describe, expect, it } from 'vitest';
import { resolveConfig } from '../../src/config/config.js';
import { HOT, startAlerting } from '../support/alerts.js';
import { range, T0 } from '../support/store.js';
import { pass } from '../support/time.js';

const [HOUR, DAY] = [3600, 86_400];

async function start(rule) {
  const app = await startAlerting({ alerts: [{ id: 'rule', path: 'm', every: '1m', ...rule }] });
  const states = async () => (await app.active()).map(({ state, value }) => `${state} ${value}`);
  return { ...app, states };
}

describe('by default, a rule', () => {
  const FAILED = { type: 'isBelow', params: [0.5] };

  it.each([
    ['m', 0],
    ['m', 1],
    ['m', 9],
    ['scale(m,1)', 9],
    ['minSeries(m)', 1],
  ])('on %s judges a nightly job by its newest run, after %d good ones', async (path, count) => {
    const { put, states } = await start({ ...FAILED, path });
    for (const night of range(count)) put('m', 1, T0 - (count - night) * DAY);
    // The job stamps its sample with the time at which it began.
    put('m', 0, T0 - 20 * 60);
    pass(60);
    expect(await states()).toEqual(['firing 0']);
    pass(3 * HOUR);
    expect(await states()).toEqual(['firing 0']);
    put('m', 1, T0 + 3 * HOUR);
    pass(60);
    expect(await states()).toEqual([]);
  });

  it("lets a door's state hold for as long as `for` asks", async () => {
    const { put, states } = await start({ type: 'isAbove', params: [0.5], for: '30m' });
    [-900, -830, -400, -310, 0].forEach((time, n) => put('m', (n + 1) % 2, T0 + time));
    pass(29 * 60);
    expect(await states()).toEqual(['pending 1']);
    pass(2 * 60);
    expect(await states()).toEqual(['firing 1']);
  });

  it('with max sees a short peak of an irregular series, and only once', async () => {
    const { put, states } = await start({ type: 'isAbove', params: [5], func: 'max' });
    [
      [-900, 1],
      [-830, 1],
      [20, 9],
      [22, 1],
    ].forEach(([time, value]) => put('m', value, T0 + time));
    pass(60);
    expect(await states()).toEqual(['firing 9']);
    pass(60);
    expect(await states()).toEqual([]);
  });

  it('averages a frequent series, and holds nothing of one that has stopped', async () => {
    const { put, states } = await start({ type: 'isAbove', params: [5], for: '5m' });
    for (const n of range(20)) put('m', n === 19 ? 10 : 7, T0 - (19 - n) * 60 + 30);
    pass(60);
    expect(await states()).toEqual(['pending 8']);
    pass(HOUR);
    expect(await states()).toEqual([]);
  });

  it.each([
    ['a nightly job', [-3 * DAY, -2 * DAY, -DAY, 0], DAY],
    ['a job that has run twice', [-DAY, 0], DAY],
    ['a door', [-9000, -8930, -1800, -1710, -60, 0], 7130],
  ])('with noValue allows for the own interval of %s', async (_, times, gapSec) => {
    const { put, states } = await start({ type: 'noValue', every: '10m' });
    for (const time of times) put('m', 1, T0 + time);
    pass(3 * gapSec - 600);
    expect(await states()).toEqual([]);
    pass(1800);
    expect(await states()).toEqual(['firing null']);
  });
});

describe('a value that hovers at its threshold', () => {
  /** Whether the alert fires after each of the values, and how many episodes there were. */
  async function run(more, values) {
    const { round, active, annotations } = await startAlerting({ alerts: [{ ...HOT, ...more }] });
    let firing = '';
    for (const value of values) {
      round({ a: value });
      firing += (await active()).length;
    }
    return [firing, (await annotations('')).length];
  }

  it('pages again and again without recover or keep-firing-for', async () => {
    expect(await run({}, [5.1, 4.9, 5.1, 4.9])).toEqual(['1010', 2]);
  });

  it.each([
    [{ recover: 4 }, [4.5, 5.1, 4.9, 5.1, 4.1, 4, 4.9], '0111100'],
    [{ type: 'isBelow', recover: [6.1] }, [4.9, 6, 6.1, 5.5], '1100'],
    [{ type: 'outRange', params: [0, 9], recover: [1, 8] }, [8.5, 10, 8.5, 0.5, 1], '01110'],
    [{ type: 'inRange', params: [2, 4], recover: [1, 5] }, [3, 4.5, 1.5, 5], '1110'],
    [{ 'keep-firing-for': '20s' }, [6, 4, 4, 6, 4, 4, 4, 4], '11111100'],
    [{ recover: 4, 'keep-firing-for': 10 }, [6, 4.5, 4.5, 3, 3], '11110'],
  ])('is one episode with %j', async (more, values, firing) => {
    expect(await run(more, values)).toEqual([firing, 1]);
  });

  it.each([
    [{ recover: 6 }, 'alerts[0].recover: an alert that fires above 5 would end at once'],
    [{ recover: [1, 2] }, 'isAbove takes a list of one number'],
    [{ type: 'outRange', params: [0, 9], recover: [-1, 8] }, 'give bounds on the safe side'],
    [{ type: 'isEqual', recover: 4 }, 'isEqual has no bound to recover past'],
  ])('refuses %j', (more, message) => {
    expect(() => resolveConfig({ alerts: [{ ...HOT, ...more }] })).toThrow(message);
  });
});

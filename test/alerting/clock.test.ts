import { describe, expect, it, vi } from 'vitest';
import { finish } from '../../src/base/work.js';
import { Alerting, AlertQuery, BasicCondition, Database } from '../../src/index.js';
import { HOT, settableTime, startAlerting, startStoredAlerting } from '../support/alerts.js';
import { FakeDisk } from '../support/fake-disk.js';
import { range } from '../support/store.js';
import { fakeTime, pass } from '../support/time.js';

const DEAD = { id: 'dead', path: 'c.*.load', type: 'noValue', period: 'now-30s:now' };

/** Steps the wall clock. Timers and the monotonic clock go on as they were. */
const stepClock = (seconds) => vi.setSystemTime(Date.now() + seconds * 1000);

const firingHosts = ({ alerts }) => [...alerts.monitor.firing()].map(({ tags }) => tags.host);

describe.each([
  ['a minute forward', 60],
  ['a day forward', 86_400],
  ['a year forward', 365 * 86_400],
  ['a minute back', -60],
  ['ten minutes back', -600],
  ['an hour back', -3600],
])('a step of the clock %s', (_, stepSec) => {
  it('neither shortens nor stretches for', async () => {
    const app = await startAlerting({ alerts: [{ ...HOT, for: 40 }] });
    range(2, () => app.round({ n1: 9 }));
    stepClock(stepSec);
    const counts = range(3, () => (app.round({ n1: 9 }), firingHosts(app).length));
    expect(counts).toEqual([0, 0, 1]);
  });

  it.each(['c.*.load', 'scale(c.*.load, 2)'])(
    'lets noValue on %s tell live hosts from dead ones',
    async (path) => {
      const app = await startAlerting({ alerts: [{ ...DEAD, path }] });
      range(70, () => app.round({ alive: 1, dead: 1, dies: 1 }));
      range(5, () => app.round({ alive: 1, dies: 1 }));
      stepClock(stepSec);
      app.round();
      expect(firingHosts(app)).toEqual(['dead']);
      range(6, () => app.round({ alive: 1 }));
      expect(firingHosts(app)).toEqual(['dead', 'dies']);
      expect(await app.annotations('state=ok', 0, 2e9)).toEqual([]);
      app.round({ alive: 1, dead: 1 });
      expect(firingHosts(app)).toEqual(['dies']);
    },
  );

  it('leaves out of an average what the clock has brought back', async () => {
    const app = await startAlerting({ alerts: [{ ...HOT, period: 'now-40s:now', func: 'avg' }] });
    range(400, () => app.round({ n1: 99 }));
    range(5, () => app.round({ n1: 1 }));
    stepClock(stepSec);
    const firing = range(6, () => (app.round({ n1: 1 }), firingHosts(app).length));
    expect(firing).toEqual(range(6, () => 0));
  });

  it('does not judge a threshold by old samples, and goes on with new ones', async () => {
    const app = await startAlerting({ alerts: [HOT] });
    range(70, () => app.round({ cooled: 9, heated: 1 }));
    range(2, () => app.round({ cooled: 1, heated: 9 }));
    stepClock(stepSec);
    const firing = range(4, () => (app.round(), firingHosts(app).join()));
    expect(firing).toEqual(range(4, () => 'heated'));
    app.round({ cooled: 9, heated: 1 });
    expect(firingHosts(app)).toEqual(['cooled']);
  });
});

it.each(['kill', 'stop'])('for goes on after a %s, without the downtime', async (end) => {
  const [clock, file] = [settableTime(), { alerts: [{ ...HOT, for: 60 }] }];
  const first = await startStoredAlerting(new FakeDisk(), file, clock);
  range(4, () => first.round({ n1: 9 }));
  const disk = await first[end]();
  stepClock(86_400);
  const second = await startStoredAlerting(disk, file, clock);
  const counts = range(4, () => (second.round({ n1: 9 }), firingHosts(second).length));
  expect(counts).toEqual([0, 0, 0, 1]);
});

it("a start with the clock behind does not take a dead host's history for new data", async () => {
  const [clock, file] = [settableTime(), { alerts: [DEAD] }];
  const first = await startStoredAlerting(new FakeDisk(), file, clock);
  range(200, () => first.round({ alive: 1, dead: 1 }));
  range(5, () => first.round({ alive: 1 }));
  const disk = await first.kill();
  stepClock(-1800);
  const second = await startStoredAlerting(disk, file, clock);
  const firing = range(90, () => (second.round({ alive: 1 }), firingHosts(second).join()));
  expect(new Set(firing)).toEqual(new Set(['dead']));
});

it.each([365 * 86_400, -86_400])(
  'a clock that is off by %d s for a while, and then put right, changes no alert',
  async (offSec) => {
    const app = await startStoredAlerting(new FakeDisk(), { alerts: [DEAD, HOT] }, settableTime());
    range(10, () => app.round({ alive: 1, dead: 1, hot: 9 }));
    range(5, () => app.round({ alive: 1, hot: 9 }));
    const before = [...app.alerts.monitor.firing()];
    expect(firingHosts(app)).toEqual(['dead', 'hot']);
    for (const stepSec of [offSec, -offSec]) {
      stepClock(stepSec);
      app.round();
      await app.data.tick();
      range(10, () => app.round({ alive: 1, hot: 9 }));
    }
    const always = { start: -Infinity, end: Infinity };
    const episodes = finish(app.alerts.history.overlapping(always, 0, () => true));
    expect(new Set(episodes)).toEqual(new Set(before));
    expect(firingHosts(app)).toEqual(['dead', 'hot']);
  },
);

it("the library's noValue does not take a step forward for silence", () => {
  fakeTime();
  const DB = new Database({ monotonicClock: () => performance.now() });
  const AT = new Alerting(DB);
  const heard = [];
  AT.addListener(({ status }) => heard.push(status));
  const query = new AlertQuery('5s', '1s', 'now-15s:now', 'last');
  AT.watch('a.*', query, new BasicCondition('', 'noValue', []));
  DB.write('a.b', 1);
  stepClock(3600);
  pass(10);
  expect(heard).toEqual([]);
  pass(20);
  AT.stop();
  expect(heard[0]).toBe('created');
});

// Writes and queries all the time, while instances, NATS servers and the links between them fail.
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFailed } from 'vitest';
import { queryBody } from '../../support/app.js';
import { describeEachServer } from '../../support/nats.js';
import { serve } from '../../support/process.js';
import { seededRandom } from '../../support/random.js';
import {
  eventually,
  hostLines,
  natsCluster,
  rowsOf,
  siteOn,
  stallingProxy,
  SUMMING,
} from '../../support/site.js';
import { T0 } from '../../support/store.js';

const HOSTS = 40;
const ROUNDS = Number(process.env.CHAOS_ROUNDS ?? 1);
/** How many of the newest seconds a query on the way asks for. The last ones ask for all. */
const WINDOW_SEC = 300;

/** Write `n` adds 1 at second `n` of every host, and 1 more to a sample that soon lies on disk. */
const linesOf = (n) => [
  ...hostLines(HOSTS, T0 + n),
  ...hostLines(HOSTS, T0, 1, 'late'),
  ...(n % 5 === 0 ? hostLines(HOSTS, T0 + 1 + n / 5, 1, 'late') : []),
];

describeEachServer((it, program) => {
  it(
    'every acknowledged sample is there exactly once, and every answer on the way was right',
    async () => {
      const random = seededRandom();
      const pick = (list) => list[Math.floor(random() * list.length)];
      const pause = (seconds) => setTimeout(1000 * seconds * (0.5 + random()));
      const nats = await natsCluster(program, 3, { hasProxies: true });
      // The log is so small that an instance which is down soon loses its place in it.
      const site = siteOn(nats, { replicas: 2, 'log-size': '1MiB' });
      const [story, links] = [[], {}];
      const tell = (text) => story.push(`${new Date().toISOString()} ${text}`);
      const logs = [];
      onTestFailed(() =>
        console.log([...story, ...logs.flatMap((read) => read())].sort().join('\n')),
      );

      async function start(instance) {
        const { name, output } = await instance.start();
        logs.push(() =>
          output.stderr
            .split('\n')
            .filter(Boolean)
            .map((line) => `${/"time":"(.*?)"/.exec(line)?.[1]} ${name} ${line}`),
        );
        return instance;
      }
      async function add() {
        const name = `i${Object.keys(links).length}`;
        links[name] = [];
        for (const { port } of nats.servers) links[name].push(await stallingProxy(port));
        const first = Math.floor(random() * 3);
        const address = [0, 1, 2]
          .map((at) => `127.0.0.1:${links[name][(first + at) % 3].port}`)
          .join();
        return start((site.instances[name] = site.prepare(name, { site: { nats: { address } } })));
      }
      async function restart(instance, downSec) {
        tell(`kill ${instance.name}`);
        await instance.kill();
        await pause(downSec);
        await start(instance);
      }
      async function remove(leaver) {
        await eventually(async () => {
          const other = site.running().find((one) => one !== leaver);
          if (
            !(await other.getJson('/api/site')).instances.some(({ name }) => name === leaver.name)
          )
            return true;
          await other.postJson('/api/site/remove', { name: leaver.name });
          return false;
        });
      }
      async function stall(proxies) {
        for (const proxy of proxies) proxy.stall(true);
        await pause(5);
        for (const proxy of proxies) proxy.stall(false);
      }
      const faults = {
        'kill an instance': () => restart(pick(site.running()), 1),
        'keep an instance down': () => restart(pick(site.running()), 10),
        async 'add an instance, and kill one during the move'() {
          await add();
          await pause(1);
          await restart(pick(site.running()), 1);
        },
        async 'remove an instance'() {
          const leaver = pick(site.running());
          await remove(leaver);
          await leaver.kill('SIGTERM');
          if (site.running().length < 3) await add();
        },
        async 'replace a dead instance'() {
          const dead = pick(site.running());
          await dead.kill();
          await Promise.all([add(), remove(dead)]);
        },
        async "kill the log's NATS server"() {
          const server = await eventually(async () => {
            const { cluster } = await (await nats.manager()).streams.info('RINGTREE_ringtree');
            return nats.servers[Number(cluster.leader.slice(1))];
          });
          await server.stop('SIGKILL');
          await pause(8);
          await server.start();
        },
        "stall an instance's links": () => stall(links[pick(site.running()).name]),
        'stall the routes to a NATS server': () => stall([pick(nats.routeProxies)]),
      };

      // Writers and readers have generators of their own, so that the faults depend on the seed alone.
      const anyRunning = () => site.running()[Math.floor(Math.random() * site.running().length)];
      const [acknowledged, uncertain, answers] = [new Set(), new Set(), []];
      let [nextNumber, isOver] = [0, false];
      async function write() {
        const n = nextNumber++;
        for (;;) {
          const response = await anyRunning()
            .post('/api/write', linesOf(n).join('\n'))
            .catch(() => undefined);
          const text = await response?.text().catch(() => '');
          if (response) expect([200, 503], text).toContain(response.status);
          if (response?.status === 200) return acknowledged.add(n);
          if (!/nothing was stored|was not stored/.test(text)) return uncertain.add(n);
          await setTimeout(100);
        }
      }
      async function read() {
        const [toSec, before, instance] = [T0 + nextNumber, new Set(acknowledged), anyRunning()];
        const targets = ['c.m', `c.h${answers.length % HOSTS}.m`];
        const body = JSON.stringify(
          queryBody(toSec - WINDOW_SEC, toSec, 2 * WINDOW_SEC, ...targets),
        );
        const response = await instance.post('/query', body).catch(() => undefined);
        const text = await response?.text().catch(() => undefined);
        if (text === undefined) return;
        expect([200, 503], text).toContain(response.status);
        if (response.status === 503) return;
        const seconds = [...before].filter((n) => T0 + n >= toSec - WINDOW_SEC).map((n) => T0 + n);
        answers.push({
          by: `${instance.name} at ${new Date().toISOString()}`,
          targets,
          seconds,
          series: JSON.parse(text),
        });
      }
      async function repeat(action, pauseMs) {
        for (; !isOver; await setTimeout(pauseMs)) await action();
      }

      for (let count = 0; count < 3; count++) await add();
      await site.settled();
      for (let count = 0; count < 10; count++) await write();
      const traffic = Promise.all([repeat(write, 20), repeat(write, 20), repeat(read, 100)]);
      try {
        for (let round = 0; round < ROUNDS; round++) {
          const order = Object.keys(faults).map((name) => [random(), name]);
          for (const [, name] of order.sort(([a], [b]) => a - b)) {
            tell(name);
            await Promise.race([faults[name](), traffic]);
            await site.settled({ allowsLag: true });
            // The site works again, by itself, before the next fault.
            const [writeCount, answerCount] = [acknowledged.size, answers.length];
            await eventually(
              () => acknowledged.size > writeCount + 20 && answers.length > answerCount + 3,
            );
          }
        }
      } finally {
        isOver = true;
      }
      await traffic;
      await site.settled();
      tell(`${acknowledged.size} writes, ${uncertain.size} uncertain, ${answers.length} answers`);

      // A write without an answer may have been kept, but then whole and once.
      const everything = (server) =>
        rowsOf(server, T0, T0 + nextNumber, 'c.m', 'c.*.m', 'c.*.late');
      const { 'c.m': totals } = await eventually(() => everything(site.running()[0]));
      const kept = totals.map(([, timeMs]) => timeMs / 1000 - T0);
      expect(kept.filter((n) => !uncertain.has(n))).toEqual(
        [...acknowledged].sort((a, b) => a - b),
      );
      const single = await serve(SUMMING);
      for (let at = 0; at < kept.length; at += 100) {
        await single.post(
          '/api/write',
          kept
            .slice(at, at + 100)
            .flatMap(linesOf)
            .join('\n'),
        );
      }
      const expected = await everything(single);
      expect(expected['c.h0.late'][0]).toEqual([kept.length, T0 * 1000]);
      // An instance reads its own copies first, so this compares every replica.
      for (const instance of site.running())
        expect(await eventually(() => everything(instance))).toEqual(expected);

      const bySecond = (rows) => new Map(rows.map(([value, timeMs]) => [timeMs / 1000, value]));
      for (const { by, targets, seconds, series } of answers) {
        expect(
          series.map(({ target }) => target),
          by,
        ).toEqual(targets);
        for (const { target, datapoints } of series) {
          const [given, right] = [bySecond(datapoints), bySecond(expected[target])];
          expect(
            seconds.filter((second) => given.get(second) !== right.get(second)),
            `${target} by ${by}`,
          ).toEqual([]);
          expect(
            [...given].filter(([second, value]) => value > (right.get(second) ?? 0)),
            by,
          ).toEqual([]);
        }
      }
      if (process.env.CHAOS_ROUNDS) console.log(story.join('\n'));
    },
    ROUNDS * 600_000,
  );
});

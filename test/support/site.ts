// A site of real processes, on real NATS servers.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { jetstreamManager } from '@nats-io/jetstream';
import { expect, onTestFinished } from 'vitest';
import { kill, natsServer } from './nats.js';
import { listening, run, tempFile, tempFolder } from './process.js';
import { freePort } from './programs.js';

/** With `sum`, a sample that is stored twice shows. */
export const SUMMING = {
  schemes: [
    {
      pattern: '*',
      retentions: 'raw:64',
      modifier: 'sum',
      aggregation: 'sum',
      'retention-on-disk': '1y',
    },
  ],
};

/** Waits for what several processes bring about together. The check may throw until then. */
export async function eventually(check, timeoutMs = 60_000) {
  const endMs = performance.now() + timeoutMs;
  for (; ; await setTimeout(100)) {
    try {
      const result = await check();
      if (result !== false) return result;
      throw new Error(`this never came true: ${check}`);
    } catch (error) {
      if (performance.now() > endMs) throw error;
    }
  }
}

/** A port that passes connections on to another, and can stall them without closing any. */
export async function stallingProxy(targetPort) {
  const sockets = new Set();
  let isStalled = false;
  const server = createServer((near) => {
    const far = connect(targetPort, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.setNoDelay());
      from.on('data', (bytes) => to.write(bytes));
      from.on('error', () => undefined);
      from.on('close', () => (sockets.delete(from), to.destroy()));
      if (isStalled) from.pause();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return {
    port: server.address().port,
    stall(isOn) {
      isStalled = isOn;
      for (const socket of sockets) socket[isOn ? 'pause' : 'resume']();
    },
  };
}

/**
 * One running server with JetStream, or a cluster. With `hasProxies`, each server's routes go through a
 * proxy, and the servers do not announce their own ports.
 */
export async function natsCluster(program, size = 1, { config = '', hasProxies = false } = {}) {
  const routePorts = [];
  for (let at = 0; size > 1 && at < size; at++) routePorts.push(await freePort());
  const routeProxies = hasProxies ? await Promise.all(routePorts.map(stallingProxy)) : [];
  const reached = hasProxies ? routeProxies.map(({ port }) => port) : routePorts;
  const servers = [];
  for (let at = 0; at < size; at++) {
    const routes = reached
      .filter((_, other) => other !== at)
      .map((port) => `nats://127.0.0.1:${port}`);
    const hidden = hasProxies ? `no_advertise: true, advertise: "127.0.0.1:${reached[at]}",` : '';
    const cluster = `cluster { name: c, listen: "127.0.0.1:${routePorts[at]}", ${hidden} routes: [${routes}] }`;
    const own = `server_name: n${at}\n${size > 1 ? cluster : ''}\n${config}`;
    servers.push(await natsServer(program, own, { hasStreams: true }));
  }
  await Promise.all(servers.map((server) => server.start()));
  const manager = async (login?) =>
    jetstreamManager(await servers[0].client(login), { checkAPI: false });
  return { servers, routeProxies, manager, address: servers.map(({ address }) => address).join() };
}

/** A site that has no instance yet. `shared` is the configuration that all of them have. */
export function siteOn(nats, siteKeys = {}, shared = SUMMING) {
  const instances = {};
  const running = () => Object.values(instances).filter(({ isUp }) => isUp);

  /** An instance with its own data folder, which is not started yet. */
  function prepare(name, { site: own = {}, ...more } = {}, dataDir = tempFolder()) {
    const site = { nats: { address: nats.address }, instance: name, ...siteKeys, ...own };
    const instance = {
      name,
      dataDir,
      isUp: false,
      env: {},
      config: { ...shared, site, ...more },
      launch: (...flags) =>
        run(
          [
            'serve',
            '--listen',
            '127.0.0.1:0',
            '--config',
            tempFile(JSON.stringify(instance.config)),
            '--data-dir',
            dataDir,
            ...flags,
          ],
          instance.env,
        ),
      start: async (...flags) =>
        Object.assign(instance, await listening(instance.launch(...flags)), { isUp: true }),
      kill: (signal = 'SIGKILL') => ((instance.isUp = false), kill(instance, signal)),
      /** Sends lines, and expects them to be taken. */
      async write(lines) {
        const response = await instance.post('/api/write', [lines].flat().join('\n'));
        expect(response.status, await response.text()).toBe(200);
      },
      async metric(pattern) {
        const text = await (await instance.get('/metrics')).text();
        return Number(new RegExp(`^ringtree_${pattern}\\S* (\\S+)`, 'm').exec(text)[1]);
      },
    };
    return instance;
  }

  /** Waits until all running instances are members, have their partitions, and have read the log. */
  const settled = ({ allowsLag = false } = {}) =>
    eventually(async () => {
      const overview = await running()[0].getJson('/api/site');
      const up = overview.instances.filter(({ isUp }) => isUp);
      expect(up.map(({ name }) => name).sort()).toEqual(
        running()
          .map(({ name }) => name)
          .sort(),
      );
      expect(overview).toMatchObject({ isSettled: true });
      expect(up.filter(({ lag }) => lag > (allowsLag ? 20 : 0))).toEqual([]);
      for (const { name, partitions } of up) {
        expect(await instances[name].metric('site_partitions{state="held"}')).toBe(partitions);
      }
      return overview;
    });

  const add = (name, ...more) => (instances[name] = prepare(name, ...more)).start();
  return {
    instances,
    running,
    prepare,
    add,
    settled,
    /** Starts these instances together, and waits until the site has settled. */
    async start(...names) {
      const started = await Promise.all(names.map((name) => add(name)));
      await settled();
      return started;
    },
  };
}

/** The rows of each series that has any, by target. It throws unless the answer is a 200. */
export async function rowsOf(server, fromSec, toSec, ...targets) {
  const answer = await server.query(fromSec, toSec, toSec - fromSec + 10, ...targets);
  return Object.fromEntries(
    answer.map(({ target, datapoints }) => [
      target,
      datapoints.filter(([value]) => value !== null),
    ]),
  );
}

/** One line for each of so many hosts of the cluster `c`. */
export const hostLines = (count, timeSec, value = 1, metric = 'm') =>
  Array.from(
    { length: count },
    (_, host) => `${metric},cluster=c,hostname=h${host} value=${value} ${timeSec}`,
  );

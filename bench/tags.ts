// The index of tags at a million series, inside this process. It measures processor time, so its
// figures hold on a busy machine too.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { finish, type Work } from '#built/base/work.js';
import { resolveConfig } from '#built/config/config.js';
import { StoreQuerier } from '#built/engine/store-querier.js';
import type { Tags } from '#built/paths/tags.js';
import type { Querier } from '#built/query/querier.js';
import type { TagMatcher } from '#built/query/selectors.js';
import { keyOfTag, parseTagExpression } from '#built/query/tag-expressions.js';
import { createStore } from '#built/service.js';
import type { Address } from '#built/store/store.js';
import { compileRegex } from '#built/system/regex.js';
import { check, printRow } from './report.js';
import { CLUSTER, HOST_SERIES, hostNames, stepsAgo } from './workload.js';

const ROUNDS = 5;
const COMPLETIONS = 100;
const LISTED = 10_001;

/** What is listed, under which expressions, up to how many, and how many there must be. */
type Case = [what: string, expressions: string, limit: number, length: number];

const CLUSTER_CASES: Case[] = [
  ['keys', '', LISTED, 5],
  ['keys', 'type=hwthread', LISTED, 5],
  ['keys', 'type=node', LISTED, 3],
  ['type-id', '', LISTED, 72],
  ['host', 'type=socket', LISTED, 2200],
  ['host', 'type=hwthread metric=clock', LISTED, 2200],
  ['host', 'host=~.*7$', LISTED, 220],
  ['type-id', 'host=~n1 type!=hwthread', LISTED, 2],
  ['type', `cluster=${CLUSTER}`, LISTED, 3],
  ['metric', 'type=hwthread', LISTED, 6],
  ['metric', 'type=node', LISTED, 20],
  ['host', 'type=hwthread metric=mem_bw', LISTED, 0],
  ['host', 'name=clock', COMPLETIONS, 100],
  ['name', 'type=socket', COMPLETIONS, 100],
  ['series', 'host=n1000 metric=clock', Infinity, 72],
  ['series', 'metric=cpu_load', Infinity, 2200],
];

const POD_CASES: Case[] = [
  ['keys', 'metric=requests', LISTED, 5],
  ['host', 'code=500', LISTED, 1000],
  ['code', 'host=n0500', LISTED, 4],
  ['pod', '', COMPLETIONS, 100],
  ['pod', 'host=n0500', LISTED, 250],
  ['pod', 'code=500', LISTED, LISTED],
  ['pod', 'pod=~.*x', COMPLETIONS, 0],
];

function addressOf(metric: string, ...levels: [name: string, tags: Tags][]): Address {
  return { path: [...levels.map(([name]) => name), metric], tags: levels.map(([, tags]) => tags) };
}

function* clusterSeries(): Generator<Address, void, undefined> {
  for (const host of hostNames(2200)) {
    for (const { metric, type, id } of HOST_SERIES) {
      const part: [string, Tags][] =
        type === 'node' ? [] : [[`${type}${id}`, { type, 'type-id': String(id) }]];
      yield addressOf(metric, [CLUSTER, { cluster: CLUSTER }], [host, { host }], ...part);
    }
  }
}

/** The hardest shape: each series has a level of its own, and one tag has 250,000 values. */
function* podSeries(): Generator<Address, void, undefined> {
  for (const host of hostNames(1000)) {
    for (const code of ['200', '301', '404', '500']) {
      for (let n = 0; n < 250; n++) {
        const pod = `${host}-${n}`;
        yield addressOf(
          'requests',
          [CLUSTER, { cluster: CLUSTER }],
          [host, { host }],
          [`code=${code}`, { code }],
          [`pod=${pod}`, { pod }],
        );
      }
    }
  }
}

export function benchTags(): Promise<void> {
  measure('2,200 hosts with 460 series each', clusterSeries(), CLUSTER_CASES);
  measure('250,000 pods with 4 series each', podSeries(), POD_CASES);
  return Promise.resolve();
}

function measure(title: string, addresses: Iterable<Address>, cases: readonly Case[]): void {
  console.log(`\n${title}`);
  const schemes = [{ pattern: '*', retentions: '1m:3h' }];
  const store = createStore(resolveConfig({ schemes }));
  const [bytesBefore, sample] = [usedBytes(), { timeSec: stepsAgo(1), value: 1.5 }];
  const makingMs = processorMs(() => {
    for (const address of addresses) store.writeAt(address, sample, Date.now());
  });
  printRow('Making a series', [(makingMs * 1000) / store.seriesCount], ' µs', 2);
  printRow(
    'Its heap and its cells',
    [(usedBytes() - bytesBefore) / store.seriesCount],
    ' bytes',
    0,
  );

  const querier = new StoreQuerier(store, compileRegex);
  for (const [what, expressions, limit, length] of cases) {
    const label = expressions ? `${what} | ${expressions}` : what;
    const times = Array.from({ length: ROUNDS + 1 }, () =>
      processorMs(() => {
        const context = { limits: store.limits, compileRegex };
        const matchers = expressions
          .split(' ')
          .flatMap((one) => (one ? parseTagExpression(one, context) : []));
        check(label, finish(list(querier, what, matchers, limit)).length, length);
      }),
    );
    printRow(label.padEnd(40), times.slice(1), ' ms', 1);
  }
}

function list(
  querier: Querier,
  what: string,
  matchers: TagMatcher[],
  limit: number,
): Work<unknown[]> {
  if (what === 'keys') return querier.listTagKeys(matchers);
  if (what === 'series') return querier.findNodes({ matchers });
  return querier.listTagValues(keyOfTag(what), [], matchers, { limit });
}

/** Of all threads, so the compiler's and the collector's work counts too. */
function processorMs(action: () => void): number {
  const before = process.cpuUsage();
  action();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

function usedBytes(): number {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc') as () => void;
  // The buffers that one collection finds unused are freed by the next.
  collect();
  collect();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

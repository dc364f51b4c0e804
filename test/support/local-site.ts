// Several stores in one process that answer as a site. Calls are packed and checked as on the wire.
import { RingtreeError } from '../../src/base/errors.js';
import { warn } from '../../src/base/warnings.js';
import { drive, ready, waitFor } from '../../src/base/work.js';
import { parsePath } from '../../src/paths/path.js';
import { ALL_PARTITIONS, partitionOf, SHARED } from '../../src/site/partitions.js';
import { Unreachable } from '../../src/site/peers.js';
import { SiteQuerier } from '../../src/site/read/site-querier.js';
import { together } from '../../src/site/together.js';
import { pack, unpack } from '../../src/site/wire.js';
import { createStore, range } from './store.js';

export class LocalSite {
  /** For each partition, the instances that hold it. */
  holders: string[][];
  readonly instances;
  readonly down = new Set<string>();
  /** The calls from one instance to another. */
  readonly calls: { method: string; instance: string; bytes: number }[] = [];
  /** The log's end, and how far an instance has come that is behind. */
  position = 0;
  warning: string | undefined;
  readonly reached = new Map<string, number>();
  onCall: ((call) => unknown) | undefined;

  constructor(file, clock, { count = 3, replicas = 1, depth = 2, create = createStore } = {}) {
    const names = range(count, (index) => `i${index}`);
    this.depth = depth;
    this.holders = ALL_PARTITIONS.map((one) => range(replicas, (at) => names[(one + at) % count]));
    this.instances = names.map((name) => {
      const parts = create(file, clock);
      const handlers = new Map();
      const querier = new SiteQuerier(this.peersOf(name, handlers), parts.store, parts.querier);
      return { ...parts, name, handlers, querier };
    });
  }

  partitionOf(name) {
    return partitionOf(parsePath(name).slice(0, -1), this.depth);
  }

  holdersOf(name) {
    return this.instances.filter((one) => this.holders[this.partitionOf(name)].includes(one.name));
  }

  put(name, value, timeSec) {
    for (const holder of this.holdersOf(name)) holder.put(name, value, timeSec);
  }

  private peersOf(self, handlers) {
    const holds = (one) => one === SHARED || this.holders[one].includes(self);
    const isBehind = (position) => (this.reached.get(self) ?? Infinity) < position;
    return {
      self,
      depth: this.depth,
      barrier: () => this.barrier(),
      gather: (...args) => this.gather(self, ...args),
      call: (...args) => waitFor(this.call(...args)),
      serve: (method, handle) => handlers.set(method.name, handle),
      *whileHolding({ partitions, position }, work) {
        if (isBehind(position)) throw new Unreachable(`${self} is behind`);
        if (!partitions.every(holds)) throw new Unreachable(`${self} lacks a partition`);
        return yield* work();
      },
    };
  }

  private *barrier() {
    if (this.warning) warn(this.warning);
    return yield* ready(this.position);
  }

  private *gather(self, partitions, position, ask) {
    const failed = new Set();
    const results = [];
    const missing = [];
    function* askOne([instance, own]) {
      try {
        results.push(yield* ask({ instance, partitions: own, position }));
        return [];
      } catch (error) {
        if (!(error instanceof Unreachable)) throw error;
        failed.add(instance);
        return own;
      }
    }
    for (let left = partitions; left.length > 0;) {
      const shares = new Map();
      for (const partition of left) {
        const able = this.holders[partition].filter((name) => !failed.has(name));
        const instance = able.includes(self) ? self : able[0];
        if (instance) shares.set(instance, [...(shares.get(instance) ?? []), partition]);
        else missing.push(partition);
      }
      left = (yield* together([...shares].map(askOne))).flat();
    }
    if (missing.length === 0) return results;
    throw new RingtreeError('ERR_UNAVAILABLE', `partition ${missing[0]} is gone`);
  }

  private async call(instance, method, request) {
    const sent = pack(request);
    const call = { method: method.name, instance, bytes: sent.length };
    this.calls.push(call);
    await this.onCall?.(call);
    if (this.down.has(instance)) throw new Unreachable(`${instance} is down`);
    const handle = this.instances.find(({ name }) => name === instance).handlers.get(method.name);
    const answer = pack(await drive(handle(unpack(sent, method.request))));
    call.bytes += answer.length;
    return unpack(answer, method.answer);
  }
}

// Instances with real alerts on one store, whose leader, log and reach the test decides.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { drive, ready } from '../../../src/base/work.js';
import { resolveConfig } from '../../../src/config/config.js';
import { SiteAlerts } from '../../../src/site/alerts/site-alerts.js';
import { Unreachable } from '../../../src/site/peers.js';
import { createLog } from '../../support/log.js';
import { createStore } from '../../support/store.js';
import { fakeTime, pass, until } from '../../support/time.js';

export class Stage {
  readonly instances = new Map();
  /** What was committed, as a list of notes for each call. */
  readonly log = [];
  /** The hosts whose data is out of reach, and the querier's methods that fail for it. */
  away = [];
  failing = ['findNodes', 'lookUp', 'describeActivity', 'select', 'readRows'];
  /** While it is set, no notes are committed. */
  isLogDown = false;
  leader = undefined;

  constructor(
    readonly file,
    clock = fakeTime(),
  ) {
    this.data = createStore(file, clock);
    onTestFinished(async () => {
      this.depose();
      for (const { alerts } of this.instances.values()) await alerts.stop();
    });
  }

  async add(name, { file = this.file, folder = undefined } = {}) {
    const instance = { name, notes: new Map(), handlers: new Map(), ...createLog() };
    const leader = () => this.leader?.name;
    const leadership = {
      notes: instance.notes,
      get leader() {
        return leader();
      },
      onTerm: (lead) => (instance.lead = lead),
      onNote: (listen) => (instance.listen = listen),
    };
    for (const notes of this.log) store(instance, notes);
    instance.alerts = new SiteAlerts({
      peers: this.peersOf(instance),
      leadership,
      querier: this.querier(),
      findInReach: this.findInReach.bind(this),
      log: instance.log,
    });
    await instance.alerts.start(resolveConfig(file).alerts, folder);
    instance.active = async () =>
      [...(await drive(instance.alerts.listActive())).values()]
        .flatMap((byPath) => [...byPath.values()])
        .map(({ path, state, value }) => `${path} ${state} ${value}`)
        .sort();
    this.instances.set(name, instance);
    return instance;
  }

  /** Ends the last term as a crash does, and resolves once the instance has taken over. */
  async elect(instance) {
    this.depose();
    await instance.term;
    const aborter = new AbortController();
    const { signal } = aborter;
    const leader = (this.leader = { name: instance.name, aborter, isReplaced: false });
    const setNotes = async (notes) => {
      while (this.isLogDown && !signal.aborted) await nextTurn();
      if (leader.isReplaced) aborter.abort();
      signal.throwIfAborted();
      this.log.push(notes);
      for (const one of this.instances.values()) if (!one.isBehind) store(one, notes);
    };
    instance.term = instance.lead({ signal, setNotes });
    await until(() => instance.alerts.leader);
  }

  depose() {
    this.leader?.aborter.abort();
    this.leader = undefined;
  }

  /** Writes each host's `load`, and lets 10 s pass. */
  async round(loads = {}) {
    const lines = Object.entries(loads).map(
      ([host, v]) => `load,cluster=c,host=${host} value=${v}`,
    );
    this.data.send(lines.join('\n'));
    for (let second = 0; second < 10; second++) {
      pass(1);
      await nextTurn();
    }
    await until(() => !this.isEvaluating());
    await nextTurn();
  }

  async rounds(count, loads = {}) {
    for (let done = 0; done < count; done++) await this.round(loads);
  }

  isEvaluating() {
    const { leader } = this.instances.get(this.leader?.name)?.alerts ?? {};
    return leader?.service.monitor.scheduler.running.size > 0;
  }

  querier() {
    const { querier } = this.data;
    const guarded = Object.create(querier);
    for (const method of this.failing) {
      guarded[method] = (subject, ...rest) => {
        const text = JSON.stringify(subject.path ?? subject);
        const isAway = this.away.some((host) => text.includes(host) || text.includes('*'));
        if (isAway && this.failing.includes(method))
          throw new Unreachable('a partition is missing');
        return querier[method](subject, ...rest);
      };
    }
    return guarded;
  }

  *findInReach(pattern) {
    const nodes = yield* this.data.querier.findNodes({ pattern });
    return nodes.filter(({ segments }) => !this.away.includes(segments[1]));
  }

  peersOf(instance) {
    const { instances } = this;
    const copy = (value, shape) => shape.parse(structuredClone(value));
    return {
      self: instance.name,
      barrier: () => this.barrier(),
      *gather(partitions, position, ask) {
        const holder = [instance, ...instances.values()].find((one) => !one.isBehind);
        return [yield* ask({ instance: holder.name, partitions, position })];
      },
      *call(name, method, request) {
        const handle = instances.get(name).handlers.get(method.name);
        return copy(yield* handle(copy(request, method.request)), method.answer);
      },
      serve: (method, handle) => instance.handlers.set(method.name, handle),
      whileHolding: (_, work) => work(),
    };
  }

  *barrier() {
    if (this.isLogDown) throw new Unreachable('NATS is down');
    return yield* ready(this.log.length);
  }
}

function store(instance, notes) {
  for (const [key, text] of notes) {
    if (text === '') instance.notes.delete(key);
    else instance.notes.set(key, text);
    instance.listen?.(key, text);
  }
}

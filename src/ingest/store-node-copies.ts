import type { Series } from '../store/series.js';
import type { Store } from '../store/store.js';
import type { Address, Sample } from './appender.js';

/** The samples that a node's parts, such as its disks, have sent for one step. */
interface Round {
  readonly timeSec: number;
  readonly values: Map<Series, number>;
}

/**
 * cc-metric-store keeps a node's metric at the host, even if its lines name a part of the node, such
 * as a network interface. Ringtree gives each part a level. It keeps the host's series too where a
 * roll-up cannot stand in for it: if the metric has no aggregation, or if imported history has made
 * that series, which would then hide the parts.
 */
export class NodeCopies {
  /** The parts whose samples are copied. The fast path cannot do that. */
  readonly parts = new WeakSet<Series>();
  private readonly rounds = new WeakMap<Series, Round>();

  constructor(private readonly store: Store) {}

  /** To be called once the sample is in its own series. The store counts a refusal of the copy. */
  copy(part: Series, host: Address, sample: Sample, arrivalMs: number): void {
    const { store } = this;
    const series = store.find(host.path);
    if (series === undefined && part.aggregation !== null) {
      this.parts.delete(part);
      return;
    }
    this.parts.add(part);
    const value = series && part.aggregation ? this.combine(series, part, sample) : sample.value;
    store.writeAt(host, { ...sample, value, modifier: 'last' }, arrivalMs);
  }

  /** A collector sends a node's parts together, so each round is whole before the next begins. */
  private combine(host: Series, part: Series, { timeSec, value }: Sample): number {
    let round = this.rounds.get(host);
    if (!round || Math.abs(timeSec - round.timeSec) >= host.scheme.stepSec / 2) {
      this.rounds.set(host, (round = { timeSec, values: new Map() }));
    }
    let sum = 0;
    for (const one of round.values.set(part, value).values()) sum += one;
    return part.aggregation === 'avg' ? sum / round.values.size : sum;
  }
}

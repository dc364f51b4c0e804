import { Sealer } from '../../store/disk/sealer.js';
import type { Series } from '../../store/series.js';
import type { Address, Store } from '../../store/store.js';
import type { BlockTier } from '../blocks/block-tier.js';
import { DefinitionReader, type Definition } from '../format/records.js';
import { IdTable } from './id-table.js';

/** A series, and the first frame of the WAL that its cells do not reflect yet. */
export interface Entry {
  readonly series: Series;
  readonly fromSeq: number;
}

/** What a start has read so far, from snapshots and from the WAL. */
export class Restored {
  readonly entries = new IdTable<Entry>();
  readonly notes = new Map<string, string>();
  readonly definitions: DefinitionReader;
  readonly sealer: Sealer;
  nextId = 1;
  nextSeq = 1;
  /** What the clock said when the folder was last known to be in use. */
  aliveMs = -Infinity;

  constructor(
    readonly store: Store,
    readonly tier: BlockTier,
  ) {
    this.sealer = store.sealer = new Sealer(tier, store);
    this.definitions = new DefinitionReader(store);
  }

  /** A number that any record mentions is never given again. */
  mention(id: number): void {
    if (id >= this.nextId) this.nextId = id + 1;
  }

  /**
   * Makes the series, with nothing in it. Two numbers have one path only if the first was dropped
   * before the second was made, so the higher wins.
   */
  place({ id, address, settings }: Definition): Series | undefined {
    this.mention(id);
    const other = this.store.find(address.path);
    if (other && other.id >= id) return undefined;
    if (other) this.drop(other);
    const series = this.store.place(address, settings);
    series.id = id;
    return series;
  }

  /** Whether a snapshot has given the path to a series as it was after this frame of the WAL. */
  isTakenAfter({ path }: Address, seq: number): boolean {
    const other = this.store.find(path);
    return other !== undefined && (this.entries.get(other.id)?.fromSeq ?? 0) > seq;
  }

  move(series: Series, address: Address): void {
    const other = this.store.find(address.path);
    if (other === series) return;
    // The path was free, so damage has taken the record that freed it.
    if (other) this.drop(other);
    const { fromSeq } = this.entries.get(series.id)!;
    this.entries.set(series.id, { series: this.store.move(series, address), fromSeq });
  }

  /** The last series that the WAL has made, as many as `count`, the oldest first. */
  lastMade(count: number): Series[] {
    const made: Series[] = [];
    for (const { series, fromSeq } of this.entries.values()) {
      if (fromSeq === 0 && made.push(series) === count) break;
    }
    return made.reverse();
  }

  drop(series: Series): void {
    this.entries.set(series.id, undefined);
    this.store.drop(series);
  }
}

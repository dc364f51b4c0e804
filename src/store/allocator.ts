import type { Limits } from '../base/limits.js';
import { Refusal } from '../base/refusal.js';
import type { MemoryBudget } from './memory-budget.js';
import { Slabs, type Block } from './rings/slabs.js';
import type { SeriesSettings } from './series-state.js';

/** Hands out series' blocks within the memory budget, and keeps each scheme's totals current. */
export class Allocator {
  private readonly slabs: Slabs;

  constructor(
    private readonly memory: MemoryBudget,
    private readonly limits: Limits,
  ) {
    this.slabs = new Slabs(limits.memory);
  }

  /** `newNames` are the levels that the series adds to the tree, and its metric. */
  allocate(settings: SeriesSettings, newNames: readonly string[]): Block | Refusal {
    const { layout } = settings;
    const refusal = this.memory.reserve(layout.bytes, newNames);
    if (refusal) return refusal;
    try {
      const block = this.slabs.allocate(layout);
      count(settings, 1);
      return block;
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      this.memory.release(layout.bytes, newNames);
      return Refusal.overLimit(this.limits, 'memory', 'the system has no more memory to give');
    }
  }

  /** `goneNames` are the levels that left the tree with the series, and its metric. */
  release(series: SeriesSettings & Block, goneNames: readonly string[]): void {
    count(series, -1);
    this.slabs.release(series);
    this.memory.release(series.layout.bytes, goneNames);
  }

  /**
   * Lets `move` take a series into a block for other settings, and then releases the block that it
   * had. The two count against the budget one after the other. Throws if there is no room.
   */
  reallocate<T>(
    series: SeriesSettings & Block,
    settings: SeriesSettings,
    move: (block: Block) => T,
  ): T {
    const { slab, index, layout } = series;
    this.memory.release(layout.bytes, []);
    const block = this.allocate(settings, []);
    if (block instanceof Refusal) {
      this.memory.reserve(layout.bytes, []);
      throw block.toError();
    }
    count(series, -1);
    const result = move(block);
    this.slabs.release({ slab, index });
    return result;
  }

  /** For a series that is about to take on other settings within the block that it has. */
  transfer(series: SeriesSettings, settings: SeriesSettings): void {
    count(series, -1);
    count(settings, 1);
  }
}

function count({ scheme, layout }: SeriesSettings, change: 1 | -1): void {
  scheme.seriesCount += change;
  scheme.bytes += change * layout.bytes;
}

import type { Limits } from '../base/limits.js';
import { Refusal } from '../base/refusal.js';

/** What a series or a level takes of the heap, with its share of the maps that lead to it. */
export const ENTRY_BYTES = 400;

/** Keeps account of the memory for series: their cells, and an estimate for the tree. */
export class MemoryBudget {
  seriesCount = 0;
  /** `limits.memory`, but for the time in which stored series are read. */
  limitBytes: number;
  private cellBytes = 0;
  private treeBytes = 0;

  constructor(
    private readonly limits: Limits,
    private readonly heapBytes: number,
  ) {
    this.limitBytes = limits.memory;
  }

  get usedBytes(): number {
    return this.cellBytes + this.treeBytes;
  }

  /** Books one series, unless it does not fit. `names` are its new levels and its metric. */
  reserve(cellBytes: number, names: readonly string[]): Refusal | undefined {
    const treeBytes = estimate(names);
    if (this.usedBytes + cellBytes + treeBytes > this.limitBytes) {
      return Refusal.overLimit(this.limits, 'memory', 'the memory for series is used up');
    }
    if (this.treeBytes + treeBytes > this.heapBytes) {
      const problem = "the names of series fill Node's heap; raise --max-old-space-size";
      return Refusal.overLimit(this.limits, 'memory', problem);
    }
    this.seriesCount++;
    this.cellBytes += cellBytes;
    this.treeBytes += treeBytes;
    return undefined;
  }

  /** Takes one series off. `names` are the levels that went with it, and its metric. */
  release(cellBytes: number, names: readonly string[]): void {
    this.seriesCount--;
    this.cellBytes -= cellBytes;
    this.treeBytes -= estimate(names);
  }
}

function estimate(names: readonly string[]): number {
  return names.reduce((bytes, name) => bytes + ENTRY_BYTES + 2 * name.length, 0);
}

import { floorTo } from '../../base/time.js';
import { heldCells, type LayerCells } from '../../store/packing.js';
import { toWholeMs } from '../../store/sample-time.js';
import type { Series } from '../../store/series.js';
import type { SeriesWatcher } from '../wal/writer.js';

/** Writes are noted by stretches of so many steps of the finest layer. */
const STEPS_PER_STRETCH = 1024;

/** What happens to a large series while a snapshot copies it over several pauses. */
export class SeriesChanges implements SeriesWatcher {
  /** The cells that the series held when the copy began. */
  readonly cellsAtStart: readonly LayerCells[];
  /** Whether the series has changed in a way that makes the copy worthless. */
  isReshaped = false;
  /** The earliest time that has been written to. */
  earliestMs = Infinity;
  private readonly stretchSec: number;
  private readonly stretchStartsSec = new Set<number>();

  constructor(readonly series: Series) {
    this.cellsAtStart = heldCells(series);
    this.stretchSec = STEPS_PER_STRETCH * series.scheme.stepSec;
  }

  onWrite(timeSec: number): void {
    this.earliestMs = Math.min(this.earliestMs, toWholeMs(timeSec));
    this.stretchStartsSec.add(floorTo(timeSec, this.stretchSec));
  }

  onReshape(): void {
    this.isReshaped = true;
  }

  /** The cells that may differ from their copies: those written to, and those at a ring's ends. */
  changedCells(): LayerCells[] {
    // A phase can move a sample by a step or two.
    const marginSec = 2 * this.series.scheme.stepSec;
    return heldCells(this.series).flatMap((held, index) => {
      const old = this.cellsAtStart[index]!;
      const written = [...this.stretchStartsSec].map((startSec) => [
        Math.floor((startSec - marginSec) / held.stepSec),
        Math.floor((startSec + this.stretchSec + marginSec) / held.stepSec),
      ]);
      return [[held.first, old.first - 1], ...written, [old.last, held.last]].map(([from, to]) => ({
        ...held,
        first: Math.max(from!, held.first),
        last: Math.min(to!, held.last),
      }));
    });
  }
}

// The totals of children's finest rings, kept from one read to the next. A write does nothing for them.
// Instead, each read compares a few numbers of each child with those that it had the time before.
import type { Work } from '../../base/work.js';
import type { TotalRun } from '../disk/tier.js';
import type { Series } from '../series.js';
import { finestRingFromSec } from './adding.js';

const CHILDREN_BETWEEN_PAUSES = 4096;
/** Beyond so many cells, those that were read last take the place of the others. */
const MAX_CELLS = 65_536;
/** Room for a moving range to go on. */
const SPARE_CELLS = 32;

/** What is remembered of each child. */
const Mark = { REVISION: 0, WRITES: 1, NEWEST_SEC: 2, RING_FROM_SEC: 3 } as const;
const MARK_COUNT = 4;
/** In place of a revision: before the first look at a child, and once it has been dropped. */
const UNSEEN = -1;
const DROPPED = -2;

/** The cells from `first` up to `end`. */
interface Cells {
  first: number;
  end: number;
}

/** Adds the children's cells up. */
type AddUp = (first: number, end: number) => Work<TotalRun>;

export class RingTotals {
  private readonly marks: Float64Array;
  /** The arrays start at cell `origin`. Only the cells in `known` mean anything. */
  private run: TotalRun = { sums: new Float64Array(), counts: new Float64Array() };
  private origin = 0;
  private readonly known: Cells = { first: 0, end: 0 };
  /** What the latest read is going to keep. It shrinks as `known` does, while that read pauses. */
  private claimed: Cells = { first: 0, end: 0 };

  constructor(
    readonly children: readonly Series[],
    readonly stepSec: number,
    private readonly onResize: (totals: RingTotals) => void,
  ) {
    this.marks = new Float64Array(MARK_COUNT * children.length).fill(UNSEEN);
  }

  get bytes(): number {
    return this.marks.byteLength + 2 * this.run.sums.byteLength;
  }

  /** Forgets the cells that have changed. Returns the time from which `read` may be asked, or Infinity. */
  *refresh(): Work<number> {
    const { length } = this.children;
    let fromSec = -Infinity;
    for (let from = 0; from < length; from += CHILDREN_BETWEEN_PAUSES) {
      if (from > 0) yield;
      const to = Math.min(from + CHILDREN_BETWEEN_PAUSES, length);
      fromSec = Math.max(fromSec, this.refreshSome(from, to));
    }
    return fromSec;
  }

  /** Fills `target`, which starts at cell `origin`, from `first` up to `end`. It must follow `refresh`. */
  *read(target: TotalRun, origin: number, { first, end }: Cells, addUp: AddUp): Work {
    const { known } = this;
    const keptFirst = Math.min(Math.max(first, known.first), end);
    const keptEnd = Math.max(Math.min(end, known.end), keptFirst);
    copy(this.run, this.origin, target, origin, { first: keptFirst, end: keptEnd });
    if (keptFirst === first && keptEnd === end) return;

    const claimed = (this.claimed = { first, end });
    const head = { first, end: keptFirst };
    for (const missing of [head, { first: keptEnd, end }]) {
      if (missing.first === missing.end) continue;
      copy(yield* addUp(missing.first, missing.end), missing.first, target, origin, missing);
    }
    if (claimed === this.claimed && claimed.first < claimed.end) this.keep(target, origin, claimed);
  }

  private refreshSome(from: number, to: number): number {
    const { children, marks, stepSec } = this;
    let [ringsFromSec, changedFromSec] = [-Infinity, Infinity];
    for (let index = from, at = from * MARK_COUNT; index < to; index++, at += MARK_COUNT) {
      const series = children[index]!;
      if (series.isDropped) {
        if (marks[at + Mark.REVISION] !== DROPPED) changedFromSec = -Infinity;
        marks[at + Mark.REVISION] = DROPPED;
        continue;
      }
      const isRevised = series.revision !== marks[at + Mark.REVISION];
      if (isRevised || series.writeCount !== marks[at + Mark.WRITES]) {
        // A write that is no revision goes into the newest cell, or a later one.
        const fromSec = isRevised ? -Infinity : marks[at + Mark.NEWEST_SEC]!;
        changedFromSec = Math.min(changedFromSec, fromSec);
        marks[at + Mark.REVISION] = series.revision;
        marks[at + Mark.WRITES] = series.writeCount;
        marks[at + Mark.NEWEST_SEC] = series.newestSec;
        marks[at + Mark.RING_FROM_SEC] =
          series.scheme.stepSec === stepSec ? finestRingFromSec(series) : Infinity;
      }
      ringsFromSec = Math.max(ringsFromSec, marks[at + Mark.RING_FROM_SEC]!);
    }
    for (const cells of [this.known, this.claimed]) {
      cells.first = Math.max(cells.first, Math.ceil(ringsFromSec / stepSec));
      cells.end = Math.min(cells.end, Math.floor(changedFromSec / stepSec));
    }
    return ringsFromSec;
  }

  /** Adds cells to the known ones, or else puts them in their place. */
  private keep(source: TotalRun, origin: number, cells: Cells): void {
    const { known } = this;
    const both = { first: Math.min(known.first, cells.first), end: Math.max(known.end, cells.end) };
    const touches = known.first < known.end && cells.first <= known.end && cells.end >= known.first;
    const joins = touches && both.end - both.first <= MAX_CELLS;
    const { first, end } = joins ? both : cells;
    if (first < this.origin || end > this.origin + this.run.sums.length) {
      const length = end - first + SPARE_CELLS;
      const run = { sums: new Float64Array(length), counts: new Float64Array(length) };
      if (joins) copy(this.run, this.origin, run, first, known);
      [this.run, this.origin] = [run, first];
      this.onResize(this);
    }
    copy(source, origin, this.run, this.origin, cells);
    [known.first, known.end] = [first, end];
  }
}

/** Each run starts at its own origin. */
function copy(
  from: TotalRun,
  fromOrigin: number,
  to: TotalRun,
  toOrigin: number,
  cells: Cells,
): void {
  if (cells.first >= cells.end) return;
  const [start, end] = [cells.first - fromOrigin, cells.end - fromOrigin];
  to.sums.set(from.sums.subarray(start, end), cells.first - toOrigin);
  to.counts.set(from.counts.subarray(start, end), cells.first - toOrigin);
}

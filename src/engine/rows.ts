import { valueColumns, type CellRun } from '../base/columns.js';
import { countSamples, FOLDS, type AggregateFunction, type Fold } from '../query/consolidation.js';
import type { Grid } from '../query/grid.js';
import { fillsEachRowOnce } from './raw/ticks.js';

/** Folds cells and samples, given in the order of time, into the rows of a grid. */
export class Rows {
  private readonly values: Float64Array;
  /** For `avg` alone: the samples behind each row's sum. It is made once a row can have several. */
  private counts: Float64Array | undefined = undefined;
  private readonly fold: Fold;
  /** Nothing has been added to this row or a later one. */
  private blankFrom = 0;

  constructor(
    private readonly grid: Grid,
    private readonly func: AggregateFunction,
  ) {
    this.values = new Float64Array(grid.rowCount).fill(NaN);
    this.fold = FOLDS[func];
  }

  /**
   * A cell belongs to the row in which it starts, or to the first row if it starts before that.
   * No cell may start after the grid, and none is repeated from `endSec` on.
   */
  add(run: CellRun, endSec: number): void {
    const { stepSec, startSec } = this.grid;
    const isRowByRow = run.stepSec === stepSec && run.startSec >= startSec && !run.columns.counts;
    if (run.stepSec > stepSec && this.func !== 'sum') this.repeat(run, endSec);
    else if (isRowByRow) this.copy(run);
    else this.gather(run);
    const runEndSec = run.startSec + run.length * run.stepSec;
    this.markUsed(this.grid.rowAt(runEndSec - 1));
  }

  /** Each sample goes into the row of its time, which must be within the grid. */
  addSamples(timesMs: Float64Array, samples: Float64Array): void {
    const { grid, values } = this;
    const { length } = samples;
    if (length === 0) return;
    const first = grid.rowAt(timesMs[0]! / 1000);
    const isRowByRow = fillsEachRowOnce(timesMs, grid.stepSec * 1000, grid.timeOf(first) * 1000);
    if (isRowByRow && this.place(samples, first)) return;
    this.markUsed(grid.rowAt(timesMs[length - 1]! / 1000));
    const columns = valueColumns(samples);
    for (let from = 0, to = 0; from < samples.length; from = to) {
      const row = grid.rowAt(timesMs[from]! / 1000);
      const endMs = grid.timeOf(row + 1) * 1000;
      do to++;
      while (to < samples.length && timesMs[to]! < endMs);
      if (this.func === 'avg') this.addUp(row, samples, from, to);
      else values[row] = this.fold(values[row]!, columns, from, to);
    }
  }

  /** One value a row, NaN where there is none. */
  finish(): Float64Array {
    const { values, counts } = this;
    if (counts) for (let row = 0; row < values.length; row++) values[row]! /= counts[row]!;
    return values;
  }

  /** The fast path for `gather`: where a row is one cell of one value, every function gives that. */
  private copy(run: CellRun): void {
    const { values } = this;
    const cells = run.columns.values;
    const first = this.grid.rowAt(run.startSec) | 0;
    if (this.place(cells.subarray(0, run.length), first)) return;
    for (let cell = 0, length = run.length | 0; cell < length; cell++) {
      const row = first + cell;
      if (!Number.isNaN(values[row])) {
        // A wider cell has reached into this row.
        this.foldInto(row, run, cell, cell + 1);
      } else if (!Number.isNaN(cells[cell])) {
        values[row] = cells[cell]!;
        if (this.counts) this.counts[row] = 1;
      }
    }
  }

  /** The fast path for one value a row. Returns false, and does nothing, unless those rows are blank. */
  private place(cells: Float64Array, first: number): boolean {
    const { values, counts } = this;
    if (first < this.blankFrom || first + cells.length > values.length) return false;
    values.set(cells, first);
    for (let cell = 0; counts && cell < cells.length; cell++) {
      counts[first + cell] = Number.isNaN(cells[cell]) ? 0 : 1;
    }
    this.markUsed(first + cells.length - 1);
    return true;
  }

  private markUsed(lastRow: number): void {
    // What starts before the grid goes into its first row.
    this.blankFrom = Math.max(this.blankFrom, lastRow + 1, 1);
  }

  private gather(run: CellRun): void {
    const { grid } = this;
    for (let from = 0; from < run.length;) {
      const row = Math.max(0, grid.rowAt(run.startSec + from * run.stepSec));
      const to =
        Math.min(run.length, Math.ceil((grid.timeOf(row + 1) - run.startSec) / run.stepSec)) | 0;
      if (this.func === 'avg' && !run.columns.counts) this.addUp(row, run.columns.values, from, to);
      else this.foldInto(row, run, from, to);
      from = to;
    }
  }

  /** The fast path for `foldInto`, with `avg` of single values: one pass for the sum and the count. */
  private addUp(row: number, cells: Float64Array, from: number, to: number): void {
    const counts = this.startCounting();
    let sum = counts[row] === 0 ? 0 : this.values[row]!;
    let count = 0;
    for (let cell = from; cell < to; cell++) {
      const value = cells[cell]!;
      if (Number.isNaN(value)) continue;
      sum += value;
      count++;
    }
    if (count > 0) this.values[row] = sum;
    counts[row]! += count;
  }

  private repeat(run: CellRun, endSec: number): void {
    const { grid } = this;
    for (let cell = 0; cell < run.length; cell++) {
      if (Number.isNaN(run.columns.values[cell])) continue;
      const startSec = run.startSec + cell * run.stepSec;
      const nextRow = grid.rowAt(Math.min(startSec + run.stepSec, endSec, grid.endSec));
      let row = Math.max(0, grid.rowAt(startSec));
      do this.foldInto(row, run, cell, cell + 1);
      while (++row < nextRow);
    }
  }

  private foldInto(row: number, run: CellRun, from: number, to: number): void {
    if (this.func === 'avg') this.startCounting()[row]! += countSamples(run.columns, from, to);
    this.values[row] = this.fold(this.values[row]!, run.columns, from, to);
  }

  private startCounting(): Float64Array {
    if (this.counts) return this.counts;
    const { values } = this;
    const counts = new Float64Array(values.length);
    for (let row = 0; row < values.length; row++) if (!Number.isNaN(values[row])) counts[row] = 1;
    return (this.counts = counts);
  }
}

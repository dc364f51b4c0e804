import { RUN_LENGTH, type CellRun } from '../../base/columns.js';
import { withArrays } from '../../base/memory-meter.js';
import type { Clock } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { AggregateFunction } from '../../query/consolidation.js';
import type { RiseOptions } from '../../query/counters.js';
import type { Grid } from '../../query/grid.js';
import type { Aggregation } from '../../store/scheme.js';
import { fillFromCells } from '../read.js';
import type { Rows } from '../rows.js';
import type { CellRequest, CellSource } from '../source.js';
import { agreeOnStep, describeNone, mergeDescription, type Description } from './description.js';
import type { RollUpPart } from './part.js';
import type { Totals } from './totals.js';
import type { Zone } from './zones.js';

interface RollUpSpan extends Zone {
  /** The start of a cell that not all children have reported yet. */
  readonly hiddenSec: number | undefined;
}

/**
 * Several series combined step by step, in three stages. The parts describe their children, from
 * which a grid is agreed. They add their children up on that grid. The merged totals are finished here.
 */
export class RollUp implements CellSource<RollUpSpan> {
  readonly seriesCount: number;
  readonly unit: string | undefined;
  readonly isFloat: boolean;
  readonly isRaw: boolean;
  readonly isIrregular: boolean;
  private readonly baseSec: number;

  private constructor(
    private readonly parts: readonly RollUpPart[],
    description: Description,
    private readonly aggregation: NonNullable<Aggregation>,
    private readonly clock: Clock,
  ) {
    this.seriesCount = description.seriesCount;
    this.unit = description.unit;
    this.isFloat = description.isFloat;
    this.isRaw = description.isRaw;
    this.isIrregular = description.isIrregular;
    this.baseSec = agreeOnStep(description);
  }

  /** The parts must have at least one child among them. */
  static *of(
    parts: readonly RollUpPart[],
    aggregation: NonNullable<Aggregation>,
    clock: Clock,
  ): Work<RollUp> {
    const description = describeNone();
    for (const part of parts) mergeDescription(description, yield* part.describe());
    return new RollUp(parts, description, aggregation, clock);
  }

  stepSec(): number {
    return this.baseSec;
  }

  *spans(fromSec: number): Work<RollUpSpan[]> {
    const { baseSec } = this;
    const [first, ...others] = this.parts;
    const coverage = yield* first!.cover(fromSec, baseSec);
    for (const part of others) coverage.merge(yield* part.cover(fromSec, baseSec));
    const hiddenSec = coverage.halfReportedSec(this.clock());
    return coverage.zones.list().map(({ stepSec, startSec, endSec, isExact }) => ({
      stepSec,
      startSec,
      endSec,
      isExact,
      hiddenSec: stepSec === baseSec ? hiddenSec : undefined,
    }));
  }

  fill(rows: Rows, grid: Grid, func: AggregateFunction): Work {
    return fillFromCells(this, rows, grid, func);
  }

  *scan(zone: RollUpSpan, cells: CellRequest, take: (run: CellRun) => void): Work {
    const { aggregation, baseSec } = this;
    const { first, last, func, period } = cells;
    // A sum of sums counts every sample, also where a child has several in one step.
    const sumsSamples = func === 'sum' && aggregation === 'sum';
    const hidesCutCells = func !== 'sum' && aggregation === 'sum';
    for (let cell = first; cell <= last; cell += RUN_LENGTH) {
      const [startSec, length] = [cell * zone.stepSec, Math.min(RUN_LENGTH, last - cell + 1)];
      const request = { zone, startSec, length, baseSec, sumsSamples, period, hidesCutCells };
      const totals = yield* this.merge((part) => part.add(request));
      take(totals.toRun(aggregation, zone.hiddenSec));
    }
  }

  readRises(grid: Grid, options: RiseOptions): Work<Float64Array> {
    const bytes = Float64Array.BYTES_PER_ELEMENT * grid.rowCount;
    return withArrays(bytes, this.addRises(grid, options));
  }

  private *addRises(grid: Grid, options: RiseOptions): Work<Float64Array> {
    const { aggregation } = this;
    const { stepSec, startSec: phaseSec, rowCount } = grid;
    const rises = new Float64Array(rowCount);
    for (let row = 0; row < rowCount; row += RUN_LENGTH) {
      const period = {
        start: Math.max(grid.period.start, grid.timeOf(row)),
        end: Math.min(grid.period.end, grid.timeOf(row + RUN_LENGTH) - 1),
      };
      const isLast = row + RUN_LENGTH >= rowCount;
      const hidesLastIfPartial = isLast && options.isRate && aggregation === 'sum';
      const request = { ...options, period, stepSec, phaseSec, hidesLastIfPartial };
      const totals = yield* this.merge((part) => part.addRises(request));
      rises.set(totals.toRun(aggregation, undefined).columns.values, row);
    }
    return rises;
  }

  private *merge(ask: (part: RollUpPart) => Work<Totals>): Work<Totals> {
    const [first, ...others] = this.parts;
    const totals = yield* ask(first!);
    for (const part of others) totals.merge(yield* ask(part));
    return totals;
  }
}

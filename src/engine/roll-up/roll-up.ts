import { RUN_LENGTH, type CellRun } from '../../base/columns.js';
import type { Clock } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { AggregateFunction } from '../../query/consolidation.js';
import type { Aggregation } from '../../store/scheme.js';
import type { Source } from '../source.js';
import { Coverage } from './coverage.js';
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
export class RollUp implements Source<RollUpSpan> {
  readonly seriesCount: number;
  readonly unit: string | undefined;
  readonly isFloat: boolean;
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
    const coverage = new Coverage(baseSec);
    for (const part of this.parts) coverage.merge(yield* part.cover(fromSec, baseSec));
    const hiddenSec = coverage.halfReportedSec(this.clock());
    return coverage.zones.list().map((zone) => ({
      ...zone,
      hiddenSec: zone.stepSec === baseSec ? hiddenSec : undefined,
    }));
  }

  *scan(
    zone: RollUpSpan,
    first: number,
    last: number,
    take: (run: CellRun) => void,
    func: AggregateFunction,
  ): Work {
    const { aggregation, baseSec } = this;
    // A sum of sums counts every sample, also where a child has several in one step.
    const sumsSamples = func === 'sum' && aggregation === 'sum';
    for (let cell = first; cell <= last; cell += RUN_LENGTH) {
      const length = Math.min(RUN_LENGTH, last - cell + 1);
      const request = { zone, startSec: cell * zone.stepSec, length, baseSec, sumsSamples };
      let totals: Totals | undefined;
      for (const part of this.parts) {
        const added = yield* part.add(request);
        if (totals) totals.merge(added);
        else totals = added;
      }
      take(totals!.toRun(aggregation, zone.hiddenSec));
    }
  }
}
